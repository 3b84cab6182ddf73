#include "custom/own_plan.hpp"

#include <algorithm>
#include <cmath>

#include "core/elementary.hpp"
#include "core/precision.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// An automatic hierarchy halves no shorter axis.
constexpr std::size_t shortest_automatic_axis = 8;

template <class T>
constexpr double default_tolerance = sizeof(T) == 4 ? 1e-7 : 1e-12;
constexpr int default_iterations = 1000;

}  // namespace

template <class T>
Result<double> OwnSetup<T>::check() const {
  if (const Status status = check_shape("unknown", shape); !status) return status;
  if (relative_smoothness && !(*relative_smoothness > 0 && std::isfinite(*relative_smoothness))) {
    return failure(Error::invalid_argument,
                   "relative_smoothness is %g; it must be finite and above 0",
                   *relative_smoothness);
  }
  return OwnConstraints<T>::check(constraints, shape, geometry);
}

template <class T>
OwnPlan<T>::OwnPlan(const OwnSetup<T>& setup, const Options& options, Arena& arena)
    : setup_(setup),
      options_(options),
      team_(options.threads, setup.shape.size(), arena),
      levels_(team_, options_, setup.geometry),
      scratch_(setup.scratch > 0 ? arena.take<T>(setup.scratch) : nullptr) {}

template <class T>
Shape OwnPlan<T>::halved(const Shape& shape) const {
  Shape coarse = shape;
  for (std::size_t axis = 0; axis < shape.rank(); ++axis) {
    if (shape[axis] >= (options_.levels == 0 ? shortest_automatic_axis : 3)) coarse[axis] /= 2;
  }
  return coarse;
}

template <class T>
std::optional<LevelSpec<T>> OwnPlan<T>::next_level(Arena& arena) const {
  const std::size_t index = levels_.size();
  LevelSpec<T> spec;
  spec.shape = setup_.shape;
  if (index > 0) {
    const Shape& finer = levels_[index - 1].shape;
    spec.shape = halved(finer);
    const int most = options_.levels > 0 ? options_.levels : max_levels;
    if (spec.shape == finer || index == static_cast<std::size_t>(most)) return {};
  }
  const std::size_t first_byte = arena.position();
  spec.domain = OwnConstraints<T>::carve(setup_.constraints, spec.shape.size(), arena);
  spec.own_bytes = arena.position() - first_byte;
  spec.steps = options_.step_rule == StepRule::conjugate ? 4 : 10;
  spec.start_steps = setup_.coarse_grids ? 10 : 4;
  return spec;
}

template <class T>
void OwnPlan<T>::link_step(double& step) {
  const std::size_t index = levels_.size() - 1;
  if (index == 0 && setup_.relative_smoothness) {
    step = 1 / *setup_.relative_smoothness;
  } else {
    calibrations_[index].wrap(levels_[index], step);
  }
}

template <class T>
double OwnPlan<T>::cost_of(std::size_t index) const {
  if (!setup_.coarse_grids) return 1;
  return static_cast<double>(levels_[index].space.size) / static_cast<double>(setup_.shape.size());
}

template <class T>
Status OwnPlan<T>::prepare_levels() {
  OwnConstraints<T>::fill(setup_.constraints, levels_);
  return team_.start();
}

template <class T>
Status OwnPlan<T>::check_request(const Request<T>& request, const Shape& data_shape) const {
  const bool takes_data = data_shape.rank() > 0;
  if (request.read || request.data.empty() == takes_data) {
    return failure(Error::invalid_argument, "this problem is solved by solve(%s)",
                   takes_data ? "data, solution" : "solution");
  }
  Status status = check_view("solution", request.result, setup_.shape);
  if (status && takes_data) status = check_view("data", request.data, data_shape);
  if (status && !request.start.empty()) status = check_view("start", request.start, setup_.shape);
  return status;
}

template <class T>
T OwnPlan<T>::flat_start(double typical) const {
  const Constraints<T>& set = setup_.constraints;
  if (set.sum) return static_cast<T>(*set.sum / static_cast<double>(setup_.shape.size()));
  if (!setup_.interior() || (typical > set.lower && typical < set.upper))
    return static_cast<T>(typical);
  const double distance = std::min(std::abs(typical), (set.upper - set.lower) / 2);
  return static_cast<T>(typical <= set.lower ? set.lower + distance : set.upper - distance);
}

template <class T>
Summary OwnPlan<T>::minimise(const Request<T>& request, Run<T>& run, T flat, T margin) {
  Level<T>& finest = levels_[0];
  const View<T> x(finest.x, finest.shape);
  // A start on a bound moves inside by a share of this.
  const T scale = !setup_.interior() ? 0 : flat != 0 ? flat : 1;
  // A coarse start that hugs a bound would hold back the finer entries that belong further in.
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    levels_[index].domain.margin = std::max(index == 0 ? margin : std::abs(scale) / 1000, tiny<T>);
  }
  Cycle<T> cycle(levels_);
  if (request.start.empty()) {
    levels_.begin_flat(cycle, run, flat);
    // Interpolation can leave the part of the set where the objective is defined.
    if (!std::isfinite(finest.value)) {
      fill_array(team_, finest.x, x.size(), static_cast<T>(options_.start.value_or(flat)));
      levels_.begin_warm(cycle, scale);
    }
  } else {
    copy_view(team_, request.start, x);
    levels_.begin_warm(cycle, scale);
  }
  if (!std::isfinite(finest.value)) {
    levels_.work = 0;
    return refusal(failure(Error::callback_failed,
                           "the objective is %g at the start; choose a start where it is finite",
                           finest.value));
  }
  const StoppingRule rule{default_iterations, default_tolerance<T>};
  run.minimise(levels_, cycle, rule.overridden_by(options_), x);
  if (finest.gradient_current && std::isnan(Vectors<T>::total(finest.space, finest.gradient)) &&
      run.summary.iterations <= 1) {
    return refusal(failure(Error::callback_failed, "the gradient holds NaN at the start"));
  }
  copy_view<T>(team_, x, request.result);
  return run.finish();
}

#define INSTANTIATE(T)         \
  template struct OwnSetup<T>; \
  template class OwnPlan<T>;
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
