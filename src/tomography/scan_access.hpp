// What a job needs to know of a scan's plan, beyond the public interface.
#pragma once

#include "core/solver_access.hpp"
#include "mlbpgd/tomography.hpp"

namespace mlbpgd::detail {

/// ScanMethod::iterative only if that leaves the choice to the counts of each sinogram.
template <class T>
ScanMethod method_for(const Tomography<T>& problem, const Options& options);

template <class T>
Plan<T>& plan_of(Solver<T>& solver) {
  Plan<T>* plan = SolverAccess::detach(solver);
  solver = SolverAccess::own<T>(plan);
  return *plan;
}

/// After a solve: what was found in one slice of the slab, and its share of the objective and time.
template <class T>
Summary findings_in(const Plan<T>& plan, std::size_t slice);

/// Writes the rays of one slice as they would be fitted: after all repairs, and NaN where they are
/// left out.
template <class T>
Status mend_sinogram(Plan<T>& plan, View<const T> data, View<T> mended);

}  // namespace mlbpgd::detail
