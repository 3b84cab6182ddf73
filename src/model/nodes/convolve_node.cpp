#include "model/nodes/convolve_node.hpp"

#include "core/precision.hpp"
#include "operators/convolution/coarse_kernel.hpp"

namespace mlbpgd::detail {
namespace {

/// The share of a new PSF's sum that may fall outside the planned kernel.
constexpr double negligible_share = 1e-4;

template <class T>
void describe(const Psf<T>& psf, BlurGrid<T>& grid) {
  grid.widths = psf.widths();
  grid.energy = psf.energy();
  grid.haze = psf.haze();
  grid.off_centre = psf.peaks_in_corner() || psf.shift() != PerAxis{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    grid.halvings[axis] = static_cast<std::int8_t>(psf.halvings(axis));
  }
}

template <class T>
class ConvolveKind final : public OperatorKind<T, BlurGrid<T>> {
  using Grid = BlurGrid<T>;

 public:
  const char* name() const override { return "convolve"; }

  Status begin(const Node<T>& node, const Options& options, Stage<T>& stage) const override {
    const auto& [values, boundary] = *static_cast<const Blur<T>*>(node.argument);
    const Shape& input = stage.input().shape;
    if (values.shape().rank() > input.rank()) {
      return failure(Error::shape_mismatch, "the PSF is %s, but its input is %s",
                     text(values.shape()).data(), text(input).data());
    }
    if (const Status status = Psf<T>::check(values, values.shape().rank()); !status) return status;
    if (stage.input().parts > 1 && as_volume(values.shape())[0] > 1) {
      return failure(
          Error::shape_mismatch,
          "a PSF of %s would mix the volumes that are stacked in %s; convolve each of them",
          text(values.shape()).data(), text(input).data());
    }
    if (boundary == Boundary::open) {
      return failure(Error::invalid_argument,
                     "for an open edge, make the unknown larger and crop the result");
    }
    const PsfSamples<T> samples(values);
    const Psf<T> psf(samples, Psf<T>::any_distance, options.any_psf);
    ConvolutionAxes axes;
    for (std::size_t index = 0; index < max_rank; ++index) {
      const auto extent = static_cast<std::ptrdiff_t>(as_volume(input)[index]);
      const Edge edge = boundary == Boundary::zero       ? Edge::zero
                        : boundary == Boundary::periodic ? Edge::periodic
                                                         : Edge::reflect;
      axes[index] = {extent, psf.lead(index), psf.trail(index), edge, edge, {0, extent}};
    }
    ConvolveNode<T>::begin(stage, axes, psf, values.shape(), options);
    return {};
  }

  Spread spread(const Stage<T>& stage) const override {
    const Grid& grid = stage.template state<Grid>();
    Spread all = stage.input().kind->spread(stage.input());
    all.blur_by({grid.widths,
                 grid.energy,
                 grid.haze,
                 {grid.halvings[0], grid.halvings[1], grid.halvings[2]}});
    all.has_pattern = false;
    return all;
  }

  bool coarsen(Stage<T>& stage) const override {
    Grid& grid = stage.template state<Grid>();
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (stage.input().halved(axis)) grid.axes[axis] = halved(grid.axes[axis], grid.matched);
    }
    grid.core.reset();
    stage.shape = stage.input().shape;
    return true;
  }

  double cost(const Stage<T>& stage) const override {
    return 16 * static_cast<double>(stage.shape.size());
  }

  std::size_t carve(Stage<T>& stage, Carving& carving) const override {
    Grid& grid = stage.template state<Grid>();
    const auto make_room = [&](const SplitBlur<T>& op) {
      carving.operator_scratch = std::max(carving.operator_scratch, op.scratch_size());
      carving.taps = std::max(carving.taps, taps_of(grid.axes).size());
    };
    grid.op = carving.arena.make<SplitBlur<T>>(make_room, carving.team, grid.axes, grid.separable,
                                               grid.core, carving.arena);
    return room_for(stage.input());
  }

  Status prepare(const Node<T>& node, const Lineage<T>& stages) const override {
    return set_psf(static_cast<const Blur<T>*>(node.argument)->psf, stages);
  }

  void release(const Lineage<T>& stages) const override {
    for (std::size_t level = 0; level < stages.count; ++level) {
      stages[level].template state<Grid>().op->~SplitBlur();
    }
  }

  bool has_psf() const override { return true; }

  Status set_psf(const View<const T>& psf, const Lineage<T>& stages) const override {
    Status status = ConvolveNode<T>::check_replacement(stages[0], psf);
    if (status) status = ConvolveNode<T>::write_taps(Psf<T>(PsfSamples<T>(psf)), stages);
    return status ? ConvolveNode<T>::spread_taps(stages) : status;
  }

  const char* warning(const Stage<T>& stage) const override {
    return stage.template state<Grid>().off_centre
               ? "a PSF is off centre from index n/2, so the result is shifted"
               : "";
  }
};

}  // namespace

template <class T>
void ConvolveNode<T>::begin(Stage<T>& stage, const ConvolutionAxes& axes, const Psf<T>& psf,
                            const Shape& given_shape, const Options& options) {
  BlurGrid<T>& grid = stage.keep(BlurGrid<T>{});
  grid.axes = axes;
  grid.separable = psf.separable() && !options.any_psf;
  grid.matched = options.coarse_operator == CoarseOperator::matched;
  describe(psf, grid);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    grid.given_shape[axis] = static_cast<std::uint16_t>(as_volume(given_shape)[axis]);
  }
  if (axes[2].low == Edge::nearest && !options.any_psf) {
    grid.core = Index{psf.detail_radius(0), psf.detail_radius(1), psf.detail_radius(2)};
  }
  stage.shape = stage.input().shape;
}

template <class T>
Status ConvolveNode<T>::check_replacement(const Stage<T>& finest, const View<const T>& psf) {
  if (const Status status = Psf<T>::check(psf, psf.shape().rank()); !status) return status;
  const Shape planned = Shape::of(finest.template state<BlurGrid<T>>().given_shape);
  if (as_volume(psf.shape()) == planned) return {};
  return failure(Error::shape_mismatch, "the PSF is %s, but the plan is for one of %s",
                 text(psf.shape()).data(), text(with_rank(planned, finest.shape.rank())).data());
}

template <class T>
Status ConvolveNode<T>::write_taps(const Psf<T>& psf, const Lineage<T>& stages) {
  auto& grid = stages[0].template state<BlurGrid<T>>();
  const bool too_wide = psf.write_taps(grid.axes, stages.taps[0]) > negligible_share;
  if (too_wide || (grid.op->needs_separable() && !psf.separable())) {
    return failure(
        Error::invalid_argument, "the new PSF is %s; plan with Options::any_psf to allow that",
        too_wide ? "wider than the planned one" : "not separable, as the planned one was");
  }
  describe(psf, grid);
  return {};
}

template <class T>
Status ConvolveNode<T>::spread_taps(const Lineage<T>& stages) {
  for (std::size_t level = 0; level < stages.count; ++level) {
    const auto& grid = stages[level].template state<BlurGrid<T>>();
    T* taps = stages.taps[level % 2];
    T* other = stages.taps[1 - level % 2];
    if (level > 0) {
      coarsen_taps<T>(stages[level - 1].template state<BlurGrid<T>>().axes, other, grid.axes,
                      grid.matched, taps);
    }
    if (const Status status = grid.op->prepare(taps, other, stages.operator_scratch); !status)
      return status;
  }
  return {};
}

MLBPGD_INSTANTIATE_CLASS(ConvolveNode)
MLBPGD_DEFINE_KIND(convolve_kind, ConvolveKind<T>)
#define INSTANTIATE(T) template const NodeKind<T>* convolve_kind();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
