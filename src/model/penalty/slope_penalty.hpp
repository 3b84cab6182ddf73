// The relative difference penalty: (a − b)²/(a + b + γ|a − b|) for each pair of neighbours. It is
// convex, quadratic where the image is calm, and grows more slowly across an edge.
#pragma once

#include <array>

#include "model/model_hierarchy.hpp"
#include "model/penalty/penalty.hpp"

namespace mlbpgd::detail {

template <class T>
struct SlopePenalty final : Penalty<T>, Differences {
  T gamma = 2;
  /// Added to each pixel, which must then not be negative.
  T shift = 0;

  LinePoint along(Team& team, const T* x, const T* direction, double alpha) const override;
  void add_gradient(Team& team, const T* x, T* gradient) const override;
};

/// The same penalty on every level.
template <class T>
class SlopePrior {
 public:
  /// A weight of 0 leaves the levels without one.
  void use_on(ModelHierarchy<T>& levels, double weight, T gamma, T shift);
  const SlopePenalty<T>& operator[](std::size_t level) const { return penalties_[level]; }

 private:
  std::array<SlopePenalty<T>, max_levels> penalties_{};
};

}  // namespace mlbpgd::detail
