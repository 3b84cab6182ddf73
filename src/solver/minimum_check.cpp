#include "solver/minimum_check.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "solver/compact_kernel.hpp"
#include "solver/geometry/simplex.hpp"
#include "solver/multilevel/criticality.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// Makes `direction` the move by which χ is measured, cut to `length` in each entry. It stops
/// halfway to a bound, since f may not be defined there.
template <class T>
void aim_as_criticality(Level<T>& level, double length) {
  const Space<T>& space = level.space;
  if (!space.set.total) {
    return for_blocks(*space.team, space.size, compact([&](Block block) {
      std::array<BlockBuffer<T>, 2> buffers;
      const T* lower = space.set.lower.read(block, buffers[0]);
      const T* upper = space.set.upper.read(block, buffers[1]);
      for (std::size_t i = 0, at = block.begin; i < block.size; ++i, ++at) {
        const T slope = level.gradient[at];
        const T room = std::abs(level.x[at] - (slope > 0 ? lower[i] : upper[i]));
        level.direction[at] =
            slope == 0 ? 0 : std::copysign(std::min(static_cast<T>(length), room / 2), -slope);
      }
    }));
  }
  const auto slack = [&](const Bound<T>& bound, std::size_t i) -> double {
    return std::abs(level.x[i] - (bound.values != nullptr ? bound.values[i] : bound.constant));
  };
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

template <class T>
double total_distance(const Space<T>& space, const T* values, double from) {
  return sum_blocks(*space.team, space.size, compact([&](Block block) {
    double total = 0;
    for (std::size_t i = 0; i < block.size; ++i) total += std::abs(values[block.begin + i] - from);
    return total;
  }));
}

}  // namespace

template <class T>
bool is_minimum(Level<T>& level, double size, double tolerance) {
  const Space<T>& space = level.space;
  size = std::max(size, total_distance(space, level.x, 0) / static_cast<double>(space.size));
  level.update_gradient();
  level.stepper->interrupt();
  const double measure = criticality(space, level.x, level.gradient, size);
  if (!std::isfinite(measure)) return false;

  // χ has no scale of its own, so it is held against lengths. A decrease of t leaves an error of
  // about √t in x; the cube root allows for curvature, as in Gill, Murray and Wright's rule.
  const double share = std::cbrt(std::max(tolerance, least_tolerance<T>));
  const double base = space.set.total ? least_entry(space, level.gradient) : 0;
  const double pull = total_distance(space, level.gradient, base);
  // The square, lest the pull on entries at their bounds hide that on the others.
  if (measure <= share * share * size * pull) return true;
  const bool found = descent_ends_within(level, share * size);
  level.evaluate(level.x);
  return found;
}

#define INSTANTIATE(T) template bool is_minimum(Level<T>&, double, double);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
