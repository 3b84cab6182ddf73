// Measures the step 1/L of an objective that does not know it, and then lets a stepper work.
#pragma once

#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

template <class T>
class CalibratedSteps final : public Stepper<T> {
 public:
  /// Takes the place of the level's stepper. `step` is what its objective gives as safe_step().
  void wrap(Level<T>& level, double& step) {
    inner_ = level.stepper;
    step_ = &step;
    level.stepper = this;
  }

  bool step(Level<T>& level) override;
  void interrupt() override { inner_->interrupt(); }
  void reset() override;

 private:
  Stepper<T>* inner_ = nullptr;
  double* step_ = nullptr;
  bool measured_ = false;
};

}  // namespace mlbpgd::detail
