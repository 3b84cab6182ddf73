// The scaled, translated simplex Δ(l, S) = {x ≥ l, Σx = S}.
#pragma once

#include "solver/feasible_set.hpp"

namespace mlbpgd::detail {

/// Scales the slack x − l, which must be positive, so that x has the set's total.
template <class T>
void scale_to_total(const Space<T>& space, T* x);

/// The least entry of `values`.
template <class T>
double least_entry(const Space<T>& space, const T* values);

}  // namespace mlbpgd::detail
