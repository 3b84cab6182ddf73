// The node `convolve` for a grid of PSFs.
#include <algorithm>

#include "core/precision.hpp"
#include "model/nodes/convolve_node.hpp"
#include "model/nodes/piecewise_blur.hpp"

namespace mlbpgd::detail {
namespace {

/// As FftBlocks::cost. Boxes overlap twice over along each axis, and are copied in and out.
template <class T>
double cost_of_boxes(const BlurGrid<T>& grid) {
  double cost = choose_fft_blocks(grid.axes, sizeof(T)).cost;
  if (grid.separable) cost = std::min(cost, SeparableConvolution<T>::cost(grid.axes));
  cost = std::min(cost, DirectConvolution<T>::cost(grid.axes));
  cost += static_cast<double>(grid_of(grid.axes).size());
  for (const CellAxis& cells : grid.cells) cost *= cells.count > 1 ? 2 : 1;
  return cost;
}

template <class T>
class VaryingKind final : public ConvolveKind<T> {
 public:
  std::size_t carve(Stage<T>& stage, Carving& carving) const override {
    auto& grid = stage.template state<BlurGrid<T>>();
    const FftBlocks pieces = choose_pieces(grid.axes, grid.cells);
    if (!grid.splits && pieces.cost < cost_of_boxes(grid)) {
      grid.template make<PiecewiseBlur<T>>(carving, grid.cells, pieces.shape);
    } else {
      grid.template make<VaryingBlur<T>>(carving, grid.cells, grid.separable, grid.core());
    }
    return room_for(stage.input());
  }
};

}  // namespace

MLBPGD_DEFINE_KIND(varying_kind, VaryingKind<T>)
#define INSTANTIATE(T) template const NodeKind<T>* varying_kind();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
