// Repeats the cycle until a stopping rule is met, and keeps the caller informed.
#pragma once

#include <optional>

#include "core/system.hpp"
#include "mlbpgd/function_ref.hpp"
#include "mlbpgd/solver.hpp"
#include "solver/multilevel/cycle.hpp"

namespace mlbpgd::detail {

/// The most that an iteration may lower the objective, and move the image, once they have settled.
struct Settled {
  double decrease;
  double move;
};

struct StoppingRule {
  int iterations;
  double tolerance;
  /// If set, the tolerance applies to this certificate of optimality instead of the decrease.
  FunctionRef<double()> gap = {};
  /// The tolerance grows by this share of itself with each iteration, to cut a long, slow tail.
  double growth = 0;
  /// If set, it takes the place of the tolerance's share of the objective.
  std::optional<Settled> settled = {};
  /// If above 0: a typical |x|, and a solve has converged only if it is critical too.
  double size = 0;
  /// Whether a solve that is not then critical goes on, for as long as steps lower the objective.
  bool persists = true;

  /// This rule with whatever the options set.
  StoppingRule overridden_by(const Options& options) const {
    StoppingRule rule = *this;
    rule.iterations = options.iterations.value_or(iterations);
    rule.persists = !options.tolerance && !options.paper_problem;
    if (!options.tolerance) return rule;
    rule.tolerance = *options.tolerance;
    rule.growth = 0;
    rule.settled.reset();
    return rule;
  }
};

/// The clock, the callback and the summary of one call of solve().
template <class T>
class Run {
 public:
  Run(const Options& options, ProgressCallback<T> on_progress)
      : time_limit_(options.time_limit), deadline_(options.time_limit), on_progress_(on_progress) {}

  /// Iterates a cycle that has begun. `image` is what the callback sees of the finest x. If it is
  /// empty the iterations are preparation, and are neither counted nor shown as such.
  Stop minimise(Hierarchy<T>& levels, Cycle<T>& cycle, const StoppingRule& rule,
                View<const T> image);

  /// For a solve that counts its own iterations: tells the callback of one, and the summary of all.
  void show(Hierarchy<T>& levels, int iteration, View<const T> image, bool corrected = false);
  void conclude(Hierarchy<T>& levels, Stop stop, int iterations, int corrections);

  /// Asks the clock and the callback during preparation. Once false, it stays false for this
  /// part of the solve.
  bool keep_going(Hierarchy<T>& levels);

  /// Lets the next part of the solve use this share of the time that is left.
  void allow_share_of_time(double share);
  bool interrupted() const { return interruption_.has_value(); }
  std::optional<Stop> interruption() const { return interruption_; }

  /// Moves the hierarchy's count of work into the summary.
  void collect_work(Hierarchy<T>& levels);

  Summary finish();

  Summary summary;
  /// The caller sets the tile; the rest is filled in.
  Progress<T> progress;
  /// What a hierarchy's unit of work is worth, if it covers only part of the image.
  double work_scale = 1;
  /// Turns the finest level's value into the problem's objective.
  double objective_scale = 1;

 private:
  bool report(Hierarchy<T>& levels);
  double seconds() const;

  double began_ = clock_seconds();
  double time_limit_;
  double deadline_;
  ProgressCallback<T> on_progress_;
  std::optional<Stop> interruption_;
};

}  // namespace mlbpgd::detail
