#include "tomography/weight_rule.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t box = 4;
constexpr std::size_t views_to_sample = 64;

// Fitted on phantoms and photographs, from 60 and 300 views at several noise levels.
constexpr double weight_factor = 0.7;
constexpr double contrast_power = 0.3;
constexpr double density_power = 0;
/// Faint detail goes unseen, so the contrast is never taken to be less.
constexpr double least_contrast = 0.5;

/// The size of the second differences of box means, over that of the noise's and without it.
template <class T>
double contrast_of(const Sinogram<T>& sinogram, double deviation) {
  double sum = 0;
  double count = 0;
  for (std::size_t view = 0; view < sinogram.views.count; view += ceil_div(sinogram.views.count, views_to_sample)) {
    const auto mean_at = [row = sinogram.row(view)](std::size_t k) { return std::accumulate(row + k, row + k + box, 0.0) / box; };
    for (std::size_t k = 0; k + 3 * box <= sinogram.grid.detectors; k += box) {
      const double bend = mean_at(k) - 2 * mean_at(k + box) + mean_at(k + 2 * box);
      if (std::isnan(bend)) continue;
      sum += std::abs(bend);
      ++count;
    }
  }
  const double of_noise = deviation * std::sqrt(6.0 / box * 2 / M_PI);
  const double ratio = sum / std::max(count, 1.0) / of_noise;
  return std::sqrt(std::max(ratio * ratio - 1, 0.0) + least_contrast * least_contrast);
}

}  // namespace

template <class T>
double variation_weight(const Sinogram<T>& sinogram, double deviation) {
  const ScanGrid& grid = sinogram.grid;
  const auto views = static_cast<double>(sinogram.views.count);
  // The noise of Aᵀb is what the penalty must hold back.
  const double pull = deviation * grid.pixel_size * std::sqrt(views / grid.ray_spacing());
  return weight_factor * pull * std::pow(views / static_cast<double>(grid.detectors), density_power) / std::pow(contrast_of(sinogram, deviation), contrast_power);
}

#define INSTANTIATE(T) template double variation_weight(const Sinogram<T>&, double);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
