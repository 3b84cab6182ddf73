#include "model/nodes/convolve_node.hpp"

#include "core/precision.hpp"
#include "operators/convolution/coarse_kernel.hpp"

namespace mlbpgd::detail {
namespace {

/// The share of a new PSF's sum that may fall outside the planned kernel.
constexpr double negligible_share = 1e-4;

template <class T>
BlurGrid<T>& blur_of(Stage<T>& stage) {
  return stage.template state<BlurGrid<T>>();
}
template <class T>
const BlurGrid<T>& blur_of(const Stage<T>& stage) {
  return stage.template state<BlurGrid<T>>();
}

template <class T>
Shape cells_of(const BlurGrid<T>& grid) {
  return grid.psf_count() == 1 ? Shape() : counts_of(grid.cells);
}

template <class T>
void describe(const PsfSet<T>& psfs, BlurGrid<T>& grid) {
  grid.widths = psfs.widths();
  grid.energy = psfs.energy();
  grid.haze = psfs.haze();
  grid.off_centre = psfs.sharpest().peaks_in_corner() || psfs.sharpest().shift() != PerAxis{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    grid.halvings[axis] = static_cast<std::int8_t>(psfs.halvings(axis));
  }
}

/// Gives every level one cell's kernel, from the finest one in stages.taps[0].
template <class T>
Status spread_taps(std::size_t cell, const Lineage<T>& stages) {
  for (std::size_t level = 0; level < stages.count; ++level) {
    const BlurGrid<T>& grid = blur_of(stages[level]);
    T* taps = stages.taps[level % 2];
    T* other = stages.taps[1 - level % 2];
    if (level > 0)
      coarsen_taps<T>(blur_of(stages[level - 1]).axes, other, grid.axes, grid.matched, taps);
    if (const Status status = grid.op->prepare(cell, taps, other, stages.operator_scratch); !status)
      return status;
  }
  return {};
}

template <class T>
class UniformKind final : public ConvolveKind<T> {
 public:
  std::size_t carve(Stage<T>& stage, Carving& carving) const override {
    BlurGrid<T>& grid = blur_of(stage);
    grid.template make<SplitBlur<T>>(carving, grid.separable, grid.core());
    return room_for(stage.input());
  }
};

}  // namespace

template <class T>
Status ConvolveKind<T>::begin(const Node<T>& node, const Options& options, Stage<T>& stage) const {
  const auto& [values, boundary, cells] = *static_cast<const Blur<T>*>(node.argument);
  const Shape& input = stage.input().shape;
  if (values.shape().rank() > input.rank()) {
    return failure(Error::shape_mismatch, "the PSF is %s, but its input is %s",
                   text(values.shape()).data(), text(input).data());
  }
  if (const Status status = ConvolveNode<T>::check(values, cells, input, boundary); !status)
    return status;
  const PsfSet<T> psfs(values, cells, {}, Psf<T>::any_distance, options.any_psf);
  if (stage.input().parts > 1 && as_volume(psfs.given().shape())[0] * psfs.cells()[0] > 1) {
    return failure(
        Error::shape_mismatch,
        "a PSF of %s would mix the volumes that are stacked in %s; convolve each of them",
        text(values.shape()).data(), text(input).data());
  }
  if (boundary == Boundary::open) {
    return failure(Error::invalid_argument,
                   "for an open edge, make the unknown larger and crop the result");
  }
  ConvolutionAxes axes;
  for (std::size_t index = 0; index < max_rank; ++index) {
    const auto extent = static_cast<std::ptrdiff_t>(as_volume(input)[index]);
    const Edge edge = boundary == Boundary::zero       ? Edge::zero
                      : boundary == Boundary::periodic ? Edge::periodic
                                                       : Edge::reflect;
    axes[index] = {extent, psfs.lead(index), psfs.trail(index), edge, edge, {0, extent}};
  }
  ConvolveNode<T>::begin(stage, axes, as_volume(input), psfs, options);
  return {};
}

template <class T>
Spread ConvolveKind<T>::spread(const Stage<T>& stage) const {
  const BlurGrid<T>& grid = blur_of(stage);
  Spread all = stage.input().kind->spread(stage.input());
  all.blur_by({grid.widths,
               grid.energy,
               grid.haze,
               {grid.halvings[0], grid.halvings[1], grid.halvings[2]}});
  all.has_pattern = false;
  return all;
}

template <class T>
bool ConvolveKind<T>::coarsen(Stage<T>& stage) const {
  BlurGrid<T>& grid = blur_of(stage);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (!stage.input().halved(axis)) continue;
    grid.axes[axis] = halved(grid.axes[axis], grid.matched);
    grid.cells[axis] = grid.cells[axis].halved();
  }
  grid.splits = false;
  stage.shape = stage.input().shape;
  return true;
}

template <class T>
double ConvolveKind<T>::cost(const Stage<T>& stage) const {
  double cost = 16 * static_cast<double>(stage.shape.size());
  for (const CellAxis& cells : blur_of(stage).cells) cost *= cells.count > 1 ? 2 : 1;
  return cost;
}

template <class T>
Status ConvolveKind<T>::prepare(const Node<T>& node, const Lineage<T>& stages) const {
  return set_psf(static_cast<const Blur<T>*>(node.argument)->psf, stages);
}

template <class T>
void ConvolveKind<T>::release(const Lineage<T>& stages) const {
  for (std::size_t level = 0; level < stages.count; ++level) blur_of(stages[level]).op->release();
}

template <class T>
Status ConvolveKind<T>::set_psf(const View<const T>& psf, const Lineage<T>& stages) const {
  const Status status = ConvolveNode<T>::check_replacement(stages[0], psf);
  return status ? ConvolveNode<T>::set_psfs({psf, cells_of(blur_of(stages[0]))}, stages) : status;
}

template <class T>
const char* ConvolveKind<T>::warning(const Stage<T>& stage) const {
  return blur_of(stage).off_centre ? "a PSF is off centre from index n/2, so the result is shifted"
                                   : "";
}

template <class T>
Status ConvolveNode<T>::check(const View<const T>& psfs, const Shape& cells, const Shape& image,
                              Boundary boundary) {
  if (cells.size() > 1 && boundary == Boundary::periodic)
    return failure(Error::invalid_argument, "a PSF that varies cannot have a periodic edge");
  return PsfSet<T>::check(psfs, cells, image);
}

template <class T>
void ConvolveNode<T>::begin(Stage<T>& stage, const ConvolutionAxes& axes, const Shape& image,
                            const PsfSet<T>& psfs, const Options& options) {
  BlurGrid<T>& grid = stage.keep(BlurGrid<T>{});
  grid.axes = axes;
  grid.separable = psfs.separable() && !options.any_psf;
  grid.matched = options.coarse_operator == CoarseOperator::matched;
  grid.splits = axes[2].low == Edge::nearest && !options.any_psf;
  describe(psfs, grid);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    grid.given_shape[axis] = static_cast<std::uint16_t>(as_volume(psfs.given().shape())[axis]);
    grid.core_radii[axis] = static_cast<std::uint16_t>(psfs.detail_radius(axis));
    const Span& window = axes[axis].window;
    const float pitch = static_cast<float>(image[axis]) / static_cast<float>(psfs.cells()[axis]);
    grid.cells[axis] = {static_cast<float>(window.begin) + (pitch - 1) / 2, pitch,
                        static_cast<std::uint16_t>(psfs.cells()[axis]),
                        window.size() != image[axis]};
  }
  stage.shape = stage.input().shape;
}

template <class T>
Status ConvolveNode<T>::check_replacement(const Stage<T>& finest, const View<const T>& psfs) {
  const BlurGrid<T>& grid = blur_of(finest);
  const Shape cells = cells_of(grid);
  if (const Status status = PsfSet<T>::check(psfs, cells, cells); !status) return status;
  const Shape given = psf_of_cell(psfs, grid.psf_count(), 0).shape();
  const Shape planned = Shape::of(grid.given_shape);
  if (as_volume(given) == planned) return {};
  return failure(Error::shape_mismatch, "the PSF is %s, but the plan is for one of %s",
                 text(given).data(), text(with_rank(planned, finest.shape.rank())).data());
}

template <class T>
Status ConvolveNode<T>::set_psfs(const PsfSet<T>& psfs, const Lineage<T>& stages, T* kept) {
  BlurGrid<T>& grid = blur_of(stages[0]);
  bool too_wide = false;
  // Backwards, which leaves the first one's taps in place.
  for (std::size_t cell = psfs.count(); cell-- > 0;)
    too_wide = psfs[cell].write_taps(grid.axes, stages.taps[0]) > negligible_share || too_wide;
  if (too_wide || (grid.op->needs_separable() && !psfs.separable())) {
    return failure(
        Error::invalid_argument, "the new PSF is %s; plan with Options::any_psf to allow that",
        too_wide ? "wider than the planned one" : "not separable, as the planned one was");
  }
  describe(psfs, grid);
  const std::size_t size = taps_of(grid.axes).size();
  for (std::size_t cell = 0; cell < psfs.count(); ++cell) {
    if (cell > 0) psfs[cell].write_taps(grid.axes, stages.taps[0]);
    if (kept != nullptr) std::copy_n(stages.taps[0], size, kept + cell * size);
    if (const Status status = spread_taps(cell, stages); !status) return status;
  }
  return {};
}

template <class T>
void ConvolveNode<T>::narrow(const T* kept, double share, const Lineage<T>& stages) {
  const BlurGrid<T>& grid = blur_of(stages[0]);
  const Shape taps = taps_of(grid.axes);
  for (std::size_t cell = 0; cell < grid.psf_count(); ++cell, kept += taps.size()) {
    if (share == 0) {
      std::copy_n(kept, taps.size(), stages.taps[0]);
    } else {
      write_narrowed<T>({kept, taps}, 1 - share, stages.taps[0]);
    }
    // Only planning a transform can fail, and the plans are kept.
    spread_taps(cell, stages);
  }
}

template <class T>
void ConvolveNode<T>::move_to(const Index& origin, const Lineage<T>& stages) {
  for (std::size_t level = 0; level < stages.count; ++level) {
    const BlurGrid<T>& grid = blur_of(stages[level]);
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const float scale = grid.cells[axis].pitch / blur_of(stages[0]).cells[axis].pitch;
      grid.op->move_cells(axis, -scale * static_cast<float>(origin[axis]));
    }
  }
}

MLBPGD_INSTANTIATE_CLASS(ConvolveKind)
MLBPGD_INSTANTIATE_CLASS(ConvolveNode)
MLBPGD_DEFINE_KIND(convolve_kind, UniformKind<T>)
#define INSTANTIATE(T) template const NodeKind<T>* convolve_kind();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
