// The paper's stepper: x⁺ = argmin τ⟨∇ψ(x), u⟩ + D_φ(u, x).
#pragma once

#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

template <class T>
class BregmanSteps final : public Stepper<T> {
 public:
  BregmanSteps() = default;
  /// τ starts at step_scale/L. It is halved when a step fails, and if `adaptive` grows after one
  /// that succeeds.
  BregmanSteps(double step_scale, bool adaptive) : step_scale_(step_scale), adaptive_(adaptive) {}

  bool step(Level<T>& level) override;
  void reset() override { factor_ = 1; }

 private:
  double step_scale_ = 1;
  bool adaptive_ = false;
  double factor_ = 1;
};

}  // namespace mlbpgd::detail
