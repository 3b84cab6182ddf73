#include "model/draft/draft.hpp"

#include <algorithm>

#include "core/precision.hpp"
#include "model/blurred_levels.hpp"

namespace mlbpgd::detail {
namespace {

// The units of work for each round of steps.
constexpr double coarse_work = 4;
constexpr double finest_work = 4;
/// On a finest level that holds no more detail than the one below it.
constexpr double polishing_work = 1;
/// A source this far above the mean light rules the line search. It calls for steps so long that
/// they stir up the sky, which would pass for detail; so they are limited.
constexpr double glare = 40;
constexpr double longest_step = 4;
constexpr double most_steps = 20;

}  // namespace

template <class T>
Draft<T>::Draft(Team& team, ModelLevels<T>& levels, const Spread& spread, const Region& frame,
                const PerAxis& voxel, Arena& arena)
    : levels_(levels), stiffness_(team, levels, spread, voxel, arena) {
  // Under a haze, the sky around a point is not the scene's.
  const FeasibleSet<T>& domain = levels[0].domain;
  if (spread.compact() && spread.shows_image && domain.lower.exists() && !domain.upper.exists())
    floor_.emplace(as_volume(levels[0].shape), frame, spread.widths);
}

template <class T>
void Draft<T>::carve_scratch(Arena& arena) {
  stiffness_.carve_scratch(arena);
  if (floor_) floor_->carve_scratch(arena);
}

template <class T>
void Draft<T>::take_steps(std::size_t index, double work, Run<T>& run) {
  Level<T>& level = levels_[index];
  const double steps = std::min(work / levels_.model(index).cost, most_steps);
  level.begin();
  if (glaring_) level.step_limit = longest_step;
  for (int step = 0; step + 0.5 < steps; ++step) {
    if (!run.keep_going(levels_) || !level.stepper->step(level)) break;
  }
  level.step_limit = HUGE_VAL;
}

template <class T>
void Draft<T>::move_up_to(std::size_t index, const ImageFacts<T>& facts) {
  Level<T>& level = levels_[index];
  const Level<T>& coarse = levels_[index + 1];
  // The penalty would take the kinks of a linear interpolation for detail.
  Transfer<T>(*level.space.team, level.shape, coarse.shape, Prolongation::cubic)
      .interpolate(coarse.x, level.x);
  level.start_inside(facts.flat - facts.darkness);
  stiffness_.copy_up_to(index);
}

template <class T>
bool Draft<T>::make(const ImageFacts<T>& facts, double weight, Run<T>& run) {
  const bool bounded = levels_[0].domain.lower.exists();
  BlurredLevels<T>::use_steps(levels_, StepRule::conjugate,
                              bounded ? Geometry::entropy : Geometry::euclidean, facts);
  const bool made = climb(facts, weight, run);
  BlurredLevels<T>::use_steps(levels_, levels_.options().step_rule, levels_.geometry(), facts);
  return made;
}

template <class T>
bool Draft<T>::climb(const ImageFacts<T>& facts, double weight, Run<T>& run) {
  const Cycle<T> forget_earlier_steps(levels_);
  const std::size_t coarsest = levels_.size() - 1;
  const std::size_t detail = stiffness_.detail_level();
  Level<T>& finest = levels_[0];
  const Measurements<T>& coarse_data = levels_.model(std::min<std::size_t>(1, coarsest)).data;
  glaring_ = finest.domain.lower.exists() &&
             survey(*finest.space.team, coarse_data).most > glare * facts.level * facts.response;
  finest.domain.lower.source = nullptr;
  stiffness_.begin(facts, weight);
  fill_array(*finest.space.team, levels_[coarsest].x, levels_[coarsest].space.size, facts.flat);
  for (std::size_t index = coarsest + 1; index-- > 0;) {
    if (index < coarsest) move_up_to(index, facts);
    const double work = index > 0 ? coarse_work : detail == 0 ? finest_work : polishing_work;
    take_steps(index, index == coarsest ? HUGE_VAL : work, run);
    if (run.interrupted() && (index > detail || index == coarsest)) return false;
    if (index == 0 && floor_ && floor_->find(finest.x, levels_.model(0), facts)) {
      finest.domain.lower.source = &*floor_;
      finest.start_inside(facts.flat - facts.darkness);
    }
    if (!stiffness_.adapts_on(index)) continue;
    stiffness_.adapt(index, facts);
    if (index > 0) take_steps(index, coarse_work, run);
  }
  stiffness_.copy_down();
  return true;
}

MLBPGD_INSTANTIATE_CLASS(Draft)

}  // namespace mlbpgd::detail
