#include "deconvolution/psf/axis_filter.hpp"

#include <algorithm>
#include <cmath>

#include "core/simd.hpp"
#include "deconvolution/psf/quadrature.hpp"

namespace mlbpgd::detail {
namespace {

template <class Weight>
AxisFilter normalised(int radius, Weight weight) {
  AxisFilter filter;
  filter.radius = radius;
  double sum = 0;
  for (int k = -radius; k <= radius; ++k) sum += weight(k);
  for (int k = -radius; k <= radius; ++k) {
    filter.weights[radius + k] = static_cast<float>(weight(k) / sum);
  }
  return filter;
}

double sinc(double x) { return x == 0 ? 1 : std::sin(half_turn * x) / (half_turn * x); }

}  // namespace

AxisFilter AxisFilter::interpolating(double shift, int radius) {
  return normalised(radius,
                    [&](int k) { return sinc(k - shift) * sinc((k - shift) / (radius + 0.5)); });
}

AxisFilter AxisFilter::gaussian(double deviation) {
  const int radius = static_cast<int>(std::min<double>(2.5 * deviation + 0.5, most_radius));
  return normalised(radius,
                    [&](int k) { return k == 0 ? 1 : std::exp(-std::pow(k / deviation, 2) / 2); });
}

void AxisFilter::apply(const float* in, const Shape& volume, std::size_t axis, std::size_t plane,
                       float* out) const {
  const auto columns = static_cast<std::ptrdiff_t>(volume[2]);
  const auto extent = static_cast<std::ptrdiff_t>(volume[axis]);
  const std::ptrdiff_t stride = View<const float>(in, volume).strides()[axis];
  dispatch([&]() MLBPGD_INLINE_LAMBDA {
    for (std::size_t row = 0; row < volume[1]; ++row) {
      const auto start = static_cast<std::ptrdiff_t>(plane * volume[1] + row) * columns;
      const auto here = static_cast<std::ptrdiff_t>(axis == 0 ? plane : row);
      float* to = out + start;
      std::fill_n(to, columns, 0.0F);
      for (std::ptrdiff_t k = -radius; k <= radius; ++k) {
        if (axis < 2 && (here + k < 0 || here + k >= extent)) continue;
        const std::ptrdiff_t first = axis == 2 && k < 0 ? -k : 0;
        const std::ptrdiff_t end = axis == 2 && k > 0 ? columns - k : columns;
        const std::ptrdiff_t from = start + k * stride;
        const float weight = weights[radius + k];
#pragma omp simd
        for (std::ptrdiff_t i = first; i < end; ++i) to[i] += weight * in[from + i];
      }
    }
  });
}

double AxisFilter::overlap(const AxisFilter& other) const {
  const int shared = std::min(radius, other.radius);
  double sum = 0;
  for (int k = -shared; k <= shared; ++k)
    sum += weights[radius + k] * other.weights[other.radius + k];
  return sum;
}

}  // namespace mlbpgd::detail
