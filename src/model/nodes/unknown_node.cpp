// The leaf of every model.
#include "core/precision.hpp"
#include "model/nodes/stage.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
class UnknownKind final : public NodeKind<T> {
 public:
  const char* name() const override { return "unknown"; }

  Status begin(const Node<T>& node, const Options& /*options*/, Stage<T>& stage) const override {
    stage.shape = *static_cast<const Shape*>(node.argument);
    return check_shape("image", stage.shape);
  }
  Spread spread(const Stage<T>& /*stage*/) const override { return {}; }

  /// The builder of the levels gives it its shape.
  bool coarsen(Stage<T>& /*stage*/) const override { return true; }
  double cost(const Stage<T>& /*stage*/) const override { return 0; }
  std::size_t carve(Stage<T>& /*stage*/, Carving& /*carving*/) const override { return 0; }

  void forward(const Stage<T>& stage, const ForwardPass<T>& pass, T* out,
               T* /*scratch*/) const override {
    copy_array(pass.team, pass.x, stage.shape.size(), out);
  }

  void adjoint(const Stage<T>& stage, Source<T> y, const AdjointPass<T>& pass,
               T* /*scratch*/) const override {
    for_blocks(pass.team, stage.shape.size(), [&](Block block) {
      T* x = pass.x + block.begin;
      if (stage.is_first) return y(block.begin, block.size, x);
      BlockBuffer<T> added;
      y(block.begin, block.size, added.data());
#pragma omp simd
      for (std::size_t i = 0; i < block.size; ++i) x[i] += added[i];
    });
  }
};

}  // namespace

MLBPGD_DEFINE_KIND(unknown_kind, UnknownKind<T>)
#define INSTANTIATE(T) template const NodeKind<T>* unknown_kind();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
