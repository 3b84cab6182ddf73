// The first pass of a smoothed deconvolution. It climbs from the coarsest grid to the finest, and
// on the way fits the penalty's stiffness and the bound around stars to the image as it takes
// shape.
#pragma once

#include <optional>

#include "deconvolution/local_stiffness.hpp"
#include "deconvolution/star_floor.hpp"

namespace mlbpgd::detail {

template <class T>
class Draft {
 public:
  /// `frame` is the measured part of the finest grid, and `voxel` is from voxel_shape().
  Draft(Team& team, ModelHierarchy<T>& levels, const Psf<T>& psf, const Region& frame,
        const PerAxis& voxel, Arena& arena);

  LocalStiffness<T>& stiffness() { return stiffness_; }
  const LocalStiffness<T>& stiffness() const { return stiffness_; }
  void carve_scratch(Arena& arena);

  /// The levels hold the data, and take conjugate steps. Leaves the draft in the finest x; false
  /// if it was interrupted before it had the detail of the data.
  bool make(const ImageFacts<T>& facts, double weight, Run<T>& run);

 private:
  void take_steps(std::size_t level, double work, Run<T>& run);
  void move_up_to(std::size_t level, const ImageFacts<T>& facts);

  ModelHierarchy<T>& levels_;
  LocalStiffness<T> stiffness_;
  std::optional<StarFloor<T>> floor_;
  bool glaring_ = false;
};

}  // namespace mlbpgd::detail
