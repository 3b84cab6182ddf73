// The isotropic total variation of a plane, rounded off below a slope of `rounding` as Huber's
// function is, and its proximal map.
#pragma once

#include <cstddef>

#include "core/team.hpp"

namespace mlbpgd::detail {

template <class T>
class TotalVariation {
 public:
  Team* team = nullptr;
  std::size_t rows = 0;
  std::size_t columns = 0;
  double rounding = 0;
  /// The dual variable: two images, which last from one denoise() to the next.
  T* across = nullptr;
  T* down = nullptr;

  double value(const T* image) const;

  void forget() const;
  /// Approaches the minimum of ½‖out − noisy‖² + weight·value(out) between the bounds, in rounds of
  /// projected ascent on the dual problem.
  void denoise(const T* noisy, double weight, T lower, T upper, int rounds, T* out) const;
};

}  // namespace mlbpgd::detail
