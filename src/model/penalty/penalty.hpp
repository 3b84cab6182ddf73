// The smooth term that a prior adds to one level's objective.
#pragma once

#include "core/team.hpp"
#include "core/volume.hpp"
#include "solver/objective.hpp"

namespace mlbpgd::detail {

template <class T>
class Penalty {
 public:
  /// The weighted penalty at x + α·direction, and its derivative in α.
  virtual LinePoint along(Team& team, const T* x, const T* direction, double alpha) const = 0;
  virtual void add_gradient(Team& team, const T* x, T* gradient) const = 0;

 protected:
  ~Penalty() = default;
};

/// What the penalties on differences between neighbours share.
struct Differences {
  /// The image as a volume.
  Shape grid;
  double weight = 0;
  /// On each axis's squared differences: one over the squared distance between its pixels.
  PerAxis axis_factors{1, 1, 1};

  /// Moves to a coarser grid, so that the penalty stays the same on smooth images.
  void coarsen(const Shape& coarse) {
    const Shape volume = as_volume(coarse);
    // Along a coarsened axis, squared differences and second differences both grow four times.
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (volume[axis] != grid[axis]) axis_factors[axis] /= 4;
    }
    grid = volume;
  }

  /// Of ½‖∇x‖², along a chequerboard.
  double greatest_symbol() const {
    double symbol = 0;
    for (std::size_t axis = 0; axis < max_rank; ++axis)
      symbol += grid[axis] > 1 ? 4 * axis_factors[axis] : 0;
    return symbol;
  }
};

}  // namespace mlbpgd::detail
