// A convex objective of your own, over a box or a simplex.
#pragma once

#include <cstddef>
#include <optional>

#include "mlbpgd/constraints.hpp"
#include "mlbpgd/export.h"
#include "mlbpgd/lasting_ref.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/solver.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// Minimise a smooth convex f(x). Solve it with solver->solve(x). T is float or double.
template <class T>
struct ConvexProblem {
  /// f(x); infinite or NaN where f is not defined.
  using Value = LastingRef<double(View<const T> x, Context<T> context)>;
  /// Overwrites `gradient` with ∇f(x).
  using Gradient = LastingRef<void(View<const T> x, View<T> gradient, Context<T> context)>;

  ConvexProblem(const Shape& unknown_shape, Value objective, Gradient objective_gradient)
      : shape(unknown_shape), value(objective), gradient(objective_gradient) {}

  Shape shape;
  Value value;
  Gradient gradient;
  Constraints<T> constraints;
  /// Whether the callbacks also serve coarser grids. There f must be the same kind of sum over the
  /// grid's points, not multiplied by the area of a cell. If false, a coarse level calls them on
  /// the interpolated point, and conjugate steps use one level unless Options::levels asks for
  /// more.
  bool coarse_grids = false;
  /// L, where f is L-smooth relative to the geometry. If empty, each solve measures it.
  std::optional<double> relative_smoothness;
  /// Elements of Context::scratch.
  std::size_t scratch = 0;
};

/// The bytes that plan() needs, or 0 if it would refuse the problem. Allocates nothing.
template <class T>
MLBPGD_API std::size_t workspace_bytes(const ConvexProblem<T>& problem,
                                       const Options& options = {});

template <class T>
MLBPGD_API Result<Solver<T>> plan(const ConvexProblem<T>& problem, const Options& options = {},
                                  Workspace workspace = {});

/// Compares the gradient with finite differences at feasible points, on every grid that the
/// callbacks serve. It needs the workspace of a plan.
template <class T>
MLBPGD_API Status check_gradient(const ConvexProblem<T>& problem, const Options& options = {},
                                 Workspace workspace = {});

}  // namespace mlbpgd
