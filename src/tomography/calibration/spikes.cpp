#include "tomography/calibration/spikes.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "core/simd.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "tomography/calibration/mean_view.hpp"

namespace mlbpgd::detail {
namespace {

constexpr double least_share_of_views = 0.15;
constexpr double plain_twin = 0.3;
constexpr std::size_t least_views = 16;
/// A detector is stuck if it changes less than this share of what its neighbours do.
constexpr double stuck_share = 0.05;
constexpr std::size_t stuck_reach = 8;

template <class T>
MLBPGD_INLINE T lower(T a, T b) {
  return a < b ? a : b;
}
template <class T>
MLBPGD_INLINE T higher(T a, T b) {
  return a < b ? b : a;
}

template <class T>
MLBPGD_INLINE T median_of_five(const T* v) {
  const T low = higher(lower(v[0], v[1]), lower(v[3], v[4]));
  const T high = lower(higher(v[0], v[1]), higher(v[3], v[4]));
  return higher(lower(low, high), lower(higher(low, high), v[2]));
}

/// The share of half a turn that a grain spends within two rays of its turning point.
double dwell(double distance) {
  return 2 * std::acos(std::max(1 - 2 / std::max(distance, 1.0), -1.0)) / pi;
}

/// A masked detector repeats the one before it.
template <class T>
void average_views(const Sinogram<T>& sinogram, double* means) {
  for (std::size_t k = 0; k < sinogram.grid.detectors; ++k) {
    double sum = 0;
    double count = 0;
    for (std::size_t view = 0; view < sinogram.views.count;
         view += ceil_div(sinogram.views.count, 128)) {
      const T ray = sinogram.row(view)[k];
      sum += std::isnan(ray) ? 0 : ray;
      count += std::isnan(ray) ? 0 : 1;
    }
    means[k] = count > 0 ? sum / count : k > 0 ? means[k - 1] : 0;
  }
}

}  // namespace

template <class T>
void SpikeFilter<T>::carve_scratch(std::size_t detectors, Arena& arena) {
  for (T** row : {&spikes_, &changes_}) *row = arena.take<T>(detectors);
  mean_view_ = arena.take<double>(detectors);
  dead_ = arena.take<bool>(detectors);
}

template <class T>
void SpikeFilter<T>::count_spikes(const T* row, std::size_t size, const RayNoise& noise,
                                  double unevenness) const {
  constexpr double squared = spike_deviations * spike_deviations;
  dispatch([row, size, out = spikes_, gain = static_cast<T>(squared * noise.measured.gain),
            offset = static_cast<T>(noise.measured.offset),
            least = static_cast<T>(squared * noise.least_variance),
            added = static_cast<T>(squared * unevenness * unevenness)] {
#pragma omp simd
    for (std::size_t k = 2; k < size - 2; ++k) {
      const T usual = median_of_five(row + k - 2);
      const T excess = row[k] - usual;
      const T beyond_slope = higher(std::abs(excess) - std::abs(row[k - 2] - row[k + 2]), T{0});
      const T variance = higher(gain * (usual - offset), least) + added;
      // Beside a masked ray the sum is NaN, and nothing can be said.
      const T masked = (row[k - 2] + row[k - 1] + row[k] + row[k + 1] + row[k + 2]) * 0;
      const T stands_out = beyond_slope * beyond_slope + masked > variance ? T{1} : T{0};
      out[k] += stands_out;
    }
  });
}

template <class T>
void SpikeFilter<T>::find_dead(const Sinogram<T>& sinogram, const RayNoise& noise) {
  const std::size_t size = sinogram.grid.detectors;
  const auto views = static_cast<double>(sinogram.views.count);
  if (*std::max_element(spikes_, spikes_ + size) > views * least_share_of_views)
    average_views(sinogram, mean_view_);
  const MeanView mean{mean_view_, size, sinogram.grid.center};
  for (std::size_t k = 0; k < size; ++k) {
    const double distance = std::abs(static_cast<double>(k) - sinogram.grid.center);
    dead_[k] = spikes_[k] > views * std::clamp(dwell(distance), least_share_of_views, 0.9) &&
               !mean.has_twin(k, plain_twin) && !mean.is_by_wall(k);

    if (k < stuck_reach || k + stuck_reach >= size || sinogram.row(0)[k] == 0) continue;
    const double around = std::min(changes_[k - stuck_reach], changes_[k + stuck_reach]);
    const bool noisy = around > views * std::sqrt(noise.least_variance);
    dead_[k] = dead_[k] ||
               (noisy && changes_[k] < stuck_share * around && std::isfinite(sinogram.row(0)[k]));
  }
}

template <class T>
std::size_t SpikeFilter<T>::run(const Sinogram<T>& sinogram, const RayNoise& noise,
                                double unevenness) {
  const std::size_t size = sinogram.grid.detectors;
  const std::size_t views = sinogram.views.count;
  std::fill_n(dead_, size, false);
  if (size < 8 || views < least_views) return 0;
  for (T* row : {spikes_, changes_}) std::fill_n(row, size, T{0});
  for (std::size_t view = 0; view < views; ++view) {
    T* row = sinogram.row(view);
    dispatch([row, size, before = sinogram.row(view > 0 ? view - 1 : 0), changes = changes_] {
#pragma omp simd
      for (std::size_t k = 0; k < size; ++k)
        changes[k] += higher(T{0}, std::abs(row[k] - before[k]));
    });
    count_spikes(row, size, noise, unevenness);
  }
  find_dead(sinogram, noise);
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t view = 0; dead_[k] && view < views; ++view) sinogram.row(view)[k] = NAN;
  }
  return static_cast<std::size_t>(std::count(dead_, dead_ + size, true));
}

MLBPGD_INSTANTIATE_CLASS(SpikeFilter)

}  // namespace mlbpgd::detail
