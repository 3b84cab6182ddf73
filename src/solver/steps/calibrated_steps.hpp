// Measures the step 1/L of an objective that does not know it, and then lets a smoother work.
#pragma once

#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

template <class T>
class CalibratedSteps final : public Smoother<T> {
 public:
  /// Takes the place of the level's smoother. `step` is what its objective gives as safe_step().
  void wrap(Level<T>& level, double& step) {
    inner_ = level.smoother;
    step_ = &step;
    level.smoother = this;
  }

  bool step(Level<T>& level) override;
  void interrupt() override { inner_->interrupt(); }
  void reset() override;

 private:
  Smoother<T>* inner_ = nullptr;
  double* step_ = nullptr;
  bool measured_ = false;
};

}  // namespace mlbpgd::detail
