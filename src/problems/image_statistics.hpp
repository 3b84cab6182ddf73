// Quick looks at a frame, which steer the search for the smoothing weight.
#pragma once

#include <array>
#include <cstdint>

#include "problems/deconvolver.hpp"

namespace mlbpgd::detail {

/// How much the frame varies over `lags` pixels beyond what white noise explains.
template <class T>
double activity(const Frame<T>& frame, const Index& lags);

struct Noise {
  /// Of the white noise that has the same power in fine detail.
  double variance = 0;
  /// Holdout::patch_bits for as far as neighbours share it, as after resampling or compression.
  std::array<std::uint32_t, max_rank> patch_bits{};
};

template <class T>
Noise estimate_noise(const Frame<T>& frame);

}  // namespace mlbpgd::detail
