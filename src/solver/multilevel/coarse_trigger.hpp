// The coarse-correction condition of one level.
#pragma once

#include "mlbpgd/options.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

template <class T>
class CoarseTrigger {
 public:
  /// Whether `fine` should ask for a correction now.
  bool fires(const Options& options, Level<T>& fine, Level<T>& coarse);

  /// What an iteration gained and cost, for CoarseCondition::payoff.
  void record(bool asked, double decrease, double work);

 private:
  bool worth_trying(const Level<T>& fine);
  bool far_from_last(const Options& options, Level<T>& fine) const;

  bool has_last_ = false;
  /// Objective decrease per unit of work in recent plain steps.
  double step_rate_ = 0;
  /// Plain steps since the last try, and how many to take before the next.
  int waited_ = 0;
  int patience_ = 0;
};

}  // namespace mlbpgd::detail
