#include "design/design_steps.hpp"

#include <algorithm>
#include <cmath>

#include "core/elementary.hpp"

namespace mlbpgd::detail {
namespace {

/// Entropy steps come first, for the cost of this many sweeps over all candidates.
constexpr double sweeps_worth_of_steps = 5;
constexpr double most_momentum = 0.95;
/// Momentum is stable up to a power of 4/3.
constexpr double fastest_power = 1.3;
/// One round of exchanges aims at this share of the gap, before all candidates are looked at again.
constexpr double gap_share = 0.05;
constexpr int most_sweeps = 200;
/// A round ends after this many operations or one sweep, so that the caller hears of it.
constexpr double round_operations = 2e9;
constexpr int most_futile_rounds = 5;

}  // namespace

DesignSteps::DesignSteps(Information& information, double step_scale, double tolerance,
                         Arena& arena)
    : information_(information),
      exchanges_(*information.candidates, arena),
      step_scale_(step_scale),
      tolerance_(tolerance) {}

void DesignSteps::reset() {
  steps_left_ = sweeps_worth_of_steps * exchanges_.most_operations() / information_.operations();
  streak_ = 0;
  best_gap_ = HUGE_VAL;
  futile_rounds_ = 0;
  exchanges_.reset();
}

bool DesignSteps::step(Level<double>& level) {
  level.update_gradient();
  if (steps_left_ > 0) {
    --steps_left_;
    const double momentum = std::min(streak_ / (streak_ + 2.0), most_momentum);
    if (multiply(level, fastest_power * step_scale_, momentum)) return true;
    // The plain multiplicative algorithm never raises the objective.
    streak_ = 0;
    if (multiply(level, 1, 0)) return true;
    steps_left_ = 0;
  }
  return exchange(level);
}

/// x ← x·(leverage/m)^power, normalised, with Nesterov's momentum on ln x. Unlike the heavy ball,
/// that damps the stiff directions at once, and they are what the gap shows.
bool DesignSteps::multiply(Level<double>& level, double power, double momentum) {
  const auto mean = static_cast<double>(information_.candidates->parameters);
  double* carried = level.direction;
  for (std::size_t i = 0; i < level.space.size; ++i) {
    const double push = -power * inline_log(std::max(-level.gradient[i] / mean, tiny<double>));
    carried[i] = momentum > 0 ? momentum * (carried[i] + push) : 0;
    level.spare[i] = push + carried[i];
  }
  level.geometry->step(level.space, level.x, level.spare, 1, level.spare);
  const double value = level.evaluate(level.spare);
  if (!(value < level.value)) return false;
  std::copy_n(level.spare, level.space.size, level.x);
  level.moved_to(value);
  ++streak_;
  return true;
}

bool DesignSteps::exchange(Level<double>& level) {
  const double gap = information_.gap(level.gradient);
  if (gap < best_gap_) futile_rounds_ = 0;
  best_gap_ = std::min(best_gap_, gap);
  if (information_.out_of_time() || gap == 0 || futile_rounds_ >= most_futile_rounds) return false;

  double* inverse = information_.borrow_inverse(level.x);
  std::copy_n(level.x, level.space.size, level.direction);
  exchanges_.select(level.x, level.gradient);
  const double target = std::max(gap_share * gap, tolerance_ / 2);
  double gain = 0;
  double operations = 0;
  for (int sweeps = 0; sweeps < most_sweeps && operations < round_operations; ++sweeps) {
    operations += exchanges_.operations();
    const Exchanges::Sweep sweep = exchanges_.sweep(level.direction, inverse, level.spare);
    gain += sweep.gain;
    if (sweep.gap <= target || information_.out_of_time()) break;
  }
  information_.count_operations(operations);

  // The decrease is about the square of the gap, so the objective's rounding hides it long before
  // the gap is as small as it can be. The exchanges' own sum of gains still shows it.
  double value = level.evaluate(level.direction);
  if (information_.out_of_time()) value = level.value - gain;
  const double rounding = 1e-10 * (1 + std::abs(level.value));
  if (!(gain > 0 && value < level.value + rounding)) {
    level.evaluate(level.x);
    return false;
  }
  if (gain < rounding * 1e-5) ++futile_rounds_;
  std::copy_n(level.direction, level.space.size, level.x);
  level.moved_to(std::min(value, std::nextafter(level.value, -HUGE_VAL)));
  return true;
}

}  // namespace mlbpgd::detail
