#include "solver/steps/calibrated_steps.hpp"

#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

constexpr double factor = 4;
constexpr int most_trials = 60;

/// The longest step, to a factor, that brings half the decrease the gradient promises; for a
/// quadratic, the exact one does. 0 if no step promises more than rounding can hide.
template <class T>
double measure_step(Level<T>& level) {
  const double resolution = 16 * std::numeric_limits<T>::epsilon() * std::abs(level.value);
  double tau = 1;
  double good = 0;
  double good_promise = 0;
  bool shrinking = false;
  for (int trials = 0; trials < most_trials; ++trials) {
    level.geometry->step(level.space, level.x, level.gradient, tau, level.direction);
    const double promise =
        Vectors<T>::dot_difference(level.space, level.gradient, level.x, level.direction);
    if (promise <= resolution) {
      if (shrinking) return tau;
    } else if (level.value - level.evaluate(level.direction) >= promise / 2) {
      if (shrinking) return tau;
      if (promise < 1.5 * good_promise) break;  // the bounds take up any more
      good = tau;
      good_promise = promise;
    } else {
      if (good > 0) break;
      shrinking = true;
    }
    tau = shrinking ? tau / factor : tau * factor;
  }
  return good;
}

}  // namespace

template <class T>
void CalibratedSteps<T>::reset() {
  measured_ = false;
  *step_ = 1;
  inner_->reset();
}

template <class T>
bool CalibratedSteps<T>::step(Level<T>& level) {
  if (!measured_) {
    level.update_gradient();
    const double step = measure_step(level);
    level.evaluate(level.x);
    measured_ = step > 0;
    if (measured_) *step_ = step;
    inner_->reset();
  }
  return inner_->step(level);
}

MLBPGD_INSTANTIATE_CLASS(CalibratedSteps)

}  // namespace mlbpgd::detail
