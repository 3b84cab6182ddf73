#include "custom/custom_plan.hpp"

#include <algorithm>
#include <cmath>

#include "core/elementary.hpp"
#include "core/precision.hpp"
#include "solver/minimum_check.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// An automatic hierarchy halves no shorter axis.
constexpr std::size_t shortest_automatic_axis = 8;

constexpr int default_iterations = 1000;

template <class T>
double mean_magnitude(const Level<T>& level) {
  double total = 0;
  for (std::size_t i = 0; i < level.space.size; ++i) total += std::abs(level.x[i]);
  return total / static_cast<double>(level.space.size);
}

}  // namespace

template <class T>
Result<double> CustomSetup<T>::check() const {
  if (const Status status = check_shape("unknown", shape); !status) return status;
  if (relative_smoothness && !(*relative_smoothness > 0 && std::isfinite(*relative_smoothness))) {
    return failure(Error::invalid_argument,
                   "relative_smoothness is %g; it must be finite and above 0",
                   *relative_smoothness);
  }
  return LevelConstraints<T>::check(constraints, shape, geometry);
}

template <class T>
CustomPlan<T>::CustomPlan(const CustomSetup<T>& setup, const Options& options, Arena& arena)
    : setup_(setup),
      options_(options),
      team_(options.threads, setup.shape.size(), arena),
      levels_(team_, options_, setup.geometry) {}

template <class T>
Coarsening CustomPlan<T>::coarsening() const {
  return {{}, options_.levels == 0 ? shortest_automatic_axis : Coarsening::least_axis};
}

template <class T>
void CustomPlan<T>::describe(LevelSpec<T>& spec, Arena& arena) const {
  const std::size_t first_byte = arena.position();
  spec.domain = LevelConstraints<T>::carve(setup_.constraints, spec.shape.size(), arena);
  spec.own_bytes = arena.position() - first_byte;
  spec.steps = options_.step_rule == StepRule::conjugate ? 4 : 10;
  spec.start_steps = setup_.coarse_grids ? 10 : 4;
}

template <class T>
void CustomPlan<T>::link_step(std::size_t index, double& step) {
  if (index == 0 && setup_.relative_smoothness) {
    step = 1 / *setup_.relative_smoothness;
  } else {
    calibrations_[index].wrap(levels_[index], step);
  }
}

template <class T>
Status CustomPlan<T>::prepare_levels() {
  LevelConstraints<T>::fill(setup_.constraints, levels_);
  return team_.start();
}

template <class T>
T CustomPlan<T>::flat_start(double typical) const {
  const Constraints<T>& set = setup_.constraints;
  if (set.sum) return static_cast<T>(*set.sum / static_cast<double>(setup_.shape.size()));
  if (typical > set.lower && typical < set.upper) return static_cast<T>(typical);
  const double distance =
      std::min(typical != 0 ? std::abs(typical) : 1, (set.upper - set.lower) / 2);
  return static_cast<T>(typical <= set.lower ? set.lower + distance : set.upper - distance);
}

template <class T>
Summary CustomPlan<T>::minimise(const Request<T>& request, Run<T>& run, T flat, T margin) {
  Level<T>& finest = levels_[0];
  const View<T> x(finest.x, finest.shape);
  // A start on a bound moves inside by a share of this.
  const T scale = flat != 0 ? flat : 1;
  // A coarse start that hugs a bound would hold back the finer entries that belong further in.
  const T coarse_margin = setup_.interior() ? std::abs(scale) / 1000 : 0;
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    levels_[index].domain.margin = std::max(index == 0 ? margin : coarse_margin, tiny<T>);
  }
  Cycle<T> cycle(levels_);
  if (request.start.empty()) {
    levels_.begin_flat(cycle, run, options_.start ? scale : flat);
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
  auto rule = StoppingRule{default_iterations, least_tolerance<T>}.overridden_by(options_);
  rule.size = std::max<double>(mean_magnitude(finest), std::abs(scale));
  run.minimise(levels_, cycle, rule, x);
  if (finest.gradient_current && std::isnan(Vectors<T>::total(finest.space, finest.gradient)) &&
      run.summary.iterations <= 1) {
    return refusal(failure(Error::callback_failed, "the gradient holds NaN at the start"));
  }
  copy_view<T>(team_, x, request.result);
  return run.finish();
}

#define INSTANTIATE(T)            \
  template struct CustomSetup<T>; \
  template class CustomPlan<T>;
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
