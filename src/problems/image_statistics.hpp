// Quick looks at a frame, which steer the search for the smoothing weight.
#pragma once

#include <array>

#include "problems/deconvolver.hpp"

namespace mlbpgd::detail {

/// How much the frame varies over `lags` pixels beyond what white noise explains.
template <class T>
double activity(const Frame<T>& frame, const Index& lags);

/// The axes along which neighbours share their noise, as after resampling or compression.
template <class T>
std::array<bool, max_rank> correlated_axes(const Frame<T>& frame);

}  // namespace mlbpgd::detail
