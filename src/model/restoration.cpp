#include "model/restoration.hpp"

#include <algorithm>

#include "core/precision.hpp"
#include "model/step_size.hpp"
#include "plan/planning.hpp"

namespace mlbpgd::detail {
namespace {

/// What each level of the coarse start may spend. Solving it much further would fit noise.
constexpr double start_work = 3.05;
constexpr double most_start_steps = 20;

}  // namespace

template <class T>
Status Restoration<T>::check(const Prior<T>& prior, const Options& options) {
  const PriorKind<T>* kind = prior.parts().kind;
  if (kind == nullptr) return {};
  if (options.smoothing != 0.0) return kind->check(prior.parts());
  return failure(Error::invalid_argument,
                 "a prior was chosen, but the smoothing is 0, as in preset paper");
}

template <class T>
std::size_t Restoration<T>::halo(const Prior<T>& prior) {
  return prior.parts().kind == nullptr ? 0 : prior.parts().kind->halo();
}

template <class T>
void Restoration<T>::build(const Stages<T>& stages, const Coarsening& rule, const PerAxis& voxel,
                           FunctionRef<void(LevelSpec<T>&)> describe, Arena& arena) {
  const Options& options = levels_.options();
  const Stage<T>& root = stages.root();
  const Spread spread = root.kind->spread(root);
  const auto with_steps = [&](LevelSpec<T>& spec, double cost) {
    describe(spec);
    spec.steps = options.step_rule == StepRule::conjugate ? 5 : 10;
    spec.start_steps = static_cast<int>(std::min(most_start_steps, start_work / cost));
    spec.patience = 32;
    // A blur passes smooth error best, so only a penalty can make that the slowest to go.
    if (options.smoothing == 0.0 && conjugate_after_coarse_start(options)) spec.patience.reset();
  };
  levels_.build(stages, rule, with_steps, arena);
  opaque_ = spread.opaque;
  if (options.smoothing != 0.0) default_.emplace(levels_, spread, voxel);
}

template <class T>
void Restoration<T>::carve(Arena& arena) {
  if (default_) default_->carve_scratch(arena);
  if (prior_.kind != nullptr) scratch_ = arena.take<T>(prior_.kind->scratch(prior_, levels_[0]));
  levels_.carve(arena);
}

template <class T>
void Restoration<T>::set_spread(const Spread& spread) {
  if (default_) default_->set_spread(spread);
}

template <class T>
double Restoration<T>::weight() const {
  const Options& options = levels_.options();
  if (options.smoothing || !default_) return options.smoothing.value_or(0);
  return default_->rule().automatic_weight() * sharpness_factor(options);
}

template <class T>
double Restoration<T>::weight_for(const ImageFacts<T>& facts) const {
  return facts.scale == 0 ? levels_.options().smoothing.value_or(0) : weight();
}

template <class T>
Status Restoration<T>::solve(const Part<T>& part, Run<T>& run) {
  choose_steps(part.facts);
  if (prior_.kind != nullptr) {
    default_->fit(part.facts, weight() * prior_.kind->default_share(part.facts, default_->rule()));
    return prior_.kind->solve(prior_, scratch_, *this, part, run);
  }
  if (default_) default_->fit(part.facts, weight());
  descend(part, !opaque_, run);
  return {};
}

template <class T>
void Restoration<T>::choose_steps(const ImageFacts<T>& facts) {
  const Geometry geometry = levels_.geometry();
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    LinearModel<T>& model = levels_.model(index);
    Magnitudes sizes;
    sizes.typical = model.loss.loss == Loss::squares ? facts.level : std::abs(facts.flat);
    if (geometry == Geometry::log_barrier) {
      const Survey found = survey(*model.team, model.data);
      sizes.total = std::max<double>(
          model.loss_weight * (found.sum + found.usable * model.data.offset), facts.scale);
    }
    levels_.use_steps_on(index, levels_.options().step_rule, geometry);
    // With such weights, the squares too curve as KL does at a typical pixel.
    model.step = safe_step(geometry, Loss::poisson, sizes);
  }
}

template <class T>
void Restoration<T>::begin(const Part<T>& part, Cycle<T>& cycle, Run<T>& run) {
  const T flat = part.facts.flat;
  if (!part.write_stopgap || run.keep_going(levels_)) {
    if (default_) {
      default_->begin(cycle, run, part.facts, part.write_start);
    } else if (part.write_start) {
      part.write_start();
      levels_.begin_warm(cycle, flat);
    } else {
      levels_.begin_flat(cycle, run, flat);
    }
  }
  if (!part.write_stopgap || !run.interrupted()) return;
  (part.write_start ? part.write_start : part.write_stopgap)();
  levels_.begin_warm(cycle, flat);
}

template <class T>
void Restoration<T>::descend(const Part<T>& part, bool trusted, Run<T>& run,
                             std::optional<int> iterations) {
  const Options& options = levels_.options();
  Cycle<T> cycle(levels_);
  begin(part, cycle, run);
  StoppingRule rule =
      default_ ? default_->rule().stop(part.facts, options.step_rule) : unsmoothed_stop;
  rule = rule.overridden_by(options);
  rule.iterations = iterations.value_or(rule.iterations);
  if (!trusted || !rule.settled)
    rule.size = std::max<double>(std::abs(part.facts.flat), part.facts.scale);
  run.minimise(levels_, cycle, rule, part.image);
}

MLBPGD_INSTANTIATE_CLASS(Restoration)

}  // namespace mlbpgd::detail
