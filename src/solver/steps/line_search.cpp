#include "solver/steps/line_search.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/precision.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

constexpr double armijo_share = 1e-3;
constexpr int most_armijo_halvings = 30;
constexpr int most_probes = 12;
/// A trial is close enough to the minimum if the estimate of that lies within this share of it.
constexpr double closeness = 0.1;

struct Trial {
  double alpha;
  LinePoint point;
};

/// Where the slope vanishes, from a trial that still descends and any other one; infinite if they
/// show no curvature.
double estimate_minimum(const Trial& descending, const Trial& other) {
  const double width = other.alpha - descending.alpha;
  const double slope = descending.point.slope;
  const double curvature =
      std::isnan(other.point.slope)
          ? 2 * ((other.point.value - descending.point.value) / width - slope) / width
          : (other.point.slope - slope) / width;
  return curvature > 0 ? descending.alpha - slope / curvature : HUGE_VAL;
}

/// The minimum, if the start and a trial near it lie on a parabola. Its value errs on the high
/// side, so that it cannot hide the next decrease.
std::optional<Trial> interpolate(const LinePoint& start, const Trial& trial, double limit) {
  const double share = start.slope / (start.slope - trial.point.slope);
  const double decrease = -start.slope * share * trial.alpha / 2;
  const double misfit =
      trial.point.value - start.value - trial.alpha * (start.slope + trial.point.slope) / 2;
  if (!(share > 0.5 && share < 1.6 && std::abs(misfit) < 0.15 * decrease) ||
      share * trial.alpha > limit) {
    return {};
  }
  const double cubic = misfit * share * share * (3 - 2 * share);
  return Trial{share * trial.alpha, {start.value - 0.98 * decrease + cubic, 0}};
}

}  // namespace

template <class T>
LineSearch<T>::LineSearch(Level<T>& level, double slope) : level_(level), slope_(slope) {
  if (level.shifted) {
    linear_ = {Vectors<T>::dot_difference(level.space, level.shift, level.x, level.anchor),
               Vectors<T>::dot(level.space, level.shift, level.direction)};
  }
  level.objective->aim(level.x, level.direction, level.spare);
}

template <class T>
LinePoint LineSearch<T>::probe(double alpha) {
  const LinePoint point = level_.objective->probe(alpha);
  return {point.value + linear_.value + alpha * linear_.slope, point.slope + linear_.slope};
}

template <class T>
double LineSearch<T>::finish(double alpha, double value) {
  if (alpha > 0) {
    level_.moved += Vectors<T>::move(level_.space, alpha, level_.direction, level_.x);
    level_.moved_to(value);
  }
  level_.objective->advance(alpha);
  return alpha;
}

template <class T>
double LineSearch<T>::armijo() {
  for (int halvings = 0; halvings < most_armijo_halvings; ++halvings) {
    const double alpha = std::ldexp(1.0, -halvings);
    const double value = probe(alpha).value;
    if (value <= level_.value + armijo_share * alpha * slope_) return finish(alpha, value);
  }
  return finish(0, level_.value);
}

template <class T>
double LineSearch<T>::minimise(double guess, double limit) {
  const Trial origin{0, {level_.value, slope_}};
  Trial best = origin;
  // The minimum lies between these two; `high` has a point once a trial has overshot.
  Trial low = origin;
  Trial high{limit, {NAN, NAN}};
  bool bracketed = false;
  double alpha = std::min(guess, limit);
  for (int trials = 0; trials < most_probes; ++trials) {
    const Trial trial{alpha, probe(alpha)};
    if (trials == 0 && level_.nearly_quadratic) {
      if (const std::optional<Trial> least = interpolate(origin.point, trial, limit)) {
        return finish(least->alpha, least->point.value);
      }
    }
    // Not Armijo's rule: far below the data, KL's slope promises much more than any step can give.
    if (trial.point.value < best.point.value) best = trial;
    double next = std::isfinite(trial.point.value) ? estimate_minimum(low, trial) : low.alpha;
    const bool descending = std::isnan(trial.point.slope) ? next > alpha : trial.point.slope < 0;
    if (descending && std::isfinite(trial.point.value)) {
      if (alpha >= limit) break;
      if (trial.point.slope < 0) low = trial;
      if (bracketed && trial.point.slope < 0) next = estimate_minimum(low, high);
    } else {
      high = trial;
      bracketed = true;
    }
    const bool flat = std::isnan(trial.point.slope)
                          ? std::abs(next - alpha) < closeness * alpha
                          : std::abs(trial.point.slope) < closeness * std::abs(slope_);
    // A flat trial that does not improve means that rounding hides the decrease.
    if (flat && (best.alpha > 0 || trials > 1)) break;
    const double guard = bracketed ? 0.05 * (high.alpha - low.alpha) : 0;
    // Where the model is far below the data, the slope is so steep at the start that the estimates
    // would creep down.
    if (level_.nearly_quadratic && best.alpha == 0 && trials > 0) next = std::min(next, alpha / 8);
    alpha = std::clamp(next, low.alpha + guard, high.alpha - guard);
  }
  return finish(best.alpha, best.point.value);
}

MLBPGD_INSTANTIATE_CLASS(LineSearch)

}  // namespace mlbpgd::detail
