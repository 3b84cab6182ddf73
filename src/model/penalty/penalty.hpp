// The smoothing penalties. Both are convex, quadratic where the image is calm, and grow only
// linearly across an edge.
#pragma once

#include <array>
#include <cstdint>

#include "core/blocks.hpp"
#include "mlbpgd/view.hpp"
#include "model/penalty/stiffness.hpp"
#include "solver/objective.hpp"

namespace mlbpgd::detail {

enum class PenaltyKind {
  /// (a − b)²/(a + b + γ|a − b|) for each pair of neighbours: the relative difference penalty.
  slope,
  /// √(1 + (u·B² + v·S²/length²)/unit²) − 1 at each pixel, with mirrored edges. The bending B² sums
  /// the squares of all second differences, mixed ones too. The slope S² is half the sum of the
  /// squared differences from the neighbours. u and v are the pixel's stiffness.
  adaptive,
};

template <class T>
struct Penalty {
  /// The image as a volume.
  Shape grid;
  PenaltyKind kind = PenaltyKind::slope;
  double weight = 0;
  /// One over the squared distance between pixels, along each axis of the volume.
  PerAxis axis_factors{1, 1, 1};

  /// PenaltyKind::slope only. The shift is added to each pixel, which must then not be negative.
  T gamma = 2;
  T shift = 0;

  /// PenaltyKind::adaptive only.
  double unit = 1;
  /// In pixels: over this length a slope costs as much as a bend.
  double length = 1;
  const StiffnessCode* stiffness = nullptr;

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
struct AdaptivePenalty {
  static LinePoint along(const Penalty<T>& penalty, Team& team, const T* x, const T* direction,
                         T alpha);
  static void add_gradient(const Penalty<T>& penalty, Team& team, const T* x, T* gradient);
  /// (B/unit)² and (S/length/unit)² on a block.
  static void energies(const Penalty<T>& penalty, const T* x, Block block, T* bending, T* slope);
};

}  // namespace mlbpgd::detail
