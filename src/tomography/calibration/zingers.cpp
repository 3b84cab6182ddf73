#include "tomography/calibration/zingers.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::ptrdiff_t widest_flash = 10;
constexpr std::size_t least_views_for_flashes = 16;

/// A view between its neighbours, which lie `apart` from it. Rays beyond the detector repeat its
/// ends.
template <class T>
class ViewTriple {
 public:
  ViewTriple(const Sinogram<T>& sinogram, std::size_t view, std::size_t apart)
      : last_(static_cast<std::ptrdiff_t>(sinogram.grid.detectors - 1)) {
    const std::size_t before = view >= apart ? view - apart : view + apart;
    const std::size_t after = view + apart < sinogram.views.count ? view + apart : before;
    rows_[0] = sinogram.row(before);
    rows_[1] = sinogram.row(view);
    rows_[2] = sinogram.row(after);
    double turn = 0;
    for (const std::size_t other : {before, after}) {
      turn = std::max(turn, std::hypot(sinogram.views[view].cos - sinogram.views[other].cos,
                                       sinogram.views[view].sin - sinogram.views[other].sin));
    }
    const double radius =
        std::max(sinogram.grid.center, static_cast<double>(last_) - sinogram.grid.center);
    travel_ = std::min(static_cast<std::ptrdiff_t>(turn * radius) + 1, last_ / 8 + 1);
  }

  /// How far a ray lies below the lower of the same ray in the neighbouring views, or their mean.
  T below_both(std::ptrdiff_t k) const { return std::min(rows_[0][k], rows_[2][k]) - rows_[1][k]; }
  T below_mean(std::ptrdiff_t k) const { return (rows_[0][k] + rows_[2][k]) / 2 - rows_[1][k]; }

  /// Whether the rays from `first` up to `end`, which lie below both neighbours, are no part of the
  /// object. Its gaps and cracks move from view to view, and leave the sum of a view as it is.
  bool is_flash(std::ptrdiff_t first, std::ptrdiff_t end, double least_depth) const {
    std::ptrdiff_t deepest = first;
    double taken = 0;
    for (std::ptrdiff_t k = first; k < end; ++k) {
      if (std::isnan(below_mean(k))) continue;
      deepest = below_mean(k) <= below_mean(deepest) ? deepest : k;
      taken += below_mean(k);
    }
    const auto dip = [&](std::size_t row, std::ptrdiff_t by) {
      const auto at = [&](std::ptrdiff_t k) {
        return rows_[row][std::clamp<std::ptrdiff_t>(k + by, 0, last_)];
      };
      const T left = at(first > 0 ? first - 1 : end);
      const T right = at(end <= last_ ? end : first - 1);
      const T share = static_cast<T>(deepest - first + 1) / static_cast<T>(end - first + 1);
      return left + share * (right - left) - at(deepest);
    };
    const T depth = dip(1, 0);
    const T half = below_mean(deepest) / 2;
    if (!(depth > least_depth && depth > half)) return false;
    for (std::ptrdiff_t by = -travel_; by <= travel_; ++by) {
      if (dip(0, by) > depth - half || dip(2, by) > depth - half) return false;
    }
    double missing = 0;
    for (std::ptrdiff_t k = std::max<std::ptrdiff_t>(first - 2 * travel_, 0);
         k < std::min(end + 2 * travel_, last_ + 1); ++k) {
      missing += std::isnan(below_mean(k)) ? 0 : below_mean(k);
    }
    return missing > taken / 2;
  }

 private:
  const T* rows_[3];
  std::ptrdiff_t last_;
  /// The most detectors by which a point of the object moves from one view to the next.
  std::ptrdiff_t travel_;
};

template <class T>
std::size_t mask_flashes(const Sinogram<T>& sinogram, const RayNoise& noise, double unevenness,
                         std::size_t apart) {
  const auto size = static_cast<std::ptrdiff_t>(sinogram.grid.detectors);
  if (size <= widest_flash || sinogram.views.count < least_views_for_flashes) return 0;
  const auto deviation = [&](double level) {
    return std::sqrt(noise.variance(level) + unevenness * unevenness);
  };
  const auto least = static_cast<T>(spike_deviations * deviation(0));
  std::size_t count = 0;
  for (std::size_t view = 0; view < sinogram.views.count; ++view) {
    const ViewTriple<T> triple(sinogram, view, apart);
    T* row = sinogram.row(view);
    for (std::ptrdiff_t k = 0; k < size; ++k) {
      if (!(triple.below_both(k) > least)) continue;
      const double limit = spike_deviations * deviation(row[k] + triple.below_both(k));
      if (triple.below_both(k) < limit) continue;
      // Its flanks need less proof, and its middle may have been masked as a dropout.
      std::ptrdiff_t first = k;
      std::ptrdiff_t end = k + 1;
      const auto joins = [&](std::ptrdiff_t next) {
        return next >= 0 && next < size && end - first < widest_flash &&
               (triple.below_mean(next) > limit / 2 || std::isnan(row[next]));
      };
      while (joins(end)) ++end;
      while (joins(first - 1)) --first;
      if (!triple.is_flash(first, end, limit / 2)) continue;
      count += static_cast<std::size_t>(
          std::count_if(row + first, row + end, [](T ray) { return !std::isnan(ray); }));
      std::fill(row + first, row + end, NAN);
    }
  }
  return count;
}

}  // namespace

// Where there are flashes, two in neighbouring views may hide each other.
template <class T>
std::size_t mask_zingers(const Sinogram<T>& sinogram, const RayNoise& noise, double unevenness) {
  const std::size_t count = mask_flashes(sinogram, noise, unevenness, 1);
  return count > 0 ? count + mask_flashes(sinogram, noise, unevenness, 2) : 0;
}

#define INSTANTIATE(T) \
  template std::size_t mask_zingers(const Sinogram<T>&, const RayNoise&, double);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
