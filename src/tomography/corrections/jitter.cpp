#include "tomography/corrections/jitter.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

constexpr int rounds_on_finest_scale = 3;
/// Slopes over so many times the scale are taken off, since matter outside the image spoils them.
constexpr std::size_t smooth_scales = 4;

struct ShiftEstimate {
  double shift;
  double variance;
};

/// A step of Gauss and Newton's, on the detail of about 2·scale detectors. It is at most `scale`.
template <class T>
ShiftEstimate match_view(const T* measured, const T* model, std::size_t size, std::size_t scale) {
  const auto slope = [&](std::size_t k, std::size_t reach) {
    const std::size_t low = k - std::min(reach, k);
    const std::size_t high = std::min(k + reach, size - 1);
    return (model[high] - model[low]) / static_cast<double>(high - low);
  };
  double pull = 0;
  double stiffness = 0;
  double squares = 0;
  double noise = 0;
  for (std::size_t k = 1; k < size; ++k) {
    const double detail = slope(k, scale) - slope(k, smooth_scales * scale);
    const double misfit = model[k] - measured[k];
    pull += misfit * detail;
    stiffness += slope(k, 1) * detail;
    squares += detail * detail;
    noise += std::pow(misfit - model[k - 1] + measured[k - 1], 2) / static_cast<double>(2 * size);
  }
  const auto most = static_cast<double>(scale);
  if (!(stiffness > 0)) return {0, most * most};
  return {std::clamp(pull / stiffness, -most, most), noise * squares / (stiffness * stiffness)};
}

/// Shifts that swing with the angle only move the image.
void remove_swing(Views views, double* shifts) {
  double cc = 1e-9;
  double ss = 1e-9;
  double cs = 0;
  double c = 0;
  double s = 0;
  for (std::size_t view = 0; view < views.count; ++view) {
    const auto [cos, sin] = views[view];
    cc += cos * cos;
    ss += sin * sin;
    cs += cos * sin;
    c += cos * shifts[view];
    s += sin * shifts[view];
  }
  for (std::size_t view = 0; view < views.count; ++view) {
    shifts[view] -= (views[view].cos * (c * ss - s * cs) + views[view].sin * (s * cc - c * cs)) /
                    (cc * ss - cs * cs);
  }
}

}  // namespace

template <class T>
double remove_jitter(const Sinogram<T>& sinogram, Sketch<T>& sketch, double* shifts) {
  const std::size_t size = sinogram.grid.detectors;
  const std::size_t views = sinogram.views.count;
  if (size < 16 || views < 8) return 0;
  T* line = sketch.projected.values;
  std::fill_n(shifts, views, 0.0);
  // In finer detail the image only repeats each view to itself.
  const std::size_t finest = std::clamp<std::size_t>(ceil_div(3 * size, 2 * views), 2, size / 8);
  double variance = 0;
  std::size_t scale = std::max(size / 16, finest);
  for (int left = rounds_on_finest_scale; left > 0; scale = std::max(scale / 2, finest)) {
    std::copy_n(sinogram.values, sketch.rays(), sketch.trial.values);
    for (std::size_t view = 0; view < views; ++view)
      sketch.trial.shift_row(view, shifts[view], line);
    sketch.draw();
    sketch.smooth();
    sketch.project();
    variance = 0;
    for (std::size_t view = 0; view < views; ++view) {
      const ShiftEstimate found =
          match_view(sketch.trial.row(view), sketch.projected.row(view), size, scale);
      shifts[view] += found.shift;
      variance += found.variance;
    }
    remove_swing(sinogram.views, shifts);
    left -= scale == finest ? 1 : 0;
  }
  // Wiener's factor leaves nothing of shifts that the noise explains.
  double squares = 0;
  for (std::size_t view = 0; view < views; ++view) squares += shifts[view] * shifts[view];
  if (!(squares > variance)) return 0;
  const double share = 1 - variance / squares;
  for (std::size_t view = 0; view < views; ++view)
    sinogram.shift_row(view, share * shifts[view], line);
  return share * std::sqrt(squares / static_cast<double>(views));
}

#define INSTANTIATE(T) template double remove_jitter(const Sinogram<T>&, Sketch<T>&, double*);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
