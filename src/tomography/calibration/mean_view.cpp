#include "tomography/calibration/mean_view.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace mlbpgd::detail {
namespace {

/// As shares of a peak's excess. A thin wall's inside is typically higher than its outside by all
/// of that; and a fault leaves a trough of a half in the density.
constexpr double wall_shade = 1.0 / 3;
constexpr double fault_trough = 0.25;
/// The detectors on either side that the test of a wall reads.
constexpr std::size_t wall_reach = 5;

double value_at(const MeanView& view, std::ptrdiff_t k) {
  return view.values[std::clamp<std::ptrdiff_t>(k, 0, static_cast<std::ptrdiff_t>(view.size) - 1)];
}

}  // namespace

double MeanView::excess(std::size_t detector) const {
  std::array<double, 5> around{};
  for (std::size_t i = 0; i < around.size(); ++i)
    around[i] = value_at(*this, static_cast<std::ptrdiff_t>(detector + i) - 2);
  std::nth_element(around.begin(), around.begin() + 2, around.end());
  return values[detector] - around[2];
}

bool MeanView::has_twin(std::size_t detector, double share) const {
  const auto mirror =
      static_cast<std::size_t>(std::lround(2 * center - static_cast<double>(detector)));
  const std::array<std::size_t, 3> places{mirror - 1, mirror, mirror + 1};
  return std::any_of(places.begin(), places.end(), [&](std::size_t k) {
    return k < size && excess(k) / excess(detector) > share;
  });
}

// Away from the axis, Abel's inversion is a half-derivative towards it. That turns a wall into a
// peak of density, but a fault into a peak with a trough on its inside.
bool MeanView::is_wall(std::size_t detector) const {
  const std::ptrdiff_t outwards = static_cast<double>(detector) > center ? 1 : -1;
  const double height = excess(detector);
  const auto at = [&](std::ptrdiff_t steps) {
    return value_at(*this, static_cast<std::ptrdiff_t>(detector) + steps * outwards) / height;
  };
  const auto density = [&](std::ptrdiff_t steps) {
    double sum = 0;
    double tap = 1;
    for (std::ptrdiff_t lag = 0; lag < static_cast<std::ptrdiff_t>(size); ++lag) {
      sum += tap * (at(steps + lag) - at(steps + lag + 1));
      tap *= (static_cast<double>(lag) + 0.5) / static_cast<double>(lag + 1);
    }
    return sum;
  };
  const double ground = std::min({density(-4), density(2), density(3)});
  const bool has_trough = ground - std::min(density(-1), density(-2)) >= fault_trough;
  const double mirror = 2 * center - static_cast<double>(detector);
  if (mirror >= 1 && mirror + 2 <= static_cast<double>(size))
    return !has_trough && at(-2) + at(-3) - at(3) - at(4) > 2 * wall_shade;
  // With no twin to look for, less proof will do. So will a slope that runs up to the peak.
  const auto above_slope = [&](std::ptrdiff_t side) {
    return at(0) - 3 * at(2 * side) + 2 * at(3 * side);
  };
  return !has_trough || std::min(above_slope(1), above_slope(-1)) < 0;
}

bool MeanView::is_by_wall(std::size_t detector) const {
  const double least = std::abs(excess(detector)) / 3;
  for (std::size_t k = detector - std::min(detector, wall_reach);
       k < std::min(detector + wall_reach + 1, size); ++k) {
    if ((k == detector || excess(k) > least) && is_wall(k)) return true;
  }
  return false;
}

}  // namespace mlbpgd::detail
