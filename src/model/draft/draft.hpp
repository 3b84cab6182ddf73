// The first pass of a smoothed solve. It climbs from the coarsest grid to the finest, and
// on the way fits the penalty's stiffness and the bound around stars to the image as it takes
// shape.
#pragma once

#include <optional>

#include "model/draft/local_stiffness.hpp"
#include "model/draft/star_floor.hpp"

namespace mlbpgd::detail {

template <class T>
class Draft {
 public:
  /// `frame` is the measured part of the finest grid, and `voxel` holds the distances between its
  /// pixels, in units of the least.
  Draft(Team& team, ModelLevels<T>& levels, const Spread& spread, const Region& frame,
        const PerAxis& voxel, Arena& arena);

  LocalStiffness<T>& stiffness() { return stiffness_; }
  const LocalStiffness<T>& stiffness() const { return stiffness_; }
  /// Before the levels are carved.
  void carve_scratch(Arena& arena);

  /// The levels hold the data. Leaves the draft in the finest x; false
  /// if it was interrupted before it had the detail of the data. It takes the same quick steps
  /// whatever the options, so that they do not change the problem.
  bool make(const ImageFacts<T>& facts, double weight, Run<T>& run);

 private:
  bool climb(const ImageFacts<T>& facts, double weight, Run<T>& run);
  void take_steps(std::size_t level, double work, Run<T>& run);
  void move_up_to(std::size_t level, const ImageFacts<T>& facts);

  ModelLevels<T>& levels_;
  LocalStiffness<T> stiffness_;
  std::optional<StarFloor<T>> floor_;
  bool glaring_ = false;
};

}  // namespace mlbpgd::detail
