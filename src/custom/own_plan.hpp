// What the plans of ConvexProblem and InverseProblem share.
#pragma once

#include <array>
#include <optional>

#include "custom/own_constraints.hpp"
#include "model/model_hierarchy.hpp"
#include "plan/planning.hpp"
#include "solver/steps/calibrated_steps.hpp"

namespace mlbpgd::detail {

/// The members that both problems have, and the geometry chosen for them.
template <class T>
struct OwnSetup {
  template <class Problem>
  OwnSetup(const Problem& problem, Geometry chosen)
      : shape(problem.shape),
        constraints(problem.constraints),
        relative_smoothness(problem.relative_smoothness),
        scratch(problem.scratch),
        coarse_grids(problem.coarse_grids),
        geometry(chosen) {}

  Result<double> check() const;
  /// Whether φ keeps x inside the bounds, so that a start on one would never leave it.
  bool interior() const {
    return geometry == Geometry::entropy || geometry == Geometry::log_barrier;
  }

  Shape shape;
  Constraints<T> constraints;
  std::optional<double> relative_smoothness;
  std::size_t scratch;
  bool coarse_grids;
  Geometry geometry;
};

template <class T>
class OwnPlan : public WorkspacePlan<T> {
 protected:
  OwnPlan(const OwnSetup<T>& setup, const Options& options, Arena& arena);

  /// The next coarser grid; the same one if no axis is long enough.
  Shape halved(const Shape& shape) const;
  /// The next level to add, if there is one, without its objective.
  std::optional<LevelSpec<T>> next_level(Arena& arena) const;
  /// Call once a level is added. `step` is what its objective gives as safe_step().
  void link_step(double& step);
  /// A level's cost beside the finest one's.
  double cost_of(std::size_t index) const;
  Status prepare_levels();

  /// Refuses a request whose arrays do not fit. `data_shape` has no axes if there are no data.
  Status check_request(const Request<T>& request, const Shape& data_shape) const;
  /// A constant inside the bounds, near `typical` where they leave a choice.
  T flat_start(double typical) const;
  Summary minimise(const Request<T>& request, Run<T>& run, T flat, T margin);

  OwnSetup<T> setup_;
  Options options_;
  Team team_;
  ModelHierarchy<T> levels_;
  T* scratch_;

 private:
  LevelTable level_rows() const final { return levels_.table(); }

  std::array<CalibratedSteps<T>, max_levels> calibrations_{};
};

/// Plans the problem only to run P::verify().
template <class T, class P, class Problem>
Status verify_plan(const Problem& problem, const Options& options, Workspace workspace) {
  Result<Solver<T>> solver = make_plan<T, P>(problem, options, workspace);
  if (!solver) return solver.status();
  auto* plan = static_cast<P*>(SolverAccess::detach(*solver));
  const Solver<T> owner = SolverAccess::own<T>(plan);
  return plan->verify();
}

}  // namespace mlbpgd::detail
