#include "deconvolution/deconvolver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/precision.hpp"
#include "deconvolution/psf_misfit.hpp"
#include "model/coarse_data.hpp"
#include "operators/convolution/coarse_kernel.hpp"
#include "plan/planning.hpp"

namespace mlbpgd::detail {
namespace {

/// An automatic hierarchy halves no axis shorter than this.
constexpr std::ptrdiff_t shortest_automatic_axis = 16;

/// What each level of the coarse start may spend. Solving it much further would fit noise.
constexpr double start_work = 3.05;
constexpr double most_start_steps = 20;

/// In multiples of the data's mean.
constexpr double brightest_start = 10;

/// A coarse measurement needs more than this share of its fine neighbours.
constexpr double least_coverage = 0.5;

Geometry geometry_for(const Options& options) {
  if (options.geometry != Geometry::automatic) return options.geometry;
  return options.step_rule == StepRule::constant ? Geometry::log_barrier : Geometry::entropy;
}

Region window_of(const ConvolutionAxes& axes) {
  Region window{{}, {1, 1, 1}};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    window.origin[axis] = static_cast<std::size_t>(axes[axis].window.begin);
    window.shape[axis] = axes[axis].window.size();
  }
  return window;
}

template <class T>
double safe_step(Geometry geometry, const LinearModel<T>& model, const ImageFacts<T>& facts) {
  if (geometry == Geometry::entropy) return 1;  // Richardson–Lucy's step
  if (geometry != Geometry::log_barrier) return facts.flat;
  // KL(b, Ax) is Σb-smooth relative to the log barrier.
  const Survey found = survey(*model.team, model.data);
  return 1 / std::max<double>(found.sum + found.usable * model.data.offset, facts.scale);
}

}  // namespace

template <class T>
Deconvolver<T>::Deconvolver(Team& team, const Options& options, const Psf<T>& psf,
                            const Setup& setup, Arena& arena)
    : team_(team),
      setup_(setup),
      frame_(window_of(setup.axes)),
      widths_(psf.widths()),
      levels_(team, options, geometry_for(options)),
      narrows_(options.smoothing != 0.0 && wants_repairs(options) && psf.compact()) {
  if (narrows_) planned_taps_ = arena.take<T>(taps_of(setup.axes).size());
  std::optional<ConvolutionAxes> axes = setup.axes;
  std::array<int, max_rank> halvings{};
  const auto most = static_cast<std::size_t>(options.levels > 0 ? options.levels : max_levels);
  for (; axes && levels_.size() < most; axes = coarser_axes(*axes, psf, halvings)) {
    add_level(*axes, psf, arena);
  }
  if (options.smoothing != 0.0) draft_.emplace(team, levels_, psf, frame_, setup.voxel, arena);
}

template <class T>
bool Deconvolver<T>::matched() const {
  return levels_.options().coarse_operator == CoarseOperator::matched;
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
void Deconvolver<T>::add_level(const ConvolutionAxes& axes, const Psf<T>& psf, Arena& arena) {
  const std::size_t index = levels_.size();
  const std::size_t first_byte = arena.position();
  const Shape grid = grid_of(axes);
  std::optional<Index> core;
  if (index == 0 && axes[2].low == Edge::nearest) {
    core = Index{psf.detail_radius(0), psf.detail_radius(1), psf.detail_radius(2)};
  }
  SplitBlur<T>& op = operators_[index].emplace(team_, axes, psf.separable(), core, arena);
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
  spec.patience = options.smoothing == 0.0 ? 32 : 12;
  levels_.add_model(spec, op, grid).cost = cost;
}

template <class T>
void Deconvolver<T>::carve_scratch(Arena& arena) {
  std::size_t scratch = 0;
  std::size_t taps = 0;
  const auto make_room = [&](const auto& op) {
    scratch = std::max(scratch, op.scratch_size());
    taps = std::max(taps, taps_of(op.axes()).size());
  };
  for (std::size_t index = 0; index < levels_.size(); ++index) make_room(*operators_[index]);
  if (draft_) {
    draft_->stiffness().for_blurs(make_room);
    draft_->carve_scratch(arena);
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
  if (narrows_) std::copy_n(taps_[0], taps_of(setup_.axes).size(), planned_taps_);
  const Status status = prepare_operators();
  return status && draft_ ? draft_->stiffness().prepare(taps_[0], operator_scratch_) : status;
}

template <class T>
bool Deconvolver<T>::psf_is_too_wide(const ImageFacts<T>& facts) {
  PerAxis widths = widths_;
  for (double& width : widths) width *= 1 - narrowing_;
  return narrows_ && detail::psf_is_too_wide(levels_[0], levels_.model(0), frame_, widths, facts,
                                             narrowing_ > 0);
}

template <class T>
void Deconvolver<T>::narrow_psf(double share) {
  if (std::exchange(narrowing_, share) == share) return;
  const View<const T> planned(planned_taps_, taps_of(setup_.axes));
  if (share == 0) {
    std::copy_n(planned_taps_, planned.size(), taps_[0]);
  } else {
    write_narrowed(planned, 1 - share, taps_[0]);
  }
  // Only FFTW's planning can fail, and its plans are kept.
  prepare_operators();
}

template <class T>
Status Deconvolver<T>::prepare_operators() {
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    T* taps = taps_[index % 2];
    if (index > 0) {
      coarsen_taps<T>(operators_[index - 1]->axes(), taps_[1 - index % 2],
                      operators_[index]->axes(), matched(), taps);
    }
    if (const Status status =
            operators_[index]->prepare(taps, taps_[1 - index % 2], operator_scratch_);
        !status) {
      return status;
    }
  }
  return {};
}

template <class T>
void Deconvolver<T>::set_dark_sides(std::size_t axis, bool low, bool high) {
  if (setup_.axes[axis].low != Edge::zero) return;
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
void Deconvolver<T>::load_finest(const Frame<T>& frame, const ImageFacts<T>& facts,
                                 const std::uint8_t* defects) {
  LinearModel<T>& finest = levels_.model(0);
  Measurements<T>& data = finest.data;
  data.origin = frame_.origin;
  data.values = frame.values;
  data.mask = frame.mask;
  data.defects = defects;
  data.offset = facts.offset;
  data.floor = 0;
  data.in_range = facts.in_range;
  finest.background_image = Measurements<T>(frame.background_image);
  finest.background_image.grid = data.grid;
  finest.background_image.origin = frame_.origin;
  finest.background_image.in_range = true;
  finest.background = facts.background + facts.offset;
  has_gaps_ = !facts.complete || data.grid != frame_.shape || defects != nullptr;
}

template <class T>
void Deconvolver<T>::use_steps(StepRule rule, Geometry geometry, const ImageFacts<T>& facts) {
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    levels_.use_steps_on(index, rule, geometry);
    levels_.model(index).step = safe_step(geometry, levels_.model(index), facts);
  }
}

template <class T>
void Deconvolver<T>::load(const Frame<T>& frame, const ImageFacts<T>& facts,
                          const std::uint8_t* defects) {
  load_finest(frame, facts, defects);
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    LinearModel<T>& model = levels_.model(index);
    model.loss.ceiling = facts.saturation + facts.offset;
    if (index > 0) {
      const LinearModel<T>& finer = levels_.model(index - 1);
      model.data = restricted(index - 1, finer.data, coarse_data_[index]);
      model.loss.ceiling *= static_cast<T>(0.999);  // means of it are rounded
      model.background = finer.background;
      if (setup_.has_background_image) {
        model.background_image =
            restricted(index - 1, finer.background_image, coarse_backgrounds_[index]);
      }
    }
    model.loss.floor = facts.scale * std::numeric_limits<T>::epsilon();
    levels_[index].domain.lower = {nullptr, facts.darkness};
    levels_[index].domain.margin = model.loss.floor;
  }
  use_steps(levels_.options().step_rule, geometry_for(levels_.options()), facts);
}

// The draft takes the same quick steps whatever the options, so that they do not change the
// problem.
template <class T>
bool Deconvolver<T>::draft(const ImageFacts<T>& facts, double weight, Run<T>& run) {
  const Options& options = levels_.options();
  use_steps(StepRule::conjugate, Geometry::entropy, facts);
  const bool made = draft_->make(facts, weight, run);
  use_steps(options.step_rule, geometry_for(options), facts);
  return made;
}

template <class T>
void Deconvolver<T>::write_start(const View<const T>& start) {
  const View<T> x(levels_[0].x, as_volume(levels_[0].shape));
  if (x.shape() == start.shape()) return copy_view(team_, start, x);
  const auto nearest = [&](std::size_t axis, std::size_t index) {
    ConvolutionAxis frame;
    frame.extent = static_cast<std::ptrdiff_t>(frame_.shape[axis]);
    return static_cast<std::size_t>(
        frame.extended(static_cast<std::ptrdiff_t>(index - frame_.origin[axis])));
  };
  for_elements(x, [&](const Index& at, T& value) {
    value = start(nearest(0, at[0]), nearest(1, at[1]), nearest(2, at[2]));
  });
}

template <class T>
void Deconvolver<T>::dim_start() {
  const auto mean = [&](const Measurements<T>& values) {
    const Survey found = survey(team_, values);
    return found.positive_sum / found.usable;
  };
  const double excess = mean(Measurements<T>(image())) / mean(levels_.model(0).data);
  if (!(excess > brightest_start)) return;
  T* x = levels_[0].x;
  for (std::size_t i = 0; i < levels_[0].space.size; ++i) x[i] /= static_cast<T>(excess);
}

template <class T>
View<T> Deconvolver<T>::image() {
  return View<T>(levels_[0].x, as_volume(levels_[0].shape)).crop(frame_.origin, frame_.shape);
}

MLBPGD_INSTANTIATE_CLASS(Deconvolver)

}  // namespace mlbpgd::detail
