#include "solver/multilevel/coarse_trigger.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "solver/multilevel/criticality.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// ‖Rg‖/‖g‖ is about 2^(−d/2) for a smooth g, so the paper's 0.49 is 98% of that for d = 2.
template <class T>
double kappa(const Options& options, const Level<T>& fine) {
  return options.kappa.value_or(0.98 * std::exp2(-0.5 * fine.to_coarser.coarsened_axes()));
}

template <class T>
bool gradient_is_smooth(Level<T>& fine, double ratio, double least_norm) {
  fine.update_gradient_keeping_old();
  const double norm = std::sqrt(Vectors<T>::dot(fine.space, fine.gradient, fine.gradient));
  return norm > 0 && norm >= least_norm &&
         std::sqrt(fine.to_coarser.restrict_gradient(fine.gradient, nullptr)) >= ratio * norm;
}

}  // namespace

template <class T>
bool CoarseTrigger<T>::fires(const Options& options, Level<T>& fine, Level<T>& coarse) {
  if (options.coarse_condition == CoarseCondition::payoff) return worth_trying(fine);
  if (!far_from_last(options, fine)) return false;
  if (options.coarse_condition == CoarseCondition::criticality &&
      !criticality_carries_over(options, fine, coarse)) {
    return false;
  }
  if (options.coarse_condition == CoarseCondition::gradient_norm &&
      !gradient_is_smooth(fine, kappa(options, fine), options.min_criticality)) {
    return false;
  }
  copy_array<T>(*fine.space.team, fine.x, fine.space.size, fine.last_trigger);
  has_last_ = true;
  return true;
}

template <class T>
bool CoarseTrigger<T>::far_from_last(const Options& options, Level<T>& fine) const {
  if (!has_last_) return true;
  if (fine.domain.total) {  // The paper's design experiment measures ‖x − x̃‖.
    const auto part = [&](const T* weights) {
      return Vectors<T>::dot_difference(fine.space, weights, fine.x, fine.last_trigger);
    };
    return std::abs(part(fine.x) - part(fine.last_trigger)) >= std::pow(options.min_distance, 2);
  }
  // The recursive bounds move between visits; the domain holds both points.
  Space<T> domain = fine.space;
  domain.set = fine.domain;
  return fine.geometry->divergence(domain, fine.x, fine.last_trigger) >= options.min_distance;
}

template <class T>
bool CoarseTrigger<T>::worth_trying(const Level<T>& fine) {
  // Below the top, the level above has already decided that the trip is worth it.
  if (fine.shifted) return true;
  if (opened_ < fine.opening_cycles) {
    ++opened_;
    return true;
  }
  if (!fine.patience) return false;
  if (patience_ == 0) patience_ = *fine.patience;
  if (waited_ < patience_) return false;
  waited_ = 0;
  return true;
}

template <class T>
void CoarseTrigger<T>::record(const Options& options, bool asked, double decrease, double work) {
  const double rate = work > 0 ? decrease / work : 0;
  if (asked) {
    if (patience_ == 0) return;  // an opening cycle has no steps to be measured against
    paying_ = rate > step_rate_;
    patience_ = paying_ ? 2 : std::min(4 * patience_, 1 << 20);
  } else {
    // A correction costs conjugate steps their momentum. Beside the poor steps between corrections,
    // any would seem to pay; so the steps before the first one stay the measure.
    if (!paying_ || options.step_rule != StepRule::conjugate) step_rate_ = rate;
    ++waited_;
  }
}

MLBPGD_INSTANTIATE_CLASS(CoarseTrigger)

}  // namespace mlbpgd::detail
