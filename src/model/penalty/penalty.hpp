// The smoothing penalty: a weighted sum of terms D²/(M + γ|D|), where D is a difference of nearby
// pixels and M twice their mean. Each term is convex, grows only linearly across an edge, and like
// KL scales linearly with the data, so the weight has no unit.
#pragma once

#include <array>
#include <cstdint>

#include "core/blocks.hpp"
#include "mlbpgd/view.hpp"
#include "solver/objective.hpp"

namespace mlbpgd::detail {

enum class PenaltyOrder {
  slope,      ///< D = a − b for each pair of neighbours: the relative difference penalty.
  curvature,  ///< D is the Laplacian at each pixel, with mirrored edges.
};

template <class T>
struct Penalty {
  /// The image as a volume.
  Shape grid;
  PenaltyOrder order = PenaltyOrder::slope;
  double weight = 0;
  T gamma = 2;
  /// Multiplies the weight of a pair, or a term of the Laplacian, along each axis of the volume.
  std::array<double, max_rank> axis_factors{1, 1, 1};
  /// Added to the pixels in M, which must not be negative.
  T shift = 0;
  /// PenaltyOrder::curvature only: a factor for each pixel's term; see local_weight.hpp.
  const std::uint8_t* local_weights = nullptr;

  /// The weighted penalty at x + α·direction, and its derivative in α.
  LinePoint along(Team& team, const T* x, const T* direction, double alpha) const;
  void add_gradient(Team& team, const T* x, T* gradient) const;

  /// The penalty on a coarser grid that agrees with this one on smooth images.
  Penalty coarsened(const Shape& coarse) const;
};

template <class T>
struct SlopePenalty {
  static LinePoint along(const Penalty<T>& penalty, Team& team, const T* x, const T* direction,
                         T alpha);
  static void add_gradient(const Penalty<T>& penalty, Team& team, const T* x, T* gradient);
};

template <class T>
struct CurvaturePenalty {
  static LinePoint along(const Penalty<T>& penalty, Team& team, const T* x, const T* direction,
                         T alpha);
  static void add_gradient(const Penalty<T>& penalty, Team& team, const T* x, T* gradient);
  /// 1/(1 + the penalty's curvature at each pixel), in the entropy's metric.
  static void damping(const Penalty<T>& penalty, Block block, T* out);
};

}  // namespace mlbpgd::detail
