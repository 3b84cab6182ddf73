#include "mlbpgd/convex_problem.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "core/random.hpp"
#include "custom/custom_plan.hpp"
#include "model/step_size.hpp"
#include "solver/plain_objective.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd {
namespace detail {
namespace {

/// The caller's f on one grid; or, given a finer level, f(Px) scaled like a sum over this grid.
template <class T>
class CallbackObjective final : public PlainObjective<T> {
 public:
  typename ConvexProblem<T>::Value value_of;
  typename ConvexProblem<T>::Gradient gradient_of;
  Shape shape;
  Context<T> context;
  double step = 1;
  double* work = nullptr;
  double cost = 1;

  CallbackObjective* finer = nullptr;
  Transfer<T> transfer;
  T* finer_x = nullptr;
  T* finer_gradient = nullptr;

  double safe_step() const override { return step; }

  double value_at(const T* x) override {
    if (finer == nullptr) {
      *work += cost / 2;
      return value_of({x, shape}, context);
    }
    transfer.prolong(x, finer_x);
    return std::ldexp(finer->value_at(finer_x), -transfer.coarsened_axes());
  }

  void gradient_at(const T* x, bool /*evaluated*/, T* gradient) override {
    if (finer == nullptr) {
      *work += cost / 2;
      return gradient_of({x, shape}, {gradient, shape}, context);
    }
    transfer.prolong(x, finer_x);
    finer->gradient_at(finer_x, false, finer_gradient);
    transfer.restrict_gradient(finer_gradient, gradient);
  }
};

template <class T>
CustomSetup<T> setup_for(const ConvexProblem<T>& problem, const Options& options) {
  return {problem, geometry_for(options, Loss::smart, problem.constraints.sum.has_value())};
}

/// A point well inside the level's set.
template <class T>
void draw_point(Level<T>& level, double centre, Random& random) {
  const auto at = [](const Bound<T>& bound, std::size_t i) -> double {
    return bound.values != nullptr ? bound.values[i] : bound.constant;
  };
  const double span = centre != 0 ? std::abs(centre) : 1;
  for (std::size_t i = 0; i < level.space.size; ++i) {
    const double lower = at(level.domain.lower, i);
    const double upper = at(level.domain.upper, i);
    const double width = std::min(upper - lower, span);
    const double first = std::max(lower, std::min(centre - width / 2, upper - width));
    level.x[i] = static_cast<T>(first + width * (0.1 + 0.8 * random()));
  }
  level.start_inside(static_cast<T>(span));
}

template <class T>
class ConvexPlan final : public CustomPlan<T> {
  using CustomPlan<T>::levels_;
  using CustomPlan<T>::setup_;

 public:
  static Status check(const ConvexProblem<T>& problem, const Options& options) {
    if (!problem.value || !problem.gradient) {
      return failure(Error::invalid_argument, "the callback for the %s is missing",
                     problem.value ? "gradient" : "value");
    }
    return setup_for(problem, options).check().status();
  }

  ConvexPlan(const ConvexProblem<T>& problem, const Options& options, Arena& arena)
      : CustomPlan<T>(setup_for(problem, options), options, arena) {
    this->options_.start = options.start.value_or(flat());
    // f(Px) costs as much as f, and then conjugate steps do as well alone.
    const bool single =
        !problem.coarse_grids && options.levels == 0 && options.step_rule == StepRule::conjugate;
    T* scratch = problem.scratch > 0 ? arena.take<T>(problem.scratch) : nullptr;
    Coarsening rule = this->coarsening();
    for (std::optional<Shape> shape = problem.shape; shape;
         shape = rule.next(*shape, levels_.size(), options)) {
      const std::size_t index = levels_.size();
      CallbackObjective<T>& objective = objectives_[index];
      LevelSpec<T> spec;
      spec.shape = *shape;
      spec.objective = &objective;
      this->describe(spec, arena);
      levels_.add(spec);
      this->link_step(index, objective.step);
      objective.space = &levels_[index].space;
      objective.value_of = problem.value;
      objective.gradient_of = problem.gradient;
      objective.shape = spec.shape;
      objective.context = {index, scratch};
      objective.work = &levels_.work;
      if (problem.coarse_grids)
        objective.cost =
            static_cast<double>(spec.shape.size()) / static_cast<double>(problem.shape.size());
      if (single) break;
      if (index == 0 || problem.coarse_grids) continue;
      const Shape& finer = levels_[index - 1].shape;
      objective.finer = &objectives_[index - 1];
      objective.transfer = Transfer<T>(this->team_, finer, spec.shape, Prolongation::linear);
      objective.finer_x = arena.take<T>(finer.size());
      objective.finer_gradient = arena.take<T>(finer.size());
    }
    levels_.carve(arena);
  }

  Status prepare(const ConvexProblem<T>& /*problem*/) { return this->prepare_levels(); }

  Summary solve(const Request<T>& request) override {
    if (const Status status = check_request(request, setup_.shape, {}); !status)
      return refusal(status);
    Run<T> run(this->options_, request.on_progress);
    return this->minimise(request, run, flat(), 0);
  }

  Status verify() {
    constexpr int directions = 3;
    Random random;
    for (std::size_t index = 0; index < (setup_.coarse_grids ? levels_.size() : 1); ++index) {
      for (int trial = 0; trial < directions; ++trial) {
        if (const Status status = verify_slope(index, random); !status) return status;
      }
    }
    return {};
  }

 private:
  T flat() const { return this->flat_start(setup_.interior() ? 1 : 0); }

  /// Midway between two feasible points, along the line that joins them.
  Status verify_slope(std::size_t index, Random& random) {
    Level<T>& level = levels_[index];
    const Space<T>& space = level.space;
    const double centre = *this->options_.start;
    draw_point(level, centre, random);
    std::copy_n(level.x, space.size, level.direction);
    draw_point(level, centre, random);
    Vectors<T>::add(space, level.direction, -1, level.x, level.direction);
    Vectors<T>::add(space, level.x, 0.5, level.direction, level.x);

    std::fill_n(level.gradient, space.size, std::numeric_limits<T>::quiet_NaN());
    level.objective->gradient(level.x, level.gradient);
    double slope = 0;
    double squares = 0;
    for (std::size_t i = 0; i < space.size; ++i) {
      const double term = double{level.gradient[i]} * level.direction[i];
      slope += term;
      squares += term * term;
    }
    if (!std::isfinite(slope)) {
      return failure(Error::callback_failed,
                     "on level %zu the gradient is not finite, or not every element is overwritten",
                     index);
    }
    const auto value_at = [&](double step) {
      Vectors<T>::add(space, level.x, step, level.direction, level.spare);
      return level.objective->evaluate(level.spare);
    };
    const double tolerance = (sizeof(T) == 4 ? 1e-2 : 1e-5) * std::sqrt(squares);
    // Long steps suffer from curvature and short ones from rounding, so the best one counts.
    double closest = NAN;
    for (int halvings = 1; halvings < std::numeric_limits<T>::digits / 2; ++halvings) {
      const double step = std::ldexp(1.0, -halvings);
      const double difference = (value_at(step) - value_at(-step)) / (2 * step);
      if (std::abs(difference - slope) <= tolerance) return {};
      if (!(std::abs(difference - slope) > std::abs(closest - slope))) closest = difference;
    }
    return failure(Error::callback_failed,
                   "on level %zu the gradient gives a slope of %.7g, but the values give %.7g",
                   index, slope, closest);
  }

  std::array<CallbackObjective<T>, max_levels> objectives_{};
};

}  // namespace
}  // namespace detail

template <class T>
std::size_t workspace_bytes(const ConvexProblem<T>& problem, const Options& options) {
  return detail::size_plan<detail::ConvexPlan<T>>(problem, options);
}

template <class T>
Result<Solver<T>> plan(const ConvexProblem<T>& problem, const Options& options,
                       Workspace workspace) {
  return detail::make_plan<T, detail::ConvexPlan<T>>(problem, options, workspace);
}

template <class T>
Status check_gradient(const ConvexProblem<T>& problem, const Options& options,
                      Workspace workspace) {
  return detail::verify_plan<T, detail::ConvexPlan<T>>(problem, options, workspace);
}

#define INSTANTIATE(T)                                                                 \
  template std::size_t workspace_bytes(const ConvexProblem<T>&, const Options&);       \
  template Result<Solver<T>> plan(const ConvexProblem<T>&, const Options&, Workspace); \
  template Status check_gradient(const ConvexProblem<T>&, const Options&, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
