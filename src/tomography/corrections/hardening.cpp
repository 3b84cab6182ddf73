#include "tomography/corrections/hardening.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// The second round also sees the parts that were too far off in the first.
constexpr int hardening_rounds = 2;
/// Pixels within this share of the main material's density are of that material.
constexpr double material_band = 0.3;
/// Noise is common to both images of the fit, and would bias it. Means over blocks hold little.
constexpr std::size_t blocks_across = 20;

/// Leaves in `model` the pixels of `image` that lie well within the main material, and NaN.
template <class T>
void keep_main_material(Sketch<T>& sketch) {
  sketch.smooth();
  const double density = sketch.main_material(HUGE_VAL).density;
  const std::size_t width = sketch.trial.grid.columns;
  const auto is_of_it = [&](std::size_t i) {
    return i < sketch.pixels() && std::abs(sketch.model[i] - density) < material_band * density;
  };
  for (std::size_t i = 0; i < sketch.pixels(); ++i) {
    if (!(is_of_it(i) && is_of_it(i - 1) && is_of_it(i + 1) && is_of_it(i - width) &&
          is_of_it(i + width)))
      sketch.image[i] = NAN;
  }
  std::copy_n(sketch.image, sketch.pixels(), sketch.model);
}

/// The factor c at which `model` + c·`image` varies least about its mean, for its size.
template <class T>
double evening_factor(const Sketch<T>& sketch) {
  const ScanGrid& grid = sketch.trial.grid;
  const std::size_t side =
      std::max<std::size_t>(std::min(grid.rows, grid.columns) / blocks_across, 4);
  // Of the blocks' means u and v: the sums of u, v, u², uv and v².
  std::array<double, 5> sums{};
  for (std::size_t top = 0; top + side <= grid.rows; top += side) {
    for (std::size_t left = 0; left + side <= grid.columns; left += side) {
      double u = 0;
      double v = 0;
      double count = 0;
      for (std::size_t k = 0; k < side * side; ++k) {
        const std::size_t i = (top + k / side) * grid.columns + left + k % side;
        if (std::isnan(sketch.model[i])) continue;
        u += sketch.model[i];
        v += sketch.image[i];
        ++count;
      }
      // A block counts by the square of its pixels, as a few of them are as noisy as one.
      sums = {sums[0] + count * u, sums[1] + count * v, sums[2] + u * u, sums[3] + u * v,
              sums[4] + v * v};
    }
  }
  const double linear = sums[0] * sums[4] - sums[1] * sums[3];
  return linear > 0 ? (sums[1] * sums[2] - sums[0] * sums[3]) / linear : 0;
}

}  // namespace

template <class T>
void straighten(const Sinogram<T>& sinogram, double hardening) {
  for (T* ray = sinogram.values; ray != sinogram.row(sinogram.views.count); ++ray)
    *ray += static_cast<T>(hardening) * *ray * std::max(*ray, T{0});
}

// Back-projection is linear, so the image of b + c·b² is that of b plus c times that of b².
template <class T>
double fit_hardening(const Sinogram<T>& sinogram, Sketch<T>& sketch) {
  double hardening = 0;
  for (int round = 0; round < hardening_rounds; ++round) {
    std::copy_n(sinogram.values, sketch.rays(), sketch.trial.values);
    straighten(sketch.trial, hardening);
    sketch.draw();
    keep_main_material(sketch);
    std::transform(sinogram.values, sinogram.values + sketch.rays(), sketch.trial.values,
                   [](T ray) { return ray * std::max(ray, T{0}); });
    sketch.draw();
    hardening = std::max(hardening + evening_factor(sketch), 0.0);
  }
  return hardening;
}

#define INSTANTIATE(T)                                  \
  template void straighten(const Sinogram<T>&, double); \
  template double fit_hardening(const Sinogram<T>&, Sketch<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
