#include "deconvolution/defects.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/neighbours.hpp"
#include "core/precision.hpp"
#include "model/zero_runs.hpp"

namespace mlbpgd::detail {
namespace {

/// Noise goes this far once in a thousand million pixels.
constexpr double spike_deviations = 6;
/// And this far once in a thousand stars, along each axis.
constexpr double star_deviations = 3;
/// Under a narrower blur, the sharpest credible point keeps 96% of its light in one pixel.
constexpr double least_telling_width = 0.65;

/// The share of its height that the sharpest credible point gives to each neighbour, above the
/// pixel beyond. Focus varies over a field, so that point has half the PSF's width. It is never
/// wider than a star of 1.4 pixels at half height, whose share is a quarter, so that a wrong PSF
/// costs no stars either.
double least_spread(double width) {
  const auto bell = [&](double distance) { return std::exp(-2 * std::pow(distance / width, 2)); };
  return std::min((bell(1) - bell(2)) / (1 - bell(2)), 0.25);
}

}  // namespace

template <class T>
bool DefectMap<T>::mark_blanks(T* values, bool with_rims) {
  const View<T> frame(values, shape_);
  bool any = false;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t length = shape_[axis];
    if (length < long_run) continue;
    const std::ptrdiff_t stride = frame.strides()[axis];
    const std::size_t rim = with_rims ? 1 : 0;
    for_lines(shape_, axis, 1, [&](const Index& at) {
      const T* line = &frame(at[0], at[1], at[2]);
      for_zero_runs(line, stride, length, [&](std::size_t first, std::size_t end) {
        // The tip of a wedge is short, but reaches the edge.
        if (end - first < long_run && first > 0 && end < length) return;
        any = true;
        for (std::size_t i = first - std::min(first, rim); i < std::min(end + rim, length); ++i) {
          mark(static_cast<std::size_t>(line - values) + i * static_cast<std::size_t>(stride));
        }
      });
    });
  }
  for (std::size_t i = 0; i < shape_.size(); ++i) values[i] = is_marked(i) ? NAN : values[i];
  return any;
}

// The blur spreads a point to its neighbours, and fills a dark line in. A spike is too far from its
// neighbours for noise, and has spread too little for light. A camera's hot pixel is hot in every
// plane, so only rows and columns are looked along.
template <class T>
bool DefectMap<T>::is_spike(const T* values, std::size_t index, const ImageFacts<T>& facts) const {
  const auto photons = [&](double value) { return (value + facts.offset) / facts.gain; };
  // Anscombe's root makes the bright tail of counts a normal one, also after an EMCCD's gain.
  const auto deviations = [](double count) { return 2 * std::sqrt(std::max(count, 0.0) + 0.375); };
  // Where the line of the noise ends, the noise does not.
  const double least_variance = std::max(facts.clipped_variance / facts.gain / facts.gain, 1.0);
  const auto variance_at = [&](double count) { return std::max(count, least_variance); };
  const double own = photons(values[index]);
  int axes = 0;
  int peaks = 0;
  for (const std::size_t axis : {1, 2}) {
    if (widths_[axis] < least_telling_width) continue;
    const std::size_t stride = axis == 1 ? shape_[2] : 1;
    const std::size_t place = index / stride % shape_[axis];
    // At an edge or beside a gap, one side stands for both.
    bool one_sided = false;
    const auto pair_at = [&](std::size_t distance) {
      const double before = place >= distance ? photons(values[index - distance * stride]) : NAN;
      const double after =
          place + distance < shape_[axis] ? photons(values[index + distance * stride]) : NAN;
      one_sided = one_sided || (distance == 1 && std::isnan(before + after));
      return std::pair(std::isnan(before) ? after : before, std::isnan(after) ? before : after);
    };
    const auto [before, after] = pair_at(1);
    const double near = (before + after) / 2;
    const double far = (pair_at(2).first + pair_at(2).second) / 2;
    if (!std::isfinite(near + far)) continue;
    ++axes;
    // The mean of two neighbours adds half as much variance again.
    const double chance = spike_deviations * std::sqrt(1.5);
    if (std::abs(own - near) <=
        std::max(std::abs(before - after), chance * std::sqrt(variance_at(near))))
      continue;
    const double spread = least_spread(widths_[axis]);
    const double expected = spread * std::abs(own - far);
    if (own > near) {
      const double variance = spread * spread * variance_at(own) + variance_at(far + expected) / 2 +
                              std::pow(1 - spread, 2) * variance_at(far) / 2;
      const bool sharp = expected - (near - far) > star_deviations * std::sqrt(variance);
      if (sharp && deviations(own) - deviations(near) > chance) ++peaks;
    } else if (std::abs(near - far) < expected) {
      // A dead column shows along one axis only. A valley between two ridges has neighbours far
      // above the pixels beyond them. Seen from one side, the foot of a slope can be half as
      // bright as they are, but not a tenth.
      if (near > 0 && own < near / (one_sided ? 10 : 2)) return true;
      --peaks;
    }
  }
  return axes > 0 && std::abs(peaks) == axes;
}

template <class T>
double DefectMap<T>::count(const Region& core, FunctionRef<bool(std::size_t)> counts) const {
  double total = 0;
  for_positions(core, [&](const Index& at) {
    total += counts((at[0] * shape_[1] + at[1]) * shape_[2] + at[2]) ? 1 : 0;
  });
  return total;
}

template <class T>
const std::uint8_t* DefectMap<T>::find(const Frame<T>& frame, const ImageFacts<T>& facts,
                                       const Region& core, T* copy, Repairs& counts) {
  // What processing has left of the noise would pass for defects.
  if (facts.hidden_noise) return nullptr;
  std::fill_n(bits_, ceil_div(shape_.size(), 8), std::uint8_t{0});
  const Measurements<T> data = frame.unmasked();
  const T* values = copy;
  if (!facts.has_blanks && frame.mask.empty() && is_dense(frame.values)) {
    values = frame.values.data();
  } else {
    for_blocks(team_, shape_.size(), [&](Block block) {
      BlockBuffer<T> buffer;
      std::copy_n(data.read(block, buffer), block.size, copy + block.begin);
    });
  }
  const auto marked = [&](std::size_t index) { return is_marked(index); };
  const bool blanks = facts.has_blanks && mark_blanks(copy, facts.blanks_have_rims);
  const double blank = blanks ? count(core, marked) : 0;

  // Blocks hold whole bytes of the map, so no two threads write to one.
  const auto bound = static_cast<T>(spike_deviations * spike_deviations * facts.gain / 4);
  const double spikes = sum_blocks(team_, shape_.size(), [&](Block block) {
    std::array<BlockBuffer<T>, 3> buffers;
    T* suspect = buffers[2].data();
    const T* own = values + block.begin;
    const T offset = facts.offset;
    std::fill_n(suspect, block.size, T{0});
    T suspects = 0;
    for_stencil_axes(shape_, [&](const StencilAxis& axis) {
      if (axis.index == 0) return;
      const T* before = axis.before.read(values, block, buffers[0].data());
      const T* after = axis.after.read(values, block, buffers[1].data());
#pragma omp simd reduction(+ : suspects)
      for (std::size_t i = 0; i < block.size; ++i) {
        const T near = (before[i] + after[i]) / 2;
        const T unlikely =
            (own[i] - near) * (own[i] - near) > bound * (own[i] + near + 2 * offset) ? 1 : 0;
        suspect[i] += unlikely;
        suspects += unlikely;
      }
    });
    double found = 0;
    for (std::size_t i = 0; suspects > 0 && i < block.size; ++i) {
      if (suspect[i] == 0 || !is_spike(values, block.begin + i, facts)) continue;
      mark(block.begin + i);
      ++found;
    }
    return found;
  });

  counts.blank_pixels += static_cast<std::size_t>(blank);
  if (spikes > 0) {
    counts.hot_pixels +=
        static_cast<std::size_t>(core.shape == shape_ ? spikes : count(core, marked) - blank);
  }
  if (std::isfinite(facts.saturation)) {
    counts.saturated_pixels += static_cast<std::size_t>(count(core, [&](std::size_t index) {
      return values[index] == facts.saturation && !is_marked(index);
    }));
  }
  return blanks || spikes > 0 ? bits_ : nullptr;
}

template <class T>
void DefectMap<T>::clear_blanks(const Frame<T>& frame, const View<T>& image) const {
  std::size_t index = 0;
  for_elements(image, [&](const Index& at, T& value) {
    if (is_marked(index++) && frame.values(at[0], at[1], at[2]) == 0) value = 0;
  });
}

MLBPGD_INSTANTIATE_CLASS(DefectMap)

}  // namespace mlbpgd::detail
