#include "model/prior/default_prior.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "model/penalty/byte_float.hpp"
#include "model/prior/pilot.hpp"
#include "model/prior/stiffness.hpp"

namespace mlbpgd::detail {
namespace {

/// In multiples of the pilot's objective. The penalty would make a worse start slow to recover.
constexpr double worst_start = 1.5;

/// Beside the loss's. Conjugate steps take about the root of the range of curvatures for each
/// digit, and up to here that is less than a V-cycle's work.
constexpr double stiff_curvature = 16;
/// Conjugate steps need about this many to gather the momentum that a correction takes from them.
constexpr int steps_for_momentum = 12;
/// So many V-cycles leave as little smooth error as a climb from the coarsest grid and one more.
constexpr int cycles_for_a_coarse_start = 3;

}  // namespace

template <class T>
DefaultPrior<T>::DefaultPrior(ModelLevels<T>& levels, const Spread& spread, const PerAxis& voxel)
    : levels_(levels), spread_(spread), voxel_(voxel) {
  // Under a haze, the sky around a point is not the scene's. And the paper has no bound but 0.
  const FeasibleSet<T>& domain = levels[0].domain;
  if (spread.compact() && spread.shows_image && domain.lower.exists() && !domain.upper.exists() &&
      !levels.options().paper_problem)
    floor_.emplace(as_volume(levels[0].shape), spread.widths);
}

template <class T>
void DefaultPrior<T>::carve_scratch(Arena& arena) {
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    Level<T>& level = levels_[index];
    stiffness_[index] = arena.take<std::uint8_t>(level.space.size);
    level.nearly_quadratic = true;
    const bool even = spread_.compact() && spread_.even;
    scalings_[index].attach(level, even ? nullptr : arena.take<std::uint8_t>(level.space.size));
  }
  if (floor_) floor_->carve_scratch(arena);
}

template <class T>
void DefaultPrior<T>::restrict_stiffness() {
  for (std::size_t index = 1; index < levels_.size(); ++index) {
    const Level<T>& level = levels_[index];
    const auto read = [fine = stiffness_[index - 1]](Block block, BlockBuffer<T>& buffer) {
      dispatch([&] { ByteFloat::widen(fine + block.begin, block.size, buffer.data()); });
      return static_cast<const T*>(buffer.data());
    };
    Transfer<T>(*level.space.team, levels_[index - 1].shape, level.shape, Prolongation::linear)
        .restrict_point(read, level.x);
    for_blocks(*level.space.team, level.space.size, [&](Block block) {
      const T* means = level.x + block.begin;
      std::uint8_t* codes = stiffness_[index] + block.begin;
#pragma omp simd
      for (std::size_t i = 0; i < block.size; ++i) {
        // NOLINTNEXTLINE(bugprone-incorrect-roundings): not negative, and lround does not vectorise
        codes[i] = static_cast<std::uint8_t>(means[i] + T{0.5});
      }
    });
  }
}

template <class T>
void DefaultPrior<T>::fit(const ImageFacts<T>& facts, double weight) {
  const PenaltyRule rule = this->rule();
  const PenaltyRule::Scales scales = rule.scales(facts, weight);
  Level<T>& finest = levels_[0];
  AdaptivePenalty<T> penalty;
  penalty.grid = as_volume(finest.shape);
  penalty.weight = scales.weight;
  for (std::size_t axis = 0; axis < max_rank; ++axis)
    penalty.axis_factors[axis] = rule.lengths()[axis] * rule.lengths()[axis];
  penalty.shift = static_cast<T>(least_light * facts.level) - facts.darkness;
  penalty.flat = facts.flat;
  penalty.unit = scales.unit;
  penalty.bending = prior_constants().bending;
  penalty.quadratic = prior_constants().quadratic;
  penalty.entropy = finest.domain.lower.exists() ? scales.entropy : 0;
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    penalty.coarsen(levels_[index].shape);
    penalty.stiffness = stiffness_[index];
    penalties_[index] = penalty;
    use_own_penalty(index);
    scalings_[index].set_light(facts);
  }

  finest.vacate();
  make_pilot(finest, levels_.model(0), spread_, facts);
  read_stiffness(finest, levels_.model(0), penalties_[0], facts, scales.variance, stiffness_[0]);
  const bool raised = floor_ && floor_->fit(finest, facts.darkness);
  finest.domain.lower.source = raised ? &*floor_ : nullptr;
  for (std::size_t index = 0; index < levels_.size() && scalings_[index].needs_coverage();
       ++index) {
    Level<T>& level = levels_[index];
    if (index > 0) {
      level.vacate();
      Transfer<T>(*level.space.team, levels_[index - 1].shape, level.shape, Prolongation::linear)
          .restrict_gradient(levels_[index - 1].gradient, level.gradient);
    }
    scalings_[index].set_coverage(level.gradient);
  }
  restrict_stiffness();
}

template <class T>
void DefaultPrior<T>::use_own_penalty(std::size_t level) {
  const AdaptivePenalty<T>& penalty = penalties_[level];
  levels_.model(level).penalty = &penalty;
  scalings_[level].set_curvature({penalty.greatest_curvature(), 0, penalty.weight * penalty.entropy,
                                  penalty.shift, penalty.stiffness});
}

template <class T>
void DefaultPrior<T>::replace(std::size_t level, const Penalty<T>& penalty,
                              const PenaltyCurvature& curvature) {
  levels_[level].domain.lower.source = nullptr;
  levels_.model(level).penalty = &penalty;
  scalings_[level].set_curvature(curvature);
}

template <class T>
void DefaultPrior<T>::scale_coarse_penalties(double factor) {
  for (std::size_t index = 1; index < levels_.size(); ++index) {
    penalties_[index].weight *= factor;
    use_own_penalty(index);
  }
}

template <class T>
Differences DefaultPrior<T>::unit_differences(std::size_t level) const {
  Differences unit{penalties_[0].grid, 1, {}};
  for (std::size_t axis = 0; axis < max_rank; ++axis)
    unit.axis_factors[axis] = 1 / (voxel_[axis] * voxel_[axis]);
  for (std::size_t index = 1; index <= level; ++index) unit.coarsen(levels_[index].shape);
  return unit;
}

template <class T>
double DefaultPrior<T>::calm_stiffness() const {
  return penalties_[0].weight * std::pow(rule().width() / penalties_[0].unit, 2);
}

template <class T>
bool DefaultPrior<T>::try_start(Cycle<T>& cycle, T flat, FunctionRef<void()> write_start) {
  Level<T>& finest = levels_[0];
  Team& team = *finest.space.team;
  levels_.begin_warm(cycle, flat);
  const double of_pilot = finest.value;
  copy_array<T>(team, finest.x, finest.space.size, finest.direction);
  write_start();
  levels_.begin_warm(cycle, flat);
  if (finest.value <= worst_start * of_pilot || levels_.options().iterations == 0) return true;
  copy_array<T>(team, finest.direction, finest.space.size, finest.x);
  return false;
}

// Steps alone are slow where the objective's curvature spans a wide range: from rough to smooth
// under a stiff penalty, from smooth to rough under a haze, and from the measured parts to the
// gaps.
template <class T>
void DefaultPrior<T>::begin(Cycle<T>& cycle, Run<T>& run, const ImageFacts<T>& facts,
                            FunctionRef<void()> write_start) {
  const bool started = write_start && try_start(cycle, facts.flat, write_start);
  const Options& options = levels_.options();
  const bool stiff = scalings_[0].curvature().greatest * facts.level > stiff_curvature;
  const bool needs_levels =
      levels_.size() > 1 && (stiff || !spread_.compact() || !spread_.even || !facts.complete);
  const bool from_flat = !started && (options.start || (needs_levels && options.coarse_start));
  const bool climbs = from_flat && options.coarse_start;
  levels_[0].opening_cycles = !needs_levels ? 0 : climbs ? 1 : cycles_for_a_coarse_start;
  levels_[0].patience = needs_levels ? std::optional(steps_for_momentum) : std::nullopt;
  if (from_flat) return levels_.begin_flat(cycle, run, facts.flat);
  if (!started) levels_.begin_warm(cycle, facts.flat);
}

MLBPGD_INSTANTIATE_CLASS(DefaultPrior)

}  // namespace mlbpgd::detail
