#include "mlbpgd/inverse_problem.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/elementary.hpp"
#include "core/precision.hpp"
#include "core/random.hpp"
#include "custom/own_operator.hpp"
#include "custom/own_plan.hpp"
#include "model/coarse_data.hpp"

namespace mlbpgd {
namespace detail {
namespace {

template <class T>
constexpr T epsilon = std::numeric_limits<T>::epsilon();

template <class T>
OwnSetup<T> setup_for(const InverseProblem<T>& problem, const Options& options) {
  if (options.geometry != Geometry::automatic) return {problem, options.geometry};
  if (problem.loss == Loss::squares && !problem.constraints.sum)
    return {problem, Geometry::euclidean};
  const bool papers = problem.loss == Loss::poisson && options.step_rule == StepRule::constant;
  return {problem, papers ? Geometry::log_barrier : Geometry::entropy};
}

template <class T>
class InversePlan final : public OwnPlan<T> {
  using OwnPlan<T>::levels_;
  using OwnPlan<T>::team_;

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
      : OwnPlan<T>(setup_for(problem, options), options, arena) {
    Shape data_shape = problem.data_shape;
    while (std::optional<LevelSpec<T>> spec = this->next_level(arena)) {
      add_level(problem, *spec, data_shape, arena);
      data_shape = this->halved(data_shape);
    }
    levels_.carve(arena);
  }

  Status prepare(const InverseProblem<T>& problem) {
    const double least = *this->setup_.check();
    for (std::size_t index = 0; index < levels_.size(); ++index) {
      LinearModel<T>& model = levels_.model(index);
      model.loss.loss = problem.loss;
      model.background = static_cast<T>(problem.background);
      model.penalty.shift = std::isfinite(least) && least < 0 ? static_cast<T>(-least) : 0;
    }
    levels_.set_smoothing(this->options_.smoothing.value_or(0));
    return this->prepare_levels();
  }

  Summary solve(const Request<T>& request) override {
    if (const Status status = this->check_request(request, operators_[0].data_shape); !status) {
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
      return this->minimise(request, run, this->flat_start(0), 0);
    }
    const T flat = this->flat_start(level_for(std::max(mean - finest.background, mean / 100)));
    return this->minimise(request, run, flat, std::abs(flat) * epsilon<T>);
  }

  Status verify() {
    Random random;
    const auto draw = [&] { return static_cast<T>(2 * random() - 1); };
    for (std::size_t index = 0; index < levels_.size(); ++index) {
      Level<T>& level = levels_[index];
      OwnOperator<T>& op = operators_[index];
      const Space<T> data{&team_, op.data_shape.size(), {}, 0};
      std::generate_n(level.x, level.space.size, draw);
      std::generate_n(op.y, data.size, draw);
      std::fill_n(level.state, data.size, std::numeric_limits<T>::quiet_NaN());
      std::fill_n(level.gradient, level.space.size, std::numeric_limits<T>::quiet_NaN());
      op.forward(level.x, level.state);
      op.adjoint_of_y(level.gradient);
      const double left = Vectors<T>::dot(data, level.state, op.y);
      const double right = Vectors<T>::dot(level.space, level.x, level.gradient);
      if (!std::isfinite(left + right)) {
        return failure(Error::callback_failed,
                       "on level %zu the %s operator's result is not finite, or not every element "
                       "is overwritten",
                       index, std::isfinite(left) ? "adjoint" : "forward");
      }
      // The size of such a product for a random y.
      const double size = std::sqrt(Vectors<T>::dot(data, level.state, level.state) +
                                    Vectors<T>::dot(level.space, level.gradient, level.gradient));
      if (!(std::abs(left - right) <= (sizeof(T) == 4 ? 1e-4 : 1e-10) * size)) {
        return failure(Error::callback_failed,
                       "on level %zu the adjoint is not the transpose: <Ax, y> is %.7g, but "
                       "<x, A'y> is %.7g",
                       index, left, right);
      }
    }
    return {};
  }

 private:
  void add_level(const InverseProblem<T>& problem, LevelSpec<T> spec, const Shape& data_shape,
                 Arena& arena) {
    const std::size_t index = levels_.size();
    const std::size_t first_byte = arena.position();
    OwnOperator<T>& op = operators_[index];
    op.team = &team_;
    op.apply = problem.forward;
    op.apply_transposed = problem.adjoint;
    op.context = {index, this->scratch_};
    op.shape = spec.shape;
    op.data_shape = data_shape;
    op.y = arena.take<T>(data_shape.size());
    if (index > 0) {
      OwnOperator<T>& finer = operators_[index - 1];
      coarse_data_[index] = arena.take<T>(data_shape.size());
      op.data_transfer =
          Transfer<T>(team_, finer.data_shape, data_shape, Prolongation::linear, true);
      if (!problem.coarse_grids) {
        op.finer = &finer;
        op.transfer = Transfer<T>(team_, finer.shape, spec.shape, Prolongation::linear);
        op.finer_x = arena.take<T>(finer.shape.size());
      }
    }
    spec.own_bytes += arena.position() - first_byte;
    LinearModel<T>& model = levels_.add_model(spec, op, data_shape);
    model.cost = this->cost_of(index);
    this->link_step(model.step);
  }

  /// The constant x whose prediction has the given mean; 1 if there is none.
  double level_for(double mean) {
    const Level<T>& level = levels_[0];
    const Space<T> data{&team_, operators_[0].data_shape.size(), {}, 0};
    fill_array(team_, level.x, level.space.size, T{1});
    operators_[0].forward(level.x, level.state);
    levels_.work += 0.5;
    const auto constant = static_cast<T>(mean * static_cast<double>(data.size) /
                                         Vectors<T>::total(data, level.state));
    return std::isfinite(constant) && constant > 0 ? constant : 1;
  }

  /// A coarse measurement is the mean of those around it that are there. Its weight makes up for
  /// their number, so that each level's objective has the size of a sum over its grid.
  void load_coarse_data(double usable) {
    for (std::size_t index = 1; index < levels_.size(); ++index) {
      const OwnOperator<T>& op = operators_[index];
      const LinearModel<T>& finer = levels_.model(index - 1);
      LinearModel<T>& model = levels_.model(index);
      model.data = restrict_measurements(team_, op.data_transfer, finer.data, T{0},
                                         View<T>(coarse_data_[index], op.data_shape), op.y);
      const double coarse_usable = survey(team_, model.data).usable;
      model.loss_weight = std::ldexp(finer.loss_weight * usable / coarse_usable,
                                     -levels_[index - 1].to_coarser.coarsened_axes());
      model.loss.floor = finer.loss.floor;
      usable = coarse_usable;
    }
  }

  std::array<OwnOperator<T>, max_levels> operators_{};
  std::array<T*, max_levels> coarse_data_{};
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
