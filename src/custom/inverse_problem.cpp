#include "mlbpgd/inverse_problem.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/elementary.hpp"
#include "core/precision.hpp"
#include "custom/custom_plan.hpp"
#include "model/nodes/apply_node.hpp"
#include "model/penalty/slope_penalty.hpp"
#include "model/step_size.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd {
namespace detail {
namespace {

template <class T>
constexpr T epsilon = std::numeric_limits<T>::epsilon();

template <class T>
CustomSetup<T> setup_for(const InverseProblem<T>& problem, const Options& options) {
  // Only the entropy keeps a sum for the squares.
  const bool squares = problem.loss == Loss::squares;
  return {problem, geometry_for(options, squares ? Loss::smart : problem.loss,
                                !squares || problem.constraints.sum)};
}

template <class T>
class InversePlan final : public CustomPlan<T> {
  using CustomPlan<T>::levels_;
  using CustomPlan<T>::team_;

 public:
  static Status check(const InverseProblem<T>& problem, const Options& options) {
    if (!problem.forward || !problem.adjoint) {
      return failure(Error::invalid_argument, "the %s operator is missing",
                     problem.forward ? "adjoint" : "forward");
    }
    if (const Status status = check_shape("data", problem.data_shape); !status) return status;
    const Result<double> least = setup_for(problem, options).check();
    if (!least) return least.status();
    const bool is_kl = problem.loss != Loss::squares;
    if (!std::isfinite(static_cast<T>(problem.background)) || (is_kl && problem.background < 0)) {
      return failure(Error::invalid_argument,
                     "the background is %g; it must be finite, and for a KL loss at least 0",
                     problem.background);
    }
    if (*least < 0 && is_kl) {
      return failure(Error::invalid_argument, "a lower bound is %g; a KL loss needs x >= 0",
                     *least);
    }
    if (std::isinf(*least) && options.smoothing.value_or(0) > 0) {
      return failure(Error::invalid_argument, "the smoothing penalty needs a finite lower bound");
    }
    return {};
  }

  InversePlan(const InverseProblem<T>& problem, const Options& options, Arena& arena)
      : CustomPlan<T>(setup_for(problem, options), options, arena) {
    UserOperator<T> user(problem.data_shape, problem.forward, problem.adjoint);
    user.coarse_grids = problem.coarse_grids;
    user.listed_axes = problem.listed_axes;
    user.scratch = problem.scratch;
    auto stages = applied_to_unknown(apply_kind<T>(), problem.shape);
    stages[1].kind->begin({nullptr, &user}, options, stages[1]);
    const Coarsening rule = this->coarsening();
    stages[1].template state<CallbackGrid<T>>().shortest_axis = rule.shortest_axis;
    const auto describe = [&](LevelSpec<T>& spec, double /*cost*/) { this->describe(spec, arena); };
    levels_.build({stages.data(), stages.size()}, rule, describe, arena);
    for (std::size_t index = 0; index < levels_.size(); ++index)
      this->link_step(index, levels_.model(index).step);
    levels_.carve(arena);
  }

  Status prepare(const InverseProblem<T>& problem) {
    const double least = *this->setup_.check();
    for (std::size_t index = 0; index < levels_.size(); ++index) {
      LinearModel<T>& model = levels_.model(index);
      model.loss.loss = problem.loss;
      model.background = static_cast<T>(problem.background);
    }
    const T shift = std::isfinite(least) && least < 0 ? static_cast<T>(-least) : 0;
    prior_.use_on(levels_, this->options_.smoothing.value_or(0), SlopePenalty<T>().gamma, shift);
    return this->prepare_levels();
  }

  Summary solve(const Request<T>& request) override {
    if (const Status status = check_request(request, levels_[0].shape, data_shape()); !status) {
      return refusal(status);
    }
    Run<T> run(this->options_, request.on_progress);
    LinearModel<T>& finest = levels_.model(0);
    finest.data = Measurements<T>(request.data);
    const Survey found = survey(team_, finest.data);
    if (found.usable == 0)
      return refusal(failure(Error::invalid_argument, "no measurement is finite"));
    const Loss loss = finest.loss.loss;
    run.summary.non_finite = static_cast<std::size_t>(found.non_finite);
    run.summary.negative =
        static_cast<std::size_t>(found.negative + (loss == Loss::smart ? found.zero : 0));
    run.summary.smoothing = this->options_.smoothing;

    const double mean = (found.sum - found.negative_sum) / found.usable;
    const T floor = std::max(static_cast<T>(mean) * epsilon<T>, tiny<T>);
    if (loss != Loss::squares) finest.data.floor = loss == Loss::smart ? floor : 0;
    finest.loss.floor = floor;
    load_coarse_data(found.usable);
    if (loss == Loss::squares && !this->setup_.interior()) {
      // What the data does not see keeps its start, so that is 0, or as near as a bound allows.
      const T flat = this->flat_start(0) == 0 ? 0 : this->flat_start(level_for(mean) / 1000);
      return this->minimise(request, run, flat, 0);
    }
    const T flat = this->flat_start(level_for(std::max(mean - finest.background, mean / 100)));
    return this->minimise(request, run, flat, std::abs(flat) * epsilon<T>);
  }

  Status verify() { return levels_.check_adjoint(); }

 private:
  const Shape& data_shape() const { return levels_.graph().root(0).shape; }

  /// The constant x whose prediction has the given mean; 1 if there is none.
  double level_for(double mean) {
    const Level<T>& level = levels_[0];
    const Space<T> data{&team_, data_shape().size(), {}, 0};
    fill_array(team_, level.x, level.space.size, T{1});
    levels_.model(0).op->forward(level.x, level.state);
    levels_.work += 0.5;
    const auto constant = static_cast<T>(mean * static_cast<double>(data.size) /
                                         Vectors<T>::total(data, level.state));
    return std::isfinite(constant) && constant > 0 ? constant : 1;
  }

  /// A coarse measurement is the mean of those around it that are there. Its weight makes up for
  /// their number, so that each level's objective has the size of a sum over its grid.
  void load_coarse_data(double usable) {
    levels_.restrict_data(0.0);
    for (std::size_t index = 1; index < levels_.size(); ++index) {
      const LinearModel<T>& finer = levels_.model(index - 1);
      LinearModel<T>& model = levels_.model(index);
      const double coarse_usable = survey(team_, model.data).usable;
      model.loss_weight = std::ldexp(finer.loss_weight * usable / coarse_usable,
                                     -levels_[index - 1].to_coarser.coarsened_axes());
      model.loss.floor = finer.loss.floor;
      usable = coarse_usable;
    }
  }
  SlopePrior<T> prior_;
};

}  // namespace
}  // namespace detail

template <class T>
std::size_t workspace_bytes(const InverseProblem<T>& problem, const Options& options) {
  return detail::size_plan<detail::InversePlan<T>>(problem, options);
}

template <class T>
Result<Solver<T>> plan(const InverseProblem<T>& problem, const Options& options,
                       Workspace workspace) {
  return detail::make_plan<T, detail::InversePlan<T>>(problem, options, workspace);
}

template <class T>
Status check_adjoint(const InverseProblem<T>& problem, const Options& options,
                     Workspace workspace) {
  return detail::verify_plan<T, detail::InversePlan<T>>(problem, options, workspace);
}

#define INSTANTIATE(T)                                                                  \
  template std::size_t workspace_bytes(const InverseProblem<T>&, const Options&);       \
  template Result<Solver<T>> plan(const InverseProblem<T>&, const Options&, Workspace); \
  template Status check_adjoint(const InverseProblem<T>&, const Options&, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
