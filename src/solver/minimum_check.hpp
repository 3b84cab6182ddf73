// Whether a solve ended at a minimum. An objective that no longer falls does not show that: it does
// the same under a wrong gradient, or where no step is short enough.
#pragma once

#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// A share of the objective that rounding in a long sum can hide.
template <class T>
inline constexpr double least_tolerance = sizeof(T) == 4 ? 1e-7 : 1e-12;

/// Whether the level's x is critical, as nearly as a stop at this relative decrease can promise.
/// `size` is a typical |x|, above 0, unless x is larger. It interrupts the level's steps.
template <class T>
bool is_minimum(Level<T>& level, double size, double tolerance);

}  // namespace mlbpgd::detail
