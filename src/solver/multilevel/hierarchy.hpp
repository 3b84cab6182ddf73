// The levels of a problem and their place in the workspace.
#pragma once

#include <array>
#include <cstddef>

#include "core/arena.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/summary.hpp"
#include "solver/multilevel/level.hpp"
#include "solver/steps/bregman_steps.hpp"
#include "solver/steps/conjugate_steps.hpp"

namespace mlbpgd::detail {

/// What a problem says about one level.
template <class T>
struct LevelSpec {
  Shape shape;
  Objective<T>* objective = nullptr;
  FeasibleSet<T> domain;
  /// Elements that the objective needs in Level::state, and as scratch in Objective::aim().
  std::size_t state = 0;
  std::size_t line_scratch = 0;
  /// Bytes that the problem took for this level itself, for the table.
  std::size_t own_bytes = 0;
  /// Options::coarse_steps overrides `steps`.
  int steps = 10;
  int start_steps = 10;
  std::optional<int> patience = 8;
};

/// add() the levels, finest first, then carve(). It points into itself, so it stays where it is.
template <class T>
class Hierarchy {
 public:
  /// `geometry` is not Geometry::automatic, and is defined on the domains.
  Hierarchy(Team& team, const Options& options, Geometry geometry)
      : team_(team), options_(options), geometry_(geometry) {}
  Hierarchy(const Hierarchy&) = delete;
  Hierarchy& operator=(const Hierarchy&) = delete;

  void add(const LevelSpec<T>& spec);

  /// Nothing in the part that this takes outlives a solve, so other hierarchies may share it.
  void carve(Arena& arena);

  /// Changes how a level steps, between solves. The geometry is defined on its domain.
  void use_steps_on(std::size_t index, StepRule rule, Geometry geometry);

  std::size_t size() const { return count_; }
  Level<T>& operator[](std::size_t level) { return levels_[level]; }
  const Level<T>& operator[](std::size_t level) const { return levels_[level]; }
  const Options& options() const { return options_; }
  /// The one that it was made with.
  Geometry geometry() const { return geometry_; }

  /// Without the total.
  LevelTable table() const;

  /// Objectives add their operators' cost here, in units of one fine-level A and one Aᵀ.
  double work = 0;

 private:
  struct Extras {
    std::size_t state = 0;
    std::size_t line_scratch = 0;
    std::size_t bytes = 0;
    BregmanSteps<T> bregman;
    ConjugateSteps<T> conjugate;
  };

  Team& team_;
  const Options& options_;
  Geometry geometry_;
  std::size_t count_ = 0;
  std::array<Level<T>, max_levels> levels_{};
  std::array<Extras, max_levels> extras_{};
};

}  // namespace mlbpgd::detail
