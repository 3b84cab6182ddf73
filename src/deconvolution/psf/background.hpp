// The sloping level around a point, fitted so that other points do not lift it.
#pragma once

#include <cstddef>

#include "core/arena.hpp"
#include "deconvolution/psf/ellipsoid.hpp"

namespace mlbpgd::detail {

/// The share of a normal distribution.
inline constexpr double within_one_deviation = 0.6827;

/// The value with that share of the others below it; 0 of none. It reorders them.
float quantile(float* values, std::size_t count, double share);

/// Pixels, with their offsets from some centre.
struct Samples {
  Samples() = default;
  Samples(std::size_t room, Arena& arena);

  /// Replaces them by the known pixels of `box` that lie from `inner` to `outer` FWHMs from the
  /// centre, thinned out to fit. Returns the number of pixels that each stands for.
  double gather(const View<const float>& volume, const Region& box, const PerAxis& centre,
                const Ruler& ruler, double inner, double outer);

  std::size_t capacity = 0;
  std::size_t count = 0;
  std::array<float*, max_rank> offsets{};
  float* values = nullptr;
  float* spare = nullptr;
};

struct Background {
  double at(double z, double y, double x) const {
    return level + slopes[0] * z + slopes[1] * y + slopes[2] * x;
  }

  double level = 0;
  PerAxis slopes{};
  /// The standard deviation about the fit, and the part of it that changes from pixel to pixel.
  double scatter = 0;
  double noise = 0;
};

Background fit_background(const Samples& samples, double least_noise);

}  // namespace mlbpgd::detail
