#include "solver/run.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "solver/minimum_check.hpp"

namespace mlbpgd::detail {
namespace {

/// Conjugate steps vary in length, so one small decrease proves little.
constexpr int small_decreases_to_stop = 2;

}  // namespace

template <class T>
Stop Run<T>::minimise(Hierarchy<T>& levels, Cycle<T>& cycle, const StoppingRule& rule,
                      View<const T> image) {
  const bool shown = !image.empty();
  Level<T>& finest = levels[0];
  std::optional<Stop> stop = interruption_;
  int iteration = 0;
  int corrections = 0;
  int small_decreases = 0;
  int next_check = 0;
  while (!stop && iteration < rule.iterations) {
    const double before = finest.value;
    const CycleResult result = cycle.iterate();
    ++iteration;
    corrections += result.corrected ? 1 : 0;
    if (rule.gap) summary.gap = rule.gap();

    const double tolerance = rule.tolerance * (1 + rule.growth * iteration);
    const double decrease = before - finest.value;
    const bool small =
        rule.settled ? decrease <= rule.settled->decrease && result.moved <= rule.settled->move
                     : decrease <= tolerance * std::abs(finest.value);
    small_decreases = small ? small_decreases + 1 : 0;
    const bool optimal_start = iteration == 1 && !result.lowered &&
                               (!rule.settled || finest.value <= rule.settled->decrease);
    const bool met = rule.gap ? *summary.gap <= rule.tolerance
                              : small_decreases >= small_decreases_to_stop || optimal_start;
    if (rule.tolerance > 0 && ((met && iteration >= next_check) || !result.lowered)) {
      const bool found = rule.size > 0 ? is_minimum(finest, rule.size, rule.tolerance) : met;
      if (found || !result.lowered || !rule.persists)
        stop = found ? Stop::converged : Stop::stalled;
      // A check costs an iteration, and the steps' momentum.
      next_check = iteration + iteration / 4 + 4;
    }
    show(levels, shown ? iteration : 0, image, shown && result.corrected);
    if (!stop) stop = interruption_;
  }
  collect_work(levels);
  if (shown && rule.gap && iteration == 0) summary.gap = rule.gap();
  if (shown) conclude(levels, stop.value_or(Stop::iterations), iteration, corrections);
  return stop.value_or(Stop::iterations);
}

template <class T>
void Run<T>::show(Hierarchy<T>& levels, int iteration, View<const T> image, bool corrected) {
  progress.iteration = iteration;
  progress.objective = objective_scale * levels[0].value;
  progress.corrected = corrected;
  progress.gap = summary.gap;
  progress.image = image;
  report(levels);
}

template <class T>
void Run<T>::conclude(Hierarchy<T>& levels, Stop stop, int iterations, int corrections) {
  collect_work(levels);
  summary.stop = stop;
  summary.iterations = iterations;
  summary.corrections = corrections;
  summary.objective = objective_scale * levels[0].value;
}

template <class T>
bool Run<T>::keep_going(Hierarchy<T>& levels) {
  progress.iteration = 0;
  progress.corrected = false;
  progress.image = {};
  return !interruption_ && report(levels);
}

template <class T>
bool Run<T>::report(Hierarchy<T>& levels) {
  collect_work(levels);
  progress.work = summary.work;
  progress.seconds = seconds();
  if (on_progress_ && !on_progress_(progress)) {
    interruption_ = Stop::cancelled;
  } else if (progress.seconds >= deadline_) {
    interruption_ = Stop::time;
  }
  return !interruption_;
}

template <class T>
void Run<T>::allow_share_of_time(double share) {
  const double now = seconds();
  deadline_ = now + share * (time_limit_ - now);
  if (interruption_ == Stop::time && now < deadline_) interruption_.reset();
}

template <class T>
void Run<T>::collect_work(Hierarchy<T>& levels) {
  summary.work += work_scale * levels.work;
  levels.work = 0;
}

template <class T>
Summary Run<T>::finish() {
  summary.seconds = seconds();
  return summary;
}

template <class T>
double Run<T>::seconds() const {
  return clock_seconds() - began_;
}

MLBPGD_INSTANTIATE_CLASS(Run)

}  // namespace mlbpgd::detail
