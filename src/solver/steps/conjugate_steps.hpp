// The fast stepper: Polak–Ribière conjugate gradients in the geometry's local metric.
#pragma once

#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

template <class T>
class ConjugateSteps final : public Stepper<T> {
 public:
  bool step(Level<T>& level) override;
  void interrupt() override { has_momentum_ = false; }
  void reset() override { *this = ConjugateSteps(); }

 private:
  bool try_direction(Level<T>& level, double beta);

  bool has_momentum_ = false;
  /// ⟨g, M·g⟩ at the last step.
  double last_product_ = 0;
  /// The recent step length; 0 before the first step.
  double typical_step_ = 0;
};

}  // namespace mlbpgd::detail
