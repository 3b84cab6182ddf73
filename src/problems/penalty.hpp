// The relative difference penalty: Σ (a − b)²/(a + b + 2|a − b|) over neighbouring pixels.
// It is convex, spares edges, and like KL scales linearly with the data, so its weight has no unit.
#pragma once

#include <array>

#include "core/team.hpp"
#include "mlbpgd/view.hpp"
#include "solver/objective.hpp"

namespace mlbpgd::detail {

template <class T>
struct Penalty {
  /// The image as a volume.
  Shape grid;
  double weight = 0;
  /// Multiplies the weight along each axis of the volume.
  std::array<double, max_rank> axis_factors{1, 1, 1};
  /// Added to a and b, whose sums must not be negative.
  T shift = 0;

  /// The weighted penalty at x + α·direction, and its derivative in α.
  LinePoint along(Team& team, const T* x, const T* direction, double alpha) const;
  void add_gradient(Team& team, const T* x, T* gradient) const;

  /// The penalty on a coarser grid that agrees with this one on smooth images.
  Penalty coarsened(const Shape& coarse) const;
};

}  // namespace mlbpgd::detail
