#include "problems/image_statistics.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// NaN where masked.
template <class T>
double value_at(const Frame<T>& frame, const Index& at) {
  if (!frame.mask.empty() && frame.mask(at[0], at[1], at[2]) != 0) return NAN;
  return frame.values(at[0], at[1], at[2]);
}

Index moved(Index at, std::size_t axis, std::size_t by) {
  at[axis] += by;
  return at;
}

/// visit(position) at about `samples` places that leave `room` before the end of each axis.
template <class Visit>
void sample(const Shape& shape, const Index& room, std::size_t samples, Visit&& visit) {
  Shape inner = shape;
  for (std::size_t axis = 0; axis < max_rank; ++axis)
    inner[axis] -= std::min(room[axis], shape[axis]);
  // An odd step does not lock on to the blocks of a compressed image.
  const std::size_t step = inner.size() / samples | 1;
  for (std::size_t i = 0; i < inner.size(); i += step) {
    visit(Index{i / inner[2] / inner[1], i / inner[2] % inner[1], i % inner[2]});
  }
}

}  // namespace

template <class T>
double activity(const Frame<T>& frame, const Index& lags) {
  const Shape& shape = frame.values.shape();
  double total = 0;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (shape[axis] <= lags[axis]) continue;
    sample(shape, moved({}, axis, lags[axis]), 8192, [&](const Index& at) {
      const double here = value_at(frame, at);
      const double near = value_at(frame, moved(at, axis, 1)) - here;
      const double far = value_at(frame, moved(at, axis, lags[axis])) - here;
      const double excess = far * far - near * near;
      total += std::isfinite(excess) ? excess : 0;
    });
  }
  return std::max(total, 0.0);
}

template <class T>
std::array<bool, max_rank> correlated_axes(const Frame<T>& frame) {
  // Third differences along the axis, of second differences across it, hold little but noise.
  // Neighbouring ones correlate by −3/4 if the noise is white, and by −1/2 after bilinear
  // resampling. Each pair is normalised, so that bright edges count no more than the rest.
  constexpr std::array<double, 4> third{1, -3, 3, -1};
  constexpr std::array<double, 3> second{1, -2, 1};
  const Shape& shape = frame.values.shape();
  std::array<bool, max_rank> correlated{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t across = axis == 2 ? 1 : 2;
    const std::size_t width = shape[across] >= second.size() ? second.size() : 1;
    double agreement = 0;
    double count = 0;
    sample(shape, moved(moved({}, axis, third.size()), across, width - 1), 8192,
           [&](const Index& at) {
             std::array<double, 2> pair{};
             for (std::size_t k = 0; k <= third.size(); ++k) {
               double value = 0;
               for (std::size_t j = 0; j < width; ++j) {
                 value += second[j] * value_at(frame, moved(moved(at, axis, k), across, j));
               }
               if (k < third.size()) pair[0] += third[k] * value;
               if (k > 0) pair[1] += third[k - 1] * value;
             }
             const double energy = pair[0] * pair[0] + pair[1] * pair[1];
             if (!(energy > 0) || !std::isfinite(energy)) return;
             agreement += 2 * pair[0] * pair[1] / energy;
             ++count;
           });
    // The mean of the normalised product is −0.45 for white noise, with a spread of 0.6 a sample.
    correlated[axis] = count > 0 && agreement / count > -0.40 + 2 / std::sqrt(count);
  }
  return correlated;
}

#define INSTANTIATE(T)                                     \
  template double activity(const Frame<T>&, const Index&); \
  template std::array<bool, max_rank> correlated_axes(const Frame<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
