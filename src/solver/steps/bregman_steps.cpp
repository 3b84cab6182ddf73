#include "solver/steps/bregman_steps.hpp"

#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

constexpr int most_halvings = 60;
constexpr double growth = 1.5;
/// An adaptive step must bring this share of the decrease that the gradient promises.
constexpr double required_share = 0.25;

}  // namespace

template <class T>
bool BregmanSteps<T>::step(Level<T>& level) {
  level.update_gradient();
  const double base = step_scale_ * level.objective->safe_step();
  const double resolution = std::numeric_limits<T>::epsilon() * std::abs(level.value);
  T* candidate = level.direction;
  for (int halvings = 0; halvings < most_halvings; ++halvings) {
    const double factor = std::ldexp(factor_, -halvings);
    level.geometry->step(level.space, level.x, level.gradient, base * factor, candidate);
    const double value = level.evaluate(candidate);
    const bool needs_promise = adaptive_ || !(value <= level.value);
    const double promised =
        needs_promise ? Vectors<T>::dot_difference(level.space, level.gradient, level.x, candidate)
                      : 0;
    if (value <= level.value && level.value - value >= required_share * promised) {
      copy_array<T>(*level.space.team, candidate, level.space.size, level.x);
      const bool lowered = value < level.value;
      level.moved_to(value);
      factor_ = adaptive_ && lowered ? growth * factor : factor;
      return lowered;
    }
    if (promised <= resolution) break;
  }
  level.evaluate(level.x);
  return false;
}

MLBPGD_INSTANTIATE_CLASS(BregmanSteps)

}  // namespace mlbpgd::detail
