#include "deconvolution/psf/widths.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "deconvolution/psf/quadrature.hpp"

namespace mlbpgd::detail {
namespace {

constexpr int steps_in_a_pixel = 64;
/// The logarithm is interpolated, which is exact for a Gaussian; a dark ring must not bend it.
constexpr double darkest = 0.02;

}  // namespace

template <class T>
PerAxis half_maximum_widths(const View<const T>& psf, const Index& brightest) {
  const double peak = psf(brightest[0], brightest[1], brightest[2]);
  PerAxis widths{};
  for (std::size_t axis = 0; axis < psf.shape().rank(); ++axis) {
    const auto last = static_cast<std::ptrdiff_t>(psf.shape()[axis]) - 1;
    const auto sample = [&](std::ptrdiff_t i) -> double {
      Index at = brightest;
      at[axis] = static_cast<std::size_t>(std::clamp<std::ptrdiff_t>(i, 0, last));
      return std::log(std::max(psf(at[0], at[1], at[2]) / peak, darkest));
    };
    const auto profile = [&](std::ptrdiff_t step) {
      const std::ptrdiff_t i = step / steps_in_a_pixel;
      return cubic(sample(i - 1), sample(i), sample(i + 1), sample(i + 2),
                   static_cast<double>(step % steps_in_a_pixel) / steps_in_a_pixel);
    };
    const std::ptrdiff_t end = last * steps_in_a_pixel;
    auto top = static_cast<std::ptrdiff_t>(brightest[axis]) * steps_in_a_pixel;
    while (top > 0 && profile(top - 1) > profile(top)) --top;
    while (top < end && profile(top + 1) > profile(top)) ++top;
    const double half = profile(top) - std::log(2.0);
    std::ptrdiff_t left = top;
    std::ptrdiff_t right = top;
    while (left >= 0 && profile(left) > half) --left;
    while (right <= end && profile(right) > half) ++right;
    if (left < 0 || right > end || left == right) continue;
    widths[axis] = static_cast<double>(right - left - 1) / steps_in_a_pixel;
  }
  return widths;
}

#define INSTANTIATE(T) template PerAxis half_maximum_widths(const View<const T>&, const Index&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
