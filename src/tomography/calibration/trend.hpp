// The smooth trend of a profile, with the kinks that the profile clearly has.
#pragma once

#include <cstddef>

#include "core/arena.hpp"

namespace mlbpgd::detail {

/// A smoothing spline whose stiffness gives way where it bends far more than the noise explains.
class Trend {
 public:
  void carve_scratch(std::size_t size, Arena& arena);

  /// Values that are not `trusted` are passed over. The result lasts until the next call.
  const double* fit(const double* values, const bool* trusted, double noise);

 private:
  /// Minimises Σ (trend − value)² + Σ stiffness·(second difference)².
  void solve(const double* values, const bool* trusted);

  std::size_t size_ = 0;
  double* trend_ = nullptr;
  double* stiffness_ = nullptr;
  /// The diagonal of the normal equations, and the two bands beside it.
  double* bands_[3] = {};
};

}  // namespace mlbpgd::detail
