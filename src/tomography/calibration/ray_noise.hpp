// The noise of one ray.
#pragma once

#include <algorithm>
#include <cmath>

#include "mlbpgd/summary.hpp"

namespace mlbpgd::detail {

/// Noise goes this far once in a thousand million rays.
inline constexpr double spike_deviations = 6;

struct RayNoise {
  Noise measured;
  /// No variance is taken to be less: pixels model even clean data only so well.
  double least_variance = 0;

  double variance(double value) const {
    return std::max(measured.gain * (value - measured.offset), least_variance);
  }
  double deviation(double value) const { return std::sqrt(variance(value)); }
};

}  // namespace mlbpgd::detail
