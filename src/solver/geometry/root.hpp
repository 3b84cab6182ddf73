// The root of an increasing function of one variable.
#pragma once

#include <cmath>

#include "solver/objective.hpp"

namespace mlbpgd::detail {

/// `function` returns its value and slope, and changes sign in [low, high]. Newton's method starts
/// at `low`; a step that leaves the bracket, or stops shrinking fast, gives way to bisection.
template <class Function>
double find_root(Function&& function, double low, double high, double tolerance) {
  constexpr int most_steps = 200;
  double at = low;
  double last_step = HUGE_VAL;
  double step_before = HUGE_VAL;
  for (int steps = 0; steps < most_steps; ++steps) {
    const LinePoint point = function(at);
    if (std::abs(point.value) <= tolerance) break;
    (point.value < 0 ? low : high) = at;
    double next = at - point.value / point.slope;
    if (!(next > low && next <= high && std::abs(next - at) < step_before / 2)) {
      next = low + (high - low) / 2;
    }
    if (next == at) break;
    step_before = last_step;
    last_step = std::abs(next - at);
    at = next;
  }
  return at;
}

}  // namespace mlbpgd::detail
