// The coarse-correction condition of one level.
#pragma once

#include "mlbpgd/options.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// Then a correction pays only if steps leave smooth error behind: the start has removed what there
/// was, and the correction would cost the steps their momentum.
inline bool conjugate_after_coarse_start(const Options& options) {
  return options.coarse_start && options.step_rule == StepRule::conjugate;
}

template <class T>
class CoarseTrigger {
 public:
  /// Whether `fine` should ask for a correction now.
  bool fires(const Options& options, Level<T>& fine, Level<T>& coarse);

  /// What an iteration gained and cost, for CoarseCondition::payoff.
  void record(const Options& options, bool asked, double decrease, double work);

 private:
  bool worth_trying(const Level<T>& fine);
  bool far_from_last(const Options& options, Level<T>& fine) const;

  bool has_last_ = false;
  int opened_ = 0;
  /// Objective decrease per unit of work in recent plain steps.
  double step_rate_ = 0;
  /// Plain steps since the last try, and how many to take before the next.
  int waited_ = 0;
  int patience_ = 0;
  /// Whether the last try gained more than steps do.
  bool paying_ = false;
};

}  // namespace mlbpgd::detail
