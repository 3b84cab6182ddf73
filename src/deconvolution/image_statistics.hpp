// Quick looks at a frame, which steer the search for the smoothing weight. They use mean magnitudes
// rather than squares, so that a hot pixel or one bright star does not rule them.
#pragma once

#include <array>
#include <cstdint>

#include "deconvolution/deconvolver.hpp"

namespace mlbpgd::detail {

/// How much the frame varies over the PSF's radii beyond what white noise explains.
template <class T>
double activity(const Frame<T>& frame, const Index& radii);

/// Standard deviations about a given mean.
struct Spread {
  /// From the mean distance, as if the values were Gaussian.
  double robust = 0;
  /// From the squares; much larger in a field of stars.
  double plain = 0;
};

template <class T>
Spread spread_about(const Frame<T>& frame, double mean);

struct Noise {
  /// Of the white noise that has the same power in fine detail.
  double variance = 0;
  /// Holdout::patch_bits for as far as neighbours share it, as after resampling or compression.
  std::array<std::uint32_t, max_rank> patch_bits{};
};

template <class T>
Noise estimate_noise(const Frame<T>& frame);

}  // namespace mlbpgd::detail
