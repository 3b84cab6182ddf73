#include "tomography/corrections/hardening.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Each round removes most of what is left.
constexpr int hardening_rounds = 4;
/// Pixels within this share of the main material's density are of that material.
constexpr double material_band = 0.3;

}  // namespace

template <class T>
void straighten(const Sinogram<T>& sinogram, double hardening) {
  for (T* ray = sinogram.values; ray != sinogram.row(sinogram.views.count); ++ray)
    *ray += static_cast<T>(hardening) * *ray * std::max(*ray, T{0});
}

// The image is made even in its main material, and projected. The parabola that takes the measured
// rays nearest to those gives the next image.
template <class T>
double fit_hardening(const Sinogram<T>& sinogram, Sketch<T>& sketch) {
  double hardening = 0;
  for (int round = 0; round < hardening_rounds; ++round) {
    std::copy_n(sinogram.values, sketch.rays(), sketch.trial.values);
    straighten(sketch.trial, hardening);
    sketch.draw();
    sketch.smooth();
    const auto density = static_cast<T>(sketch.main_material(HUGE_VAL).density);
    for (std::size_t i = 0; i < sketch.pixels(); ++i) {
      const T excess = sketch.model[i] - density;
      sketch.model[i] = std::abs(excess) < material_band * density ? -excess : 0;
    }
    sketch.project();
    // The sums of b², b³ and b⁴, and of b and b² times the even image's ray.
    std::array<double, 5> sums{};
    for (std::size_t i = 0; i < sketch.rays(); ++i) {
      const double b = sinogram.values[i];
      const double even = sketch.trial.values[i] + sketch.projected.values[i];
      if (!(b > 0)) continue;
      sums = {sums[0] + b * b, sums[1] + b * b * b, sums[2] + b * b * b * b, sums[3] + b * even,
              sums[4] + b * b * even};
    }
    const double linear = sums[3] * sums[2] - sums[4] * sums[1];
    const double square = sums[4] * sums[0] - sums[3] * sums[1];
    if (!(linear > 0 && square > 0)) return 0;
    hardening = square / linear;
  }
  return hardening;
}

#define INSTANTIATE(T)                                  \
  template void straighten(const Sinogram<T>&, double); \
  template double fit_hardening(const Sinogram<T>&, Sketch<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
