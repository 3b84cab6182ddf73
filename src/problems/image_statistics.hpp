// Quick looks at a frame, which steer the search for the smoothing weight.
#pragma once

#include <array>

#include "problems/deconvolver.hpp"

namespace mlbpgd::detail {

/// How much the frame varies over `lags` pixels beyond what white noise explains.
template <class T>
double activity(const Frame<T>& frame, const Index& lags);

struct Noise {
  /// Of white noise; less than that of correlated noise.
  double variance = 0;
  /// The axes along which neighbours share their noise, as after resampling or compression.
  std::array<bool, max_rank> correlated{};
};

template <class T>
Noise estimate_noise(const Frame<T>& frame);

}  // namespace mlbpgd::detail
