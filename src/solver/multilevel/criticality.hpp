// The constrained criticality measure χ = |min ⟨g, d⟩ over x + d in the set|. It is 0 exactly at a
// minimiser, where the gradient itself need not vanish.
#pragma once

#include "mlbpgd/options.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// χ would be infinite if an entry could move without limit, so where a bound is missing the entry
/// moves by `open_move`.
template <class T>
double criticality(const Space<T>& space, const T* x, const T* gradient, double open_move = 1);

/// The paper's condition χ_coarse ≥ κ·χ and χ ≥ ε. It overwrites the coarse level.
template <class T>
bool criticality_carries_over(const Options& options, Level<T>& fine, Level<T>& coarse);

}  // namespace mlbpgd::detail
