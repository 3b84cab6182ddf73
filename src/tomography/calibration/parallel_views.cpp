#include "tomography/calibration/parallel_views.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

/// Draws straight lines across values that are not finite.
void bridge_gaps(double* row, std::size_t size) {
  for (std::size_t begin = 0; begin < size; ++begin) {
    if (std::isfinite(row[begin])) continue;
    std::size_t end = begin;
    while (end < size && !std::isfinite(row[end])) ++end;
    const double beyond = end < size ? row[end] : 0;
    const double left = begin > 0 ? row[begin - 1] : beyond;
    const double step = end < size ? (beyond - left) / static_cast<double>(end - begin + 1) : 0;
    for (std::size_t i = begin; i < end; ++i) {
      row[i] = left + step * static_cast<double>(i - begin + 1);
    }
  }
}

}  // namespace

template <class T>
ParallelViews<T>::ParallelViews(const Scan& scan, Arena& arena)
    : grid(grid_of(scan, {1, 1})),
      order_(arena.take<std::size_t>(scan.angles.size())),
      angles_(arena.take<double>(scan.angles.size())) {}

template <class T>
void ParallelViews<T>::load(const View<const double>& angles, View<const T> sinogram) {
  sinogram_ = sinogram;
  sort_views(angles, 2 * pi, order_);
  const auto mostly_masked = [&](std::size_t view) {
    std::size_t masked = 0;
    for (std::size_t k = 0; k < grid.detectors; ++k)
      masked += std::isfinite(sinogram(view, k)) ? 0 : 1;
    return 2 * masked > grid.detectors;
  };
  count_ = std::remove_if(order_, order_ + angles.size(), mostly_masked) - order_;

  const auto angle = [&](std::size_t i) { return wrapped(angles(order_[i]), 2 * pi); };
  std::size_t start = 0;
  double widest = count_ > 0 ? angle(0) + 2 * pi - angle(count_ - 1) : 0;
  for (std::size_t i = 1; i < count_; ++i) {
    if (angle(i) - angle(i - 1) <= widest) continue;
    widest = angle(i) - angle(i - 1);
    start = i;
  }
  std::rotate(order_, order_ + start, order_ + count_);
  for (std::size_t i = 0; i < count_; ++i)
    angles_[i] = angle(i) + (i + start < count_ ? 0 : 2 * pi);
}

template <class T>
double ParallelViews<T>::mean_step() const {
  return (angles_[count_ - 1] - angles_[0]) / static_cast<double>(count_ - 1);
}

template <class T>
double ParallelViews<T>::last() const {
  return angles_[count_ - 1] - std::max(0.0, tilt(static_cast<double>(grid.detectors - 1)));
}

template <class T>
double ParallelViews<T>::tilt(double detector) const {
  if (!grid.fan()) return 0;
  return std::atan((detector - grid.center) * grid.detector_spacing / grid.source_to_detector);
}

template <class T>
double ParallelViews<T>::offset(double detector) const {
  return (detector - grid.center) * std::cos(tilt(detector));
}

template <class T>
void ParallelViews<T>::read(double angle, double* row) const {
  for (std::size_t k = 0; k < grid.detectors; ++k) {
    const double wanted = angle + tilt(static_cast<double>(k));
    const std::size_t after = std::upper_bound(angles_ + 1, angles_ + count_ - 1, wanted) - angles_;
    const double step = angles_[after] - angles_[after - 1];
    const double share = step > 0 ? std::clamp((wanted - angles_[after - 1]) / step, 0.0, 1.0) : 0;
    row[k] = (1 - share) * sinogram_(order_[after - 1], k) + share * sinogram_(order_[after], k);
  }
  bridge_gaps(row, grid.detectors);
}

MLBPGD_INSTANTIATE_CLASS(ParallelViews)

}  // namespace mlbpgd::detail
