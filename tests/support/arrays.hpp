// Small arrays and plain reference maths for tests.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <random>
#include <vector>

#include "core/arena.hpp"
#include "core/volume.hpp"
#include "mlbpgd/deconvolution.hpp"

namespace mlbpgd::testing {

template <class T>
struct Array {
  explicit Array(const Shape& array_shape, T value = 0)
      : shape(array_shape), values(array_shape.size(), value) {}

  View<T> view() { return {values.data(), shape}; }
  View<const T> view() const { return {values.data(), shape}; }
  T* data() { return values.data(); }
  const T* data() const { return values.data(); }

  Shape shape;
  std::vector<T> values;
};

template <class T>
Array<T> uniform(const Shape& shape, unsigned seed, double low = 0.1, double high = 1) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> between(low, high);
  Array<T> array(shape);
  for (T& value : array.values) value = static_cast<T>(between(random));
  return array;
}

template <class T>
Array<T> normalised(Array<T> array) {
  double sum = 0;
  for (const T value : array.values) sum += value;
  for (T& value : array.values) value = static_cast<T>(value / sum);
  return array;
}

/// Centred on index n/2, with sum 1.
template <class T>
Array<T> gaussian(const Shape& shape, double sigma) {
  Array<T> psf(shape);
  const View<T> volume = detail::as_volume(psf.view());
  detail::for_elements(volume, [&](const Index& at, T& value) {
    double squares = 0;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const std::size_t centre = volume.shape()[axis] / 2;
      squares += std::pow(static_cast<double>(at[axis]) - static_cast<double>(centre), 2);
    }
    value = static_cast<T>(std::exp(-squares / (2 * sigma * sigma)));
  });
  return normalised(psf);
}

/// The pixel that a position beyond the edge stands for, or −1 for darkness.
inline long beyond(long position, long extent, Boundary boundary) {
  if (boundary == Boundary::zero) return position >= 0 && position < extent ? position : -1;
  const long period = boundary == Boundary::periodic ? extent : 2 * extent;
  const long phase = (position % period + period) % period;
  return phase < extent ? phase : period - 1 - phase;
}

/// psf ∗ image by the definition, or with `adjoint`, the transpose of that.
template <class T>
Array<T> convolved(const Array<T>& image, const Array<T>& psf,
                   Boundary boundary = Boundary::reflect, bool adjoint = false) {
  const Shape grid = detail::as_volume(image.shape);
  const View<const T> kernel = detail::as_volume(psf.view());
  std::vector<double> sums(grid.size());
  detail::for_elements(kernel, [&](const Index& tap, T weight) {
    std::array<std::vector<long>, max_rank> from;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const auto extent = static_cast<long>(grid[axis]);
      const auto lag = static_cast<long>(tap[axis] - kernel.shape()[axis] / 2);
      for (long i = 0; i < extent; ++i) from[axis].push_back(beyond(i - lag, extent, boundary));
    }
    std::size_t row = 0;
    for (const long z : from[0]) {
      for (const long y : from[1]) {
        for (const long x : from[2]) {
          const std::size_t i = row++;
          if (z < 0 || y < 0 || x < 0) continue;
          const std::size_t j = (z * grid[1] + y) * grid[2] + x;
          sums[adjoint ? j : i] += double{weight} * image.values[adjoint ? i : j];
        }
      }
    }
  });
  Array<T> result(image.shape);
  std::copy(sums.begin(), sums.end(), result.values.begin());
  return result;
}

template <class T>
Array<T> photon_counts(Array<T> means, unsigned seed) {
  std::mt19937 random(seed);
  for (T& value : means.values) {
    value = static_cast<T>(std::poisson_distribution<long>(std::max<double>(value, 1e-9))(random));
  }
  return means;
}

template <class T>
Array<T> cropped(const Array<T>& array, const Index& origin, const Shape& shape) {
  Array<T> part(shape);
  auto out = part.values.begin();
  detail::for_elements(detail::as_volume(array.view().crop(origin, shape)),
                       [&](const Index& /*at*/, T value) { *out++ = value; });
  return part;
}

/// ‖a − b‖/‖b‖; NaN if either holds one.
template <class A, class B>
double relative_error(const Array<A>& a, const Array<B>& b) {
  double error = 0;
  double norm = 0;
  for (std::size_t i = 0; i < b.values.size(); ++i) {
    error += std::pow(double{a.values[i]} - b.values[i], 2);
    norm += double{b.values[i]} * b.values[i];
  }
  return std::sqrt(error / norm);
}

inline double decibels_gained(double error, double reference) {
  return 20 * std::log10(reference / error);
}

inline double total(const Array<float>& array) {
  return std::accumulate(array.values.begin(), array.values.end(), 0.0);
}

inline Array<float> scaled(Array<float> array, float factor, float added = 0) {
  for (float& value : array.values) value = value * factor + added;
  return array;
}

/// Memory for carve(Arena&), which runs once to count it. Filled with NaNs, like a used buffer.
template <class Carve>
std::vector<unsigned char> memory_for(Carve&& carve) {
  detail::Arena counter;
  carve(counter);
  return std::vector<unsigned char>(counter.bytes_needed(), 0xFF);
}

}  // namespace mlbpgd::testing
