#include "tomography/weight_rule.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "core/lattice.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t box = 4;
constexpr std::size_t views_to_sample = 64;

// Fitted on phantoms and photographs, from 60 to 470 views at several noise levels.
constexpr double weight_factor = 0.76;
constexpr double contrast_power = 0.1;
constexpr double density_power = -0.2;
/// What lasts for several views is partly true detail.
constexpr double lasting_power = 0.7;
/// Faint detail goes unseen, so the contrast is never taken to be less.
constexpr double least_contrast = 0.3;

/// The size of the second differences of box means, over that of the noise's and without it.
template <class T>
double contrast_of(const Sinogram<T>& sinogram, double deviation) {
  double sum = 0;
  double count = 0;
  for (std::size_t view = 0; view < sinogram.views.count;
       view += ceil_div(sinogram.views.count, views_to_sample)) {
    const auto mean_at = [row = sinogram.row(view)](std::size_t k) {
      return std::accumulate(row + k, row + k + box, 0.0) / box;
    };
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

/// With far more views than the image needs, faults that last for several of them outweigh the
/// noise. This is the deviation of white noise that varies as much between groups of views; 0 if
/// views are few.
template <class T>
double lasting_deviation(const Sinogram<T>& sinogram) {
  const std::size_t width = sinogram.grid.detectors;
  const std::size_t group = sinogram.views.count / (2 * width);
  if (group < 2 || width < 3) return 0;
  std::array<double, 512> sizes{};
  std::size_t count = 0;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const std::size_t first = i * (sinogram.views.count - 3 * group) / sizes.size();
    const auto k = static_cast<std::size_t>(golden_fraction(i) * static_cast<double>(width - 2));
    double sum = 0;
    for (std::size_t view = 0; view < 3 * group; ++view) {
      const T* row = sinogram.row(first + view) + k;
      sum += (view / group == 1 ? -2 : 1) * (row[0] - 2.0 * row[1] + row[2]);
    }
    if (!std::isnan(sum)) sizes[count++] = std::abs(sum);
  }
  std::nth_element(sizes.data(), sizes.data() + count / 2, sizes.data() + count);
  // The median size of that sum for unit noise.
  return sizes[count / 2] / (0.6745 * 6 * std::sqrt(static_cast<double>(group)));
}

}  // namespace

template <class T>
double variation_weight(const Sinogram<T>& sinogram, double deviation) {
  const ScanGrid& grid = sinogram.grid;
  const auto views = static_cast<double>(sinogram.views.count);
  // The noise of Aᵀb is what the penalty must hold back.
  const double excess = std::max(lasting_deviation(sinogram) / deviation, 1.0);
  const double pull = deviation * std::pow(excess, lasting_power) * grid.pixel_size *
                      std::sqrt(views / grid.ray_spacing());
  // Sparse views leave more to the penalty, and their streaks.
  const double density = std::clamp(views / static_cast<double>(grid.detectors), 0.05, 1.0);
  return weight_factor * pull * std::pow(density, density_power) /
         std::pow(contrast_of(sinogram, deviation), contrast_power);
}

#define INSTANTIATE(T) template double variation_weight(const Sinogram<T>&, double);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
