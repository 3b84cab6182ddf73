// Puts a plan into a Solver, and takes it out again.
#pragma once

#include "mlbpgd/solver.hpp"

namespace mlbpgd::detail {

struct SolverAccess {
  template <class T>
  static Solver<T> own(Plan<T>* plan) {
    return Solver<T>(plan);
  }

  /// The caller must release() the plan.
  template <class T>
  static Plan<T>* detach(Solver<T>& solver) {
    return solver.plan_.release();
  }
};

}  // namespace mlbpgd::detail
