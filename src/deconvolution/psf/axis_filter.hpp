// A short filter along one axis of a dense volume.
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/view.hpp"

namespace mlbpgd::detail {

/// out[i] = Σ weights[radius + k] · in[i + k], for k from −radius to radius.
struct AxisFilter {
  static constexpr int most_radius = 16;

  /// Reads the value `shift` further on, from −½ to ½, through a Lanczos window.
  static AxisFilter interpolating(double shift, int radius);
  static AxisFilter gaussian(double deviation);

  /// Writes one plane. Beyond the volume lie zeros.
  void apply(const float* in, const Shape& volume, std::size_t axis, std::size_t plane,
             float* out) const;

  /// The covariance of two filters' outputs, for white noise of variance 1.
  double overlap(const AxisFilter& other) const;

  int radius = 0;
  std::array<float, 2 * most_radius + 1> weights{};
};

}  // namespace mlbpgd::detail
