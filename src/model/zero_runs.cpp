#include "model/zero_runs.hpp"

#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// A vote of so many lines is within a few percent of that of all.
constexpr std::size_t lines_to_sample = 256;
/// The pixels after a run that show how it ends: a rim, the first whole one, and three to compare.
constexpr std::ptrdiff_t end_length = 5;
/// The second pixel of an abrupt end has this share of those beyond it, or more. A ramp gives it
/// half at most, and the noise of ten photons takes it below this in one end out of four.
constexpr double abrupt_share = 0.8;
/// A blurred edge reaches that share so many of its standard deviations past its middle.
constexpr double abrupt_deviations = 0.84;

/// The share of its height that a blurred edge has two pixels before it passes for abrupt.
double foot_of_edge(double width) {
  return std::erfc((2 / width - abrupt_deviations) / std::sqrt(2.0)) / 2;
}

}  // namespace

template <class T>
void ZeroRuns::add(const View<const T>& frame, const PerAxis& widths) {
  const Shape& shape = frame.shape();
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const double foot = widths[axis] > 0 ? foot_of_edge(widths[axis]) : 0;
    // Under so narrow a blur, even an edge of 16 bits can rise from 0 at once.
    if (foot < 1.0 / 65536) continue;
    const std::size_t length = shape[axis];
    const std::ptrdiff_t stride = frame.strides()[axis];
    for_lines(shape, axis, shape.size() / length / lines_to_sample | 1, [&](const Index& at) {
      const T* line = &frame(at[0], at[1], at[2]);
      for_zero_runs(line, stride, length, [&](std::size_t first, std::size_t end) {
        if (end - first < long_run) return;
        if (first >= end_length)
          add_end(line + static_cast<std::ptrdiff_t>(first - 1) * stride, -stride, foot);
        if (end + end_length <= length)
          add_end(line + static_cast<std::ptrdiff_t>(end) * stride, stride, foot);
      });
    });
  }
}

template <class T>
void ZeroRuns::add_end(const T* first, std::ptrdiff_t stride, double foot) {
  const double second = std::abs(first[stride]);
  double beyond = 0;
  bool lit = true;
  for (std::ptrdiff_t i = 2; i < end_length; ++i) {
    beyond += std::abs(first[i * stride]) / static_cast<double>(end_length - 2);
    lit = lit && first[i * stride] != 0;
  }
  if (!std::isfinite(*first + second + beyond)) return;
  if (!lit || second < abrupt_share * beyond) {
    ++gradual_;
    return;
  }
  ++abrupt_;
  feet_ += foot * beyond;
  firsts_ += std::abs(*first) / (second + beyond);
  seconds_ += second / (second + beyond);
}

// The foot of a faint edge is rounded to 0, or holds no photon: one of two steps is that empty once
// in seven. One or two ends may be those of a bad line.
bool ZeroRuns::are_blanks(double step) const {
  return abrupt_ >= 3 && abrupt_ > gradual_ && feet_ / abrupt_ > 2 * step;
}

// An edge at a slant leaves the first pixel half lit in the mean, and a clean cut fully. Choosing
// the ends by their second pixel raises that by up to a tenth.
bool ZeroRuns::have_rims() const { return firsts_ < 0.85 * seconds_; }

#define INSTANTIATE(T) template void ZeroRuns::add(const View<const T>&, const PerAxis&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
