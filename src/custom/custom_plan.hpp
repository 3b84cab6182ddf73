// What the plans of ConvexProblem and InverseProblem share.
#pragma once

#include <array>
#include <optional>

#include "custom/level_constraints.hpp"
#include "model/model_levels.hpp"
#include "plan/planning.hpp"
#include "solver/steps/calibrated_steps.hpp"

namespace mlbpgd::detail {

/// The members that both problems have, and the geometry chosen for them.
template <class T>
struct CustomSetup {
  template <class Problem>
  CustomSetup(const Problem& problem, Geometry chosen)
      : shape(problem.shape),
        constraints(problem.constraints),
        relative_smoothness(problem.relative_smoothness),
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
  bool coarse_grids;
  Geometry geometry;
};

template <class T>
class CustomPlan : public WorkspacePlan<T> {
 protected:
  CustomPlan(const CustomSetup<T>& setup, const Options& options, Arena& arena);

  /// As callbacks that serve coarse grids were promised.
  Coarsening coarsening() const;
  /// Fills in the domain and the steps of a level that has its shape.
  void describe(LevelSpec<T>& spec, Arena& arena) const;
  /// `step` is what the level's objective gives as safe_step().
  void link_step(std::size_t index, double& step);
  Status prepare_levels();

  /// A constant strictly inside the bounds, near `typical` where they leave a choice. On a bound f
  /// may be too steep for any step, and a gradient of the wrong sign looks like a minimum.
  T flat_start(double typical) const;
  Summary minimise(const Request<T>& request, Run<T>& run, T flat, T margin);

  CustomSetup<T> setup_;
  Options options_;
  Team team_;
  ModelLevels<T> levels_;

 private:
  LevelTable level_rows() const final { return levels_.table(); }

  std::array<CalibratedSteps<T>, max_levels> calibrations_{};
};

}  // namespace mlbpgd::detail
