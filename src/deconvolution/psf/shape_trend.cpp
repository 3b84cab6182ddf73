#include "deconvolution/psf/shape_trend.hpp"

#include <algorithm>
#include <cmath>

namespace mlbpgd::detail {
namespace {

/// A plane has three or four unknowns, and about twice as many points should hold it.
constexpr double points_in_reach = 2.5;
/// Shares of the variance. Away from the known points, a shape may change as fast as one whose
/// width doubles from the middle to the edge; but an object a fifth wider than a point is none.
constexpr double steepest_change = 3;
constexpr double most_slack = 0.3;
/// With fewer points, their noise alone would seem a trend.
constexpr std::size_t least_for_a_trend = 12;

}  // namespace

ShapeTrend::ShapeTrend(const Spots& spots, const Covariance& seed, const Shape& image)
    : points_{spots.list, 0}, seed_(seed), image_(image) {
  // Each round judges by the points of the round before, so the order of the list does not matter.
  for (std::size_t count = 0;; points_.count = count) {
    for (Spot* spot = points_.end(); spot != spots.end(); ++spot) {
      double nearest = points_.count > 0 ? HUGE_VAL : 0;
      for (const Spot& point : points_)
        nearest = std::min(nearest, distance(point.centre, spot->centre));
      const double slack = std::min(steepest_change * std::sqrt(nearest), most_slack);
      if (has_shape(*spot, at(spot->centre), slack)) std::swap(*spot, spots.list[count++]);
    }
    if (count == points_.count) break;
  }
  // Small objects got in with the slack, and stand out now that they have points all around.
  for (std::size_t i = points_.count; i-- > 0 && points_.count > 1;) {
    if (!has_shape(spots.list[i], at(spots.list[i].centre)))
      std::swap(spots.list[i], spots.list[--points_.count]);
  }
}

double ShapeTrend::distance(const PerAxis& a, const PerAxis& b) const {
  double sum = 0;
  for (std::size_t axis = 0; axis < max_rank; ++axis)
    sum += std::pow((a[axis] - b[axis]) / static_cast<double>(image_[axis]), 2);
  return sum;
}

Covariance ShapeTrend::at(const PerAxis& place) const {
  if (points_.count == 0) return seed_;
  const double reach =
      std::pow(points_in_reach / static_cast<double>(points_.count), image_[0] > 1 ? 2.0 / 3 : 1);
  const auto for_points = [&](auto visit) {
    for (const Spot& point : points_) {
      const double near = 1 / (1 + distance(point.centre, place) / reach);
      PerAxis offset{};
      for (std::size_t axis = 0; axis < max_rank; ++axis)
        offset[axis] = (point.centre[axis] - place[axis]) / static_cast<double>(image_[axis]);
      visit(point, offset, credit_of(point) * near * near * near);
    }
  };
  double total = 0;
  PerAxis middle{};
  Covariance spread{};
  for_points([&](const Spot& /*point*/, const PerAxis& offset, double weight) {
    total += weight;
    for (std::size_t a = 0; a < max_rank; ++a) {
      middle[a] += weight * offset[a];
      for (std::size_t b = 0; b < max_rank; ++b) spread[a][b] += weight * offset[a] * offset[b];
    }
  });
  for (double& along : middle) along /= total;
  for (std::size_t k = 0; k < 9; ++k)
    spread[k / 3][k % 3] = spread[k / 3][k % 3] / total - middle[k / 3] * middle[k % 3];
  // Along a direction in which the points hardly spread, the plane stays level.
  const Covariance form = inverse(widened(spread, reach / 25));
  PerAxis lean{};
  for (std::size_t k = 0; k < 9; ++k) lean[k / 3] += form[k / 3][k % 3] * middle[k % 3];
  Covariance level{};
  Covariance sloped{};
  for_points([&](const Spot& point, const PerAxis& offset, double weight) {
    double factor = 1;
    for (std::size_t a = 0; a < max_rank; ++a) factor -= lean[a] * (offset[a] - middle[a]);
    for (std::size_t k = 0; k < 9; ++k) {
      const double share = weight / total * point.shape[k / 3][k % 3];
      level[k / 3][k % 3] += share;
      sloped[k / 3][k % 3] += factor * share;
    }
  });
  return is_positive(sloped) ? sloped : level;
}

double ShapeTrend::variation() const {
  if (points_.count < least_for_a_trend) return 0;
  PerAxis least{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  PerAxis most{};
  for (const Spot& point : points_) {
    const Covariance shape = at(point.centre);
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      least[axis] = std::min(least[axis], shape[axis][axis]);
      most[axis] = std::max(most[axis], shape[axis][axis]);
    }
  }
  const double axial = image_[0] > 1 ? most[0] / least[0] : 1;
  return std::sqrt(std::max({axial, most[1] / least[1], most[2] / least[2]})) - 1;
}

}  // namespace mlbpgd::detail
