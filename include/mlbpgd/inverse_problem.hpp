// A linear model of your own: give A and its transpose, and pick a loss.
#pragma once

#include <cstddef>
#include <optional>

#include "mlbpgd/constraints.hpp"
#include "mlbpgd/export.h"
#include "mlbpgd/lasting_ref.hpp"
#include "mlbpgd/loss.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/solver.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// Minimise loss(b, Ax + background) + smoothing · penalty(x). Solve it with solver->solve(b, x).
/// NaN and infinite measurements are left out. There is no penalty unless Options::smoothing
/// gives its weight. T is float or double.
template <class T>
struct InverseProblem {
  /// Overwrites `out` with A·in, or with Aᵀ·in.
  using Operator = LastingRef<void(View<const T> in, View<T> out, Context<T> context)>;

  /// The constraints start as x ≥ 0.
  InverseProblem(const Shape& unknown_shape, const Shape& measurement_shape, Operator a,
                 Operator a_transposed)
      : shape(unknown_shape), data_shape(measurement_shape), forward(a), adjoint(a_transposed) {
    constraints.lower = 0;
  }

  Shape shape;
  Shape data_shape;
  Operator forward;
  Operator adjoint;
  /// The two KL losses need an A without negative entries, and bounds that keep x ≥ 0.
  Loss loss = Loss::poisson;
  double background = 0;
  Constraints<T> constraints;
  /// Whether the callbacks also serve coarser grids, where x and b both hold local means.
  /// If false, a coarse level applies R·A·P, and conjugate steps use one level unless
  /// Options::levels asks for more.
  bool coarse_grids = false;
  /// L, where the objective is L-smooth relative to the geometry. If empty, each solve measures it.
  std::optional<double> relative_smoothness;
  /// Elements of Context::scratch.
  std::size_t scratch = 0;
  /// The leading axes of the data that are lists, such as views, and so are never halved.
  std::size_t listed_axes = 0;
};

/// The bytes that plan() needs, or 0 if it would refuse the problem. Allocates nothing.
template <class T>
MLBPGD_API std::size_t workspace_bytes(const InverseProblem<T>& problem,
                                       const Options& options = {});

template <class T>
MLBPGD_API Result<Solver<T>> plan(const InverseProblem<T>& problem, const Options& options = {},
                                  Workspace workspace = {});

/// Tests ⟨Ax, y⟩ = ⟨x, Aᵀy⟩ on every level. It needs the workspace of a plan.
template <class T>
MLBPGD_API Status check_adjoint(const InverseProblem<T>& problem, const Options& options = {},
                                Workspace workspace = {});

}  // namespace mlbpgd
