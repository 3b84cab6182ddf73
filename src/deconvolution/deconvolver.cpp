#include "deconvolution/deconvolver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "model/coarse_data.hpp"

namespace mlbpgd::detail {
namespace {

/// An automatic hierarchy halves no axis shorter than this.
constexpr std::ptrdiff_t shortest_automatic_axis = 16;

/// What each level of the coarse start may spend. Solving it much further would fit noise.
constexpr double start_work = 3.05;
constexpr double most_start_steps = 20;

constexpr double penalty_gamma = 0.25;

/// A coarse measurement needs more than this share of its fine neighbours.
constexpr double least_coverage = 0.5;

Geometry geometry_for(const Options& options) {
  if (options.geometry != Geometry::automatic) return options.geometry;
  return options.step_rule == StepRule::constant ? Geometry::log_barrier : Geometry::entropy;
}

Edge edge_for(Boundary boundary) {
  if (boundary == Boundary::zero) return Edge::zero;
  return boundary == Boundary::periodic ? Edge::periodic : Edge::reflect;
}

}  // namespace

template <class T>
Deconvolver<T>::Deconvolver(Team& team, const Options& options, const Psf<T>& psf,
                            const Setup& setup, Arena& arena)
    : team_(team), setup_(setup), levels_(team, options, geometry_for(options)) {
  std::optional<ConvolutionAxes> axes = finest_axes(psf);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    origin_[axis] = static_cast<std::size_t>((*axes)[axis].window.begin);
  }
  std::array<int, max_rank> halvings{};
  const auto most = static_cast<std::size_t>(options.levels > 0 ? options.levels : max_levels);
  for (; axes && levels_.size() < most; axes = coarser_axes(*axes, psf, halvings)) {
    add_level(*axes, psf.separable(), arena);
  }
  if (options.smoothing != 0.0) map_.emplace(team, levels_, psf, arena);
}

template <class T>
bool Deconvolver<T>::matched() const {
  return levels_.options().coarse_operator == CoarseOperator::matched;
}

template <class T>
ConvolutionAxes Deconvolver<T>::finest_axes(const Psf<T>& psf) const {
  ConvolutionAxes axes;
  for (std::size_t index = 0; index < max_rank; ++index) {
    ConvolutionAxis& axis = axes[index];
    axis.lead = psf.lead(index);
    axis.trail = psf.trail(index);
    axis.low = axis.high = edge_for(setup_.boundaries[index]);
    std::ptrdiff_t margin = setup_.boundaries[index] == Boundary::open ? PTRDIFF_MAX : 0;
    if (setup_.boundaries[index] == Boundary::automatic) margin = std::lround(psf.width(index));
    axis.window.begin = std::min(axis.lead, margin);
    axis.window.end = axis.window.begin + static_cast<std::ptrdiff_t>(setup_.frame[index]);
    axis.extent = axis.window.end + std::min(axis.trail, margin);
  }
  return axes;
}

template <class T>
std::optional<ConvolutionAxes> Deconvolver<T>::coarser_axes(
    const ConvolutionAxes& fine, const Psf<T>& psf, std::array<int, max_rank>& halvings) const {
  const auto halve_where = [&](auto wanted) -> std::optional<ConvolutionAxes> {
    ConvolutionAxes coarse = fine;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (fine[axis].window.size() < 3 || !wanted(axis)) continue;
      coarse[axis] = halved(fine[axis], matched());
      ++halvings[axis];
    }
    if (grid_of(coarse) == grid_of(fine)) return {};
    return coarse;
  };
  const auto blurred = [&](std::size_t axis) {
    return halvings[axis] < psf.halvings(axis) && fine[axis].extent >= shortest_automatic_axis;
  };
  const auto long_enough = [&](std::size_t axis) {
    return fine[axis].extent >= 2 * shortest_automatic_axis;
  };
  const Options& options = levels_.options();
  if (matched() || options.levels == 0) {
    if (const auto coarse = halve_where(blurred)) return coarse;
  }
  if (options.levels > 0) return halve_where([](std::size_t /*axis*/) { return true; });
  // A strong penalty passes less than the PSF does.
  return options.smoothing == 0.0 ? std::nullopt : halve_where(long_enough);
}

template <class T>
void Deconvolver<T>::add_level(const ConvolutionAxes& axes, bool separable, Arena& arena) {
  const std::size_t index = levels_.size();
  const std::size_t first_byte = arena.position();
  const Shape grid = grid_of(axes);
  Convolution<T>& op = operators_[index].emplace(team_, axes, separable, arena);
  if (index > 0) {
    coarse_data_[index] = arena.take<T>(grid.size());
    if (setup_.has_background_image) coarse_backgrounds_[index] = arena.take<T>(grid.size());
  }
  LevelSpec<T> spec;
  spec.shape = with_rank(grid, setup_.rank);
  spec.domain.lower.constant = 0;
  spec.own_bytes = arena.position() - first_byte;
  const Options& options = levels_.options();
  const double cost =
      index == 0 ? 1
                 : static_cast<double>(grid.size()) / static_cast<double>(levels_[0].space.size);
  spec.steps = options.step_rule == StepRule::conjugate ? 5 : 10;
  spec.start_steps = static_cast<int>(std::min(most_start_steps, start_work / cost));
  // Without a penalty the coarse start has already done what coarse grids can do.
  spec.patience = options.smoothing == 0.0 ? 32 : 4;
  LinearModel<T>& model = levels_.add_model(spec, op, grid);
  model.penalty.order = PenaltyOrder::curvature;
  model.penalty.gamma = static_cast<T>(penalty_gamma);
  model.cost = cost;
}

template <class T>
void Deconvolver<T>::carve_scratch(Arena& arena) {
  std::size_t scratch = 0;
  std::size_t taps = 0;
  const auto make_room = [&](const Convolution<T>& op) {
    scratch = std::max(scratch, op.scratch_size());
    taps = std::max(taps, taps_of(op.axes()).size());
  };
  for (std::size_t index = 0; index < levels_.size(); ++index) make_room(*operators_[index]);
  if (map_) {
    make_room(map_->blur());
    map_->carve_scratch(arena);
  }
  operator_scratch_ = arena.take<T>(scratch);
  const std::size_t shared = arena.position();
  taps_ = {arena.take<T>(taps), arena.take<T>(taps)};
  arena.move_to(shared);
  levels_.carve(arena);
}

template <class T>
Status Deconvolver<T>::prepare(const Psf<T>& psf) {
  psf.write_taps(taps_[0]);
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    T* taps = taps_[index % 2];
    if (index > 0) {
      coarsen_taps<T>(operators_[index - 1]->axes(), taps_[1 - index % 2],
                      operators_[index]->axes(), matched(), taps);
    }
    if (const Status status = operators_[index]->prepare(taps, operator_scratch_); !status) {
      return status;
    }
  }
  return map_ ? map_->prepare(taps_[0], operator_scratch_) : Status{};
}

template <class T>
void Deconvolver<T>::set_dark_sides(std::size_t axis, bool low, bool high) {
  if (setup_.boundaries[axis] != Boundary::zero) return;
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    operators_[index]->set_edges(axis, low ? Edge::zero : Edge::reflect,
                                 high ? Edge::zero : Edge::reflect);
  }
}

template <class T>
Measurements<T> Deconvolver<T>::restricted(std::size_t fine_level, const Measurements<T>& fine,
                                           T* coarse) {
  const Transfer<T>& transfer = levels_[fine_level].to_coarser;
  const Level<T>& level = levels_[fine_level + 1];
  const View<T> target(coarse, level.shape);
  if (has_gaps_)
    return restrict_measurements(team_, transfer, fine, T{least_coverage}, target, level.x);
  transfer.restrict_point([&](Block b, BlockBuffer<T>& buffer) { return fine.read(b, buffer); },
                          coarse);
  Measurements<T> result(target);
  result.in_range = true;
  return result;
}

template <class T>
void Deconvolver<T>::load_finest(const Frame<T>& frame, const Exposure<T>& exposure,
                                 const Holdout& holdout) {
  LinearModel<T>& finest = levels_.model(0);
  Measurements<T>& data = finest.data;
  data.origin = origin_;
  data.values = frame.values;
  data.mask = frame.mask;
  data.offset = exposure.offset;
  data.floor = 0;
  data.holdout = holdout;
  data.in_range = exposure.in_range;
  finest.background_image = Measurements<T>(frame.background_image);
  finest.background_image.grid = data.grid;
  finest.background_image.origin = origin_;
  finest.background_image.in_range = true;
  finest.background = exposure.background + exposure.offset;
  has_gaps_ = !exposure.complete || data.grid != setup_.frame || holdout.use != Holdout::Use::all;
}

template <class T>
double Deconvolver<T>::safe_step(const LinearModel<T>& model, const Exposure<T>& exposure) {
  const Geometry geometry = geometry_for(levels_.options());
  if (geometry == Geometry::entropy) return 1;  // Richardson–Lucy's step
  if (geometry != Geometry::log_barrier) return exposure.flat;
  // KL(b, Ax) is Σb-smooth relative to the log barrier.
  const Survey found = survey(team_, model.data);
  return 1 / std::max<double>(found.sum + found.usable * model.data.offset, exposure.scale);
}

template <class T>
void Deconvolver<T>::load(const Frame<T>& frame, const Exposure<T>& exposure,
                          const Holdout& holdout) {
  load_finest(frame, exposure, holdout);
  if (map_) {
    const double sum = map_->measure(exposure.flat, {origin_, setup_.frame});
    map_->write(exposure.mean_root_energy.value_or(sum / static_cast<double>(setup_.frame.size())));
  }
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    LinearModel<T>& model = levels_.model(index);
    if (index > 0) {
      const LinearModel<T>& finer = levels_.model(index - 1);
      model.data = restricted(index - 1, finer.data, coarse_data_[index]);
      model.background = finer.background;
      if (setup_.has_background_image) {
        model.background_image =
            restricted(index - 1, finer.background_image, coarse_backgrounds_[index]);
      }
    }
    model.loss.floor = exposure.scale * std::numeric_limits<T>::epsilon();
    model.step = safe_step(model, exposure);
    levels_[index].domain.margin = model.loss.floor;
  }
}

template <class T>
double Deconvolver<T>::energy(const Frame<T>& frame, const Exposure<T>& exposure, Region region) {
  load_finest(frame, exposure, {});
  for (std::size_t axis = 0; axis < max_rank; ++axis) region.origin[axis] += origin_[axis];
  return map_->measure(exposure.flat, region);
}

template <class T>
void Deconvolver<T>::write_start(const View<const T>& start) {
  const View<T> x(levels_[0].x, as_volume(levels_[0].shape));
  if (x.shape() == start.shape()) return copy_view(team_, start, x);
  const auto nearest = [&](std::size_t axis, std::size_t index) {
    ConvolutionAxis frame;
    frame.extent = static_cast<std::ptrdiff_t>(setup_.frame[axis]);
    return static_cast<std::size_t>(
        frame.extended(static_cast<std::ptrdiff_t>(index - origin_[axis])));
  };
  for_elements(x, [&](const Index& at, T& value) {
    value = start(nearest(0, at[0]), nearest(1, at[1]), nearest(2, at[2]));
  });
}

template <class T>
View<const T> Deconvolver<T>::image() const {
  return View<const T>(levels_[0].x, as_volume(levels_[0].shape)).crop(origin_, setup_.frame);
}

MLBPGD_INSTANTIATE_CLASS(Deconvolver)

}  // namespace mlbpgd::detail
