#include "solver/multilevel/hierarchy.hpp"

#include <algorithm>

#include "core/precision.hpp"

namespace mlbpgd::detail {

template <class T>
void Hierarchy<T>::add(const LevelSpec<T>& spec) {
  Level<T>& level = levels_[count_];
  Extras& extras = extras_[count_];
  extras = {spec.state,
            spec.line_scratch,
            spec.own_bytes,
            BregmanSteps<T>(options_.step_scale, options_.step_rule == StepRule::backtracking),
            {}};
  const double parameter =
      geometry_ == Geometry::polynomial ? options_.polynomial_degree : options_.hypentropy_beta;
  level.shape = spec.shape;
  level.space = {&team_, spec.shape.size(), spec.domain, parameter};
  level.domain = spec.domain;
  level.objective = spec.objective;
  level.start_steps = spec.start_steps;
  level.patience = spec.patience;
  if (count_ > 0) {
    Level<T>& finer = levels_[count_ - 1];
    finer.to_coarser = Transfer<T>(team_, finer.shape, spec.shape, options_.prolongation,
                                   spec.domain.total.has_value());
    const int wanted = options_.coarse_steps[count_ - 1];
    level.steps = wanted > 0 ? wanted : spec.steps;
  }
  use_steps_on(count_++, options_.step_rule, geometry_);
}

template <class T>
void Hierarchy<T>::use_steps_on(std::size_t index, StepRule rule, Geometry geometry) {
  Level<T>& level = levels_[index];
  level.stepper = &extras_[index].bregman;
  if (rule == StepRule::conjugate) level.stepper = &extras_[index].conjugate;
  level.geometry = reference_function(geometry, level.domain);
}

template <class T>
void Hierarchy<T>::carve(Arena& arena) {
  if (options_.coarse_condition != CoarseCondition::payoff) {
    for (std::size_t index = 0; index + 1 < count_; ++index) {
      levels_[index].last_trigger = arena.take<T>(levels_[index].space.size);
      extras_[index].bytes += levels_[index].space.size * sizeof(T);
    }
  }
  const FeasibleSet<T>& fine_set = levels_[0].domain;
  const bool both_sides = levels_[0].to_coarser.has_negative_weights() &&
                          (fine_set.lower.exists() || fine_set.upper.exists());
  // Each level begins in the finer one's `spare`. Its x comes first, so that x is still whole while
  // it is prolonged into the finer level's `direction`.
  std::size_t end = arena.position();
  for (std::size_t index = 0; index < count_; ++index) {
    Level<T>& level = levels_[index];
    Extras& extras = extras_[index];
    const std::size_t size = level.space.size;
    // `gradient` and `spare` trade places.
    const std::size_t scratch = std::max(size, extras.line_scratch);
    level.x = arena.take<T>(size);
    level.gradient = arena.take<T>(scratch);
    level.state = arena.take<T>(extras.state);
    if (index > 0) {
      level.anchor = arena.take<T>(size);
      level.shift = arena.take<T>(size);
      if (both_sides || fine_set.lower.exists()) level.lower = arena.take<T>(size);
      if (both_sides || fine_set.upper.exists()) level.upper = arena.take<T>(size);
    }
    const std::size_t shared = arena.position();
    level.spare = arena.take<T>(scratch);
    level.direction = arena.take<T>(size);
    extras.bytes += std::max(end, arena.position()) - end;
    end = std::max(end, arena.position());
    arena.move_to(shared);
  }
  arena.move_to(end);
}

template <class T>
LevelTable Hierarchy<T>::table() const {
  LevelTable table;
  table.count = count_;
  for (std::size_t index = 0; index < count_; ++index) {
    table.rows[index] = {levels_[index].shape, extras_[index].bytes};
  }
  return table;
}

MLBPGD_INSTANTIATE_CLASS(Hierarchy)

}  // namespace mlbpgd::detail
