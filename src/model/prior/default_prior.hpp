// The default prior: a convex penalty on slope and bending, and a floor around bright points.
//
// Both are read from the pilot before anything is solved, by formulas without a threshold. So the
// objective is a continuous function of the data, and no option of the solver changes it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "model/model_levels.hpp"
#include "model/penalty/adaptive_penalty.hpp"
#include "model/prior/penalty_rule.hpp"
#include "model/prior/sky_floor.hpp"
#include "model/prior/step_scaling.hpp"

namespace mlbpgd::detail {

template <class T>
class DefaultPrior {
 public:
  /// `voxel` is as PenaltyRule's.
  DefaultPrior(ModelLevels<T>& levels, const Spread& spread, const PerAxis& voxel);

  /// The maps, which last for one solve. Before the levels are carved.
  void carve_scratch(Arena& arena);
  /// The rule follows it; the levels and the floor's nodes stay as planned.
  void set_spread(const Spread& spread) { spread_ = spread; }
  PenaltyRule rule() const { return {spread_, as_volume(levels_[0].shape), voxel_}; }

  /// Fits every level's penalty, and the finest one's bound, to the data that the levels hold.
  /// Overwrites their arrays, and leaves the pilot in the finest x.
  void fit(const ImageFacts<T>& facts, double weight);
  /// After fit(). Begins from what write_start() puts in the finest x, if it is given and not far
  /// worse than the pilot; else from the coarse grids where they pay, or from the pilot.
  void begin(Cycle<T>& cycle, Run<T>& run, const ImageFacts<T>& facts,
             FunctionRef<void()> write_start = {});

  // After fit(), for a prior that builds on this one.

  /// Gives a level another penalty until the next fit(), and takes the floor away.
  void replace(std::size_t level, const Penalty<T>& penalty, const PenaltyCurvature& curvature);
  /// Its map, which the replacement may overwrite.
  std::uint8_t* stiffness(std::size_t level) { return stiffness_[level]; }
  void scale_coarse_penalties(double factor);
  /// A level's differences in units of the finest one's least pixel, and the weight on half the sum
  /// of their squares that matches the penalty on a calm ground.
  Differences unit_differences(std::size_t level) const;
  double calm_stiffness() const;

 private:
  void use_own_penalty(std::size_t level);
  /// Leaves the pilot in x if the start is no use.
  bool try_start(Cycle<T>& cycle, T flat, FunctionRef<void()> write_start);
  /// Gives each coarser level the local means of the codes, which are those of the logarithm.
  void restrict_stiffness();

  ModelLevels<T>& levels_;
  Spread spread_;
  PerAxis voxel_;
  std::optional<SkyFloor<T>> floor_;
  std::array<std::uint8_t*, max_levels> stiffness_{};
  std::array<AdaptivePenalty<T>, max_levels> penalties_{};
  std::array<StepScaling<T>, max_levels> scalings_{};
};

}  // namespace mlbpgd::detail
