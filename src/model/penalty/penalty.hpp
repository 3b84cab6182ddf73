// The smoothing penalties. Both are convex, quadratic where the image is calm, and grow more slowly
// across an edge.
#pragma once

#include <array>
#include <cstdint>

#include "core/blocks.hpp"
#include "mlbpgd/view.hpp"
#include "solver/objective.hpp"

namespace mlbpgd::detail {

enum class PenaltyKind {
  /// (a − b)²/(a + b + γ|a − b|) for each pair of neighbours: the relative difference penalty.
  slope,
  /// √(1 + t) − 1 + quadratic·t/2 + entropy·KL(x + shift, flat + shift) at each pixel, where
  /// t = w·(S² + bending·B²)/unit². The slope S² is half the sum of the squared differences from
  /// the
  /// neighbours, B is the Laplacian, and w is the pixel's stiffness. Edges are mirrored.
  adaptive,
};

template <class T>
struct Penalty {
  /// The image as a volume.
  Shape grid;
  PenaltyKind kind = PenaltyKind::slope;
  double weight = 0;
  /// On each axis's squared differences: one over the squared distance between its pixels.
  PerAxis axis_factors{1, 1, 1};

  /// PenaltyKind::slope only.
  T gamma = 2;
  /// Added to each pixel, which must then not be negative.
  T shift = 0;

  /// PenaltyKind::adaptive only.
  double unit = 1;
  double bending = 0;
  double quadratic = 0;
  double entropy = 0;
  T flat = 1;
  /// ByteFloat codes.
  const std::uint8_t* stiffness = nullptr;

  /// The weighted penalty at x + α·direction, and its derivative in α.
  LinePoint along(Team& team, const T* x, const T* direction, double alpha) const;
  void add_gradient(Team& team, const T* x, T* gradient) const;

  /// PenaltyKind::adaptive only: along a chequerboard, in a calm image whose stiffness is 1.
  double greatest_curvature() const;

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
  /// S² and B on a block, in the image's units.
  static void differences(const Penalty<T>& penalty, const T* x, Block block, T* slope, T* bend);
};

}  // namespace mlbpgd::detail
