#include "custom/minimum_check.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "solver/multilevel/criticality.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// Makes `direction` the move by which χ is measured, cut to `length` in each entry. It stops
/// halfway to a bound, since f may not be defined there.
template <class T>
void aim_as_criticality(Level<T>& level, double length) {
  const Space<T>& space = level.space;
  const auto slack = [&](const Bound<T>& bound, std::size_t i) -> double {
    return std::abs(level.x[i] - (bound.values != nullptr ? bound.values[i] : bound.constant));
  };
  if (!space.set.total) {
    for (std::size_t i = 0; i < space.size; ++i) {
      const T slope = level.gradient[i];
      const double room = slack(slope > 0 ? space.set.lower : space.set.upper, i);
      level.direction[i] =
          static_cast<T>(slope == 0 ? 0 : std::copysign(std::min(length, room / 2), -slope));
    }
    return;
  }
  double room = 0;
  for (std::size_t i = 0; i < space.size; ++i) room += slack(space.set.lower, i);
  const double share = std::min(length / room, 0.5);
  for (std::size_t i = 0; i < space.size; ++i)
    level.direction[i] = static_cast<T>(-share * slack(space.set.lower, i));
  const T* least = std::min_element(level.gradient, level.gradient + space.size);
  level.direction[least - level.gradient] += static_cast<T>(share * room);
}

/// Whether the slope along that move turns upwards within it.
template <class T>
bool descent_ends_within(Level<T>& level, double length) {
  const Space<T>& space = level.space;
  // f may be undefined short of the bounds. Three cuts take a move down to rounding.
  for (int cuts = 0; cuts <= 3; ++cuts, length *= std::cbrt(least_tolerance<T>)) {
    aim_as_criticality(level, length);
    Vectors<T>::add(space, level.x, 1, level.direction, level.spare);
    if (!std::isfinite(level.evaluate(level.spare))) continue;
    level.objective->gradient(level.spare, level.gradient);
    level.gradient_current = false;
    return Vectors<T>::dot(space, level.gradient, level.direction) > 0;
  }
  return false;
}

}  // namespace

template <class T>
bool is_minimum(Level<T>& level, double size, double tolerance) {
  const Space<T>& space = level.space;
  level.update_gradient();
  const double measure = criticality(space, level.x, level.gradient, size);
  if (!std::isfinite(measure)) return false;

  // χ has no scale of its own, so it is held against lengths. A decrease of t leaves an error of
  // about √t in x; the cube root allows for curvature, as in Gill, Murray and Wright's rule.
  const double share = std::cbrt(std::max(tolerance, least_tolerance<T>));
  const double base =
      space.set.total ? *std::min_element(level.gradient, level.gradient + space.size) : 0;
  double pull = 0;
  for (std::size_t i = 0; i < space.size; ++i) pull += std::abs(level.gradient[i] - base);
  // The square, lest the pull on entries at their bounds hide that on the others.
  const bool held_by_bounds = measure <= share * share * size * pull;
  return held_by_bounds || descent_ends_within(level, share * size);
}

#define INSTANTIATE(T) template bool is_minimum(Level<T>&, double, double);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
