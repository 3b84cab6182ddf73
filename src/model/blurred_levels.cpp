#include "model/blurred_levels.hpp"

#include <algorithm>

#include "core/precision.hpp"
#include "model/step_size.hpp"

namespace mlbpgd::detail {
namespace {

/// What each level of the coarse start may spend. Solving it much further would fit noise.
constexpr double start_work = 3.05;
constexpr double most_start_steps = 20;

}  // namespace

template <class T>
void BlurredLevels<T>::set_step_counts(LevelSpec<T>& spec, double cost, const Options& options) {
  spec.steps = options.step_rule == StepRule::conjugate ? 5 : 10;
  spec.start_steps = static_cast<int>(std::min(most_start_steps, start_work / cost));
  spec.patience = 32;
  // A blur passes smooth error best, so only a penalty can make that the slowest to go.
  if (options.smoothing == 0.0 && conjugate_after_coarse_start(options)) spec.patience.reset();
}

template <class T>
void BlurredLevels<T>::use_steps(ModelLevels<T>& levels, StepRule rule, Geometry geometry,
                                 const ImageFacts<T>& facts) {
  for (std::size_t index = 0; index < levels.size(); ++index) {
    LinearModel<T>& model = levels.model(index);
    Magnitudes sizes;
    sizes.typical = model.loss.loss == Loss::squares ? facts.level : std::abs(facts.flat);
    if (geometry == Geometry::log_barrier) {
      const Survey found = survey(*model.team, model.data);
      sizes.total = std::max<double>(
          model.loss_weight * (found.sum + found.usable * model.data.offset), facts.scale);
    }
    levels.use_steps_on(index, rule, geometry);
    // With such weights, the squares too curve as KL does at a typical pixel.
    model.step = safe_step(geometry, Loss::poisson, sizes);
  }
}

MLBPGD_INSTANTIATE_CLASS(BlurredLevels)

}  // namespace mlbpgd::detail
