#include "model/zero_runs.hpp"

#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t lines_to_sample = 256;
/// The pixels after a run that show how it ends.
constexpr std::ptrdiff_t end_length = 5;

}  // namespace

template <class T>
void ZeroRuns::add(const View<const T>& frame, const PerAxis& widths) {
  const Shape& shape = frame.shape();
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (widths[axis] < least_telling_width) continue;
    const std::size_t length = shape[axis];
    const std::ptrdiff_t stride = frame.strides()[axis];
    for_lines(shape, axis, shape.size() / length / lines_to_sample | 1, [&](const Index& at) {
      const T* line = &frame(at[0], at[1], at[2]);
      for_zero_runs(line, stride, length, [&](std::size_t first, std::size_t end) {
        if (end - first < long_run) return;
        if (first >= end_length)
          add_end(line + static_cast<std::ptrdiff_t>(first - 1) * stride, -stride);
        if (end + end_length <= length)
          add_end(line + static_cast<std::ptrdiff_t>(end) * stride, stride);
      });
    });
  }
}

template <class T>
void ZeroRuns::add_end(const T* first, std::ptrdiff_t stride) {
  double mean = 0;
  bool lit = true;
  for (std::ptrdiff_t i = 1; i < end_length; ++i) {
    mean += std::abs(first[i * stride]) / static_cast<double>(end_length - 1);
    lit = lit && first[i * stride] != 0;
  }
  if (!std::isfinite(mean + *first)) return;
  const double second = std::abs(first[stride]);
  if (!lit || second < 0.6 * mean) {
    ++gradual_;
    return;
  }
  ++abrupt_;
  firsts_ += std::abs(*first) / mean;
  seconds_ += second / mean;
}

#define INSTANTIATE(T) template void ZeroRuns::add(const View<const T>&, const PerAxis&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
