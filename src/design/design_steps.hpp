// The fast preset's stepper on a design's finest level.
#pragma once

#include "design/exchanges.hpp"
#include "design/information.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// First entropy steps with momentum, which need one factorisation each and no line search. Once
/// they have cost as much as a few sweeps of exchanges, those take over and converge linearly.
class DesignSteps final : public Stepper<double> {
 public:
  DesignSteps(Information& information, double step_scale, double tolerance, Arena& arena);

  bool step(Level<double>& level) override;
  void interrupt() override { streak_ = 0; }
  void reset() override;

 private:
  bool multiply(Level<double>& level, double power, double momentum);
  bool exchange(Level<double>& level);

  Information& information_;
  Exchanges exchanges_;
  double step_scale_;
  double tolerance_;
  /// Entropy steps that may still be taken, and that were taken since the momentum was last lost.
  double steps_left_ = 0;
  int streak_ = 0;
  double best_gap_ = 0;
  int futile_rounds_ = 0;
};

}  // namespace mlbpgd::detail
