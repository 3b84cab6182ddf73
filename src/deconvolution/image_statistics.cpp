#include "deconvolution/image_statistics.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Of Gaussian noise: √(π/2).
constexpr double deviations_per_magnitude = 1.2533;

/// Of the finite values; 0 if there are none.
struct Mean {
  double sum = 0;
  double count = 0;

  void add(double value) {
    if (!std::isfinite(value)) return;
    sum += value;
    ++count;
  }
  double value() const { return count > 0 ? sum / count : 0; }
};

/// NaN where masked.
template <class T>
double value_at(const Frame<T>& frame, const Index& at) {
  if (!frame.mask.empty() && frame.mask(at[0], at[1], at[2]) != 0) return NAN;
  return std::max(frame.values(at[0], at[1], at[2]), frame.least);
}

Index moved(Index at, std::size_t axis, std::size_t by) {
  at[axis] += by;
  return at;
}

/// visit(position) at some thousands of places that leave `room` before the end of each axis.
template <class Visit>
void sample(const Shape& shape, const Index& room, Visit&& visit) {
  constexpr std::size_t samples = 8192;
  Shape inner = shape;
  for (std::size_t axis = 0; axis < max_rank; ++axis)
    inner[axis] -= std::min(room[axis], shape[axis]);
  // An odd step does not lock on to the blocks of a compressed image.
  const std::size_t step = inner.size() / samples | 1;
  for (std::size_t i = 0; i < inner.size(); i += step) {
    visit(Index{i / inner[2] / inner[1], i / inner[2] % inner[1], i % inner[2]});
  }
}

constexpr std::array<double, 4> third{1, -3, 3, -1};
constexpr std::array<double, 3> second{1, -2, 1};

/// Two neighbouring third differences along an axis, of second differences across it. They hold
/// little but noise.
template <class T>
std::array<double, 2> fine_details(const Frame<T>& frame, const Index& at, std::size_t axis,
                                   std::size_t across, std::size_t width) {
  std::array<double, 2> pair{};
  for (std::size_t k = 0; k <= third.size(); ++k) {
    double value = 0;
    for (std::size_t j = 0; j < width; ++j) {
      value += second[j] * value_at(frame, moved(moved(at, axis, k), across, j));
    }
    if (k < third.size()) pair[0] += third[k] * value;
    if (k > 0) pair[1] += third[k - 1] * value;
  }
  return pair;
}

template <class T>
Noise finest_noise(const Frame<T>& frame) {
  const Shape& shape = frame.values.shape();
  Noise noise;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t across = axis == 2 ? 1 : 2;
    const std::size_t width = shape[across] >= second.size() ? second.size() : 1;
    Mean magnitude;
    Mean agreement;
    sample(shape, moved(moved({}, axis, third.size()), across, width - 1), [&](const Index& at) {
      const auto [here, next] = fine_details(frame, at, axis, across, width);
      magnitude.add(std::abs(here));
      agreement.add(2 * here * next / (here * here + next * next));
    });
    if (agreement.count == 0) continue;
    // The squares of the two stencils sum to 20 and 6.
    const double deviation = deviations_per_magnitude * magnitude.value();
    noise.variance = std::max(noise.variance, deviation * deviation / (width > 1 ? 120 : 20));
    // White noise agrees by −0.45 on average, with a spread of 0.6 a sample; bilinear resampling
    // raises that to −0.3. Each pair is normalised, so bright edges count no more than the rest.
    const double surely = agreement.value() - 2 / std::sqrt(agreement.count);
    const std::uint32_t bits = surely > -0.25 ? 3 : surely > -0.42 ? 2 : 0;
    // A short axis must still have many patches.
    noise.patch_bits[axis] = shape[axis] >> bits >= 4 ? bits : 0;
  }
  return noise;
}

template <class T>
View<T> every_other(const View<T>& view, std::size_t axis) {
  Shape shape = view.shape();
  Strides strides = view.strides();
  shape[axis] /= 2;
  strides[axis] *= 2;
  return {view.data(), shape, strides};
}

}  // namespace

template <class T>
double activity(const Frame<T>& frame, const Index& radii) {
  const Shape& shape = frame.values.shape();
  double total = 0;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t lag = radii[axis] + 2;
    Mean excess;
    sample(shape, moved({}, axis, lag), [&](const Index& at) {
      const double here = value_at(frame, at);
      excess.add(std::abs(value_at(frame, moved(at, axis, lag)) - here) -
                 std::abs(value_at(frame, moved(at, axis, 1)) - here));
    });
    total += excess.value();
  }
  return std::max(total, 0.0);
}

template <class T>
Spread spread_about(const Frame<T>& frame, double mean) {
  Mean distances;
  Mean squares;
  sample(frame.values.shape(), {}, [&](const Index& at) {
    const double distance = std::abs(value_at(frame, at) - mean);
    distances.add(distance);
    squares.add(distance * distance);
  });
  return {deviations_per_magnitude * distances.value(), std::sqrt(squares.value())};
}

template <class T>
Noise estimate_noise(const Frame<T>& frame) {
  Noise noise = finest_noise(frame);
  if (noise.patch_bits == Noise{}.patch_bits) return noise;
  // Correlated noise is faint at the finest scale, so look at the next.
  Frame<T> thinned = frame;
  double pixels_per_sample = 1;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (noise.patch_bits[axis] == 0) continue;
    thinned.values = every_other(thinned.values, axis);
    thinned.mask = every_other(thinned.mask, axis);
    pixels_per_sample *= 2;
  }
  noise.variance = pixels_per_sample * finest_noise(thinned).variance;
  return noise;
}

#define INSTANTIATE(T)                                     \
  template double activity(const Frame<T>&, const Index&); \
  template Spread spread_about(const Frame<T>&, double);   \
  template Noise estimate_noise(const Frame<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
