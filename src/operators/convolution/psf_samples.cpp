#include "operators/convolution/psf_samples.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Six along each axis of a volume.
constexpr std::size_t most_cells = 216;
/// A pedestal with less of the sum than this changes no flux by more than the PSF's own faults do.
constexpr double least_pedestal_share = 0.02;
/// Wings fall at least as the square of the distance, or their sum would have no limit. Over the
/// darkest quarter of a square that spreads them by 15% of their mean; this is a third of that.
constexpr double level_spread = 0.05;
/// The noise of the few dozen pixels in a small PSF's corners is known to within this factor.
constexpr double noise_slack = 1.5;
/// A bell that is cut off near its top is level too, but its peak is only about five times the
/// corners' spread above them.
constexpr double least_peak_in_spreads = 8;

struct Moments {
  double count = 0;
  double sum = 0;
  double squares = 0;

  void add(double value) {
    ++count;
    sum += value;
    squares += value * value;
  }
  double mean() const { return sum / count; }
  double deviation() const { return std::sqrt(std::max(squares / count - mean() * mean(), 0.0)); }
};

/// Cuts a volume into at most most_cells boxes, none thinner than two pixels.
Shape cell_counts(const Shape& shape) {
  const std::size_t per_axis = shape[0] >= 4 && shape[1] >= 4 && shape[2] >= 4 ? 6 : 12;
  Shape counts = shape;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    counts[axis] = std::clamp<std::size_t>(shape[axis] / 2, 1, per_axis);
  }
  return counts;
}

Region cell_of(const Shape& shape, const Shape& counts, std::size_t index) {
  Region cell{{}, shape};
  for (std::size_t axis = max_rank; axis-- > 0; index /= counts[axis]) {
    const std::size_t i = index % counts[axis];
    cell.origin[axis] = shape[axis] * i / counts[axis];
    cell.shape[axis] = shape[axis] * (i + 1) / counts[axis] - cell.origin[axis];
  }
  return cell;
}

double catmull_rom(double distance) {
  const double t = std::abs(distance);
  if (t < 1) return 1 + t * t * (1.5 * t - 2.5);
  return t < 2 ? (2 - t) * (2 - t) * (1 - t) / 2 : 0;
}

/// The given samples that make one new sample, along one axis.
struct Footprint {
  /// A larger pixel also averages over the width that the given pixels have not.
  Footprint(double position, double step, std::size_t extent) {
    const double width = std::sqrt(std::max(step * step - 1, 0.0));
    const double reach = step == 1 ? 0 : 2 + width / 2;
    const int parts = step > 1 ? 2 * static_cast<int>(std::ceil(width)) : 1;
    first = static_cast<std::size_t>(std::max(std::ceil(position - reach), 0.0));
    for (std::size_t k = first; k < extent && static_cast<double>(k) <= position + reach; ++k) {
      for (int part = 0; part < parts; ++part) {
        const double place = position + width * ((part + 0.5) / parts - 0.5);
        weights[count] += catmull_rom(static_cast<double>(k) - place) / parts;
      }
      ++count;
    }
  }

  std::size_t first = 0;
  std::size_t count = 0;
  std::array<double, static_cast<std::size_t>(PsfRepair::widest_step) + 5> weights{};
};

/// One new sample, from footprint(axis) and the given ones. Never negative.
template <class FootprintOf, class Given>
double gather(FootprintOf footprint, Given given) {
  const Footprint z = footprint(0);
  const Footprint y = footprint(1);
  const Footprint x = footprint(2);
  double sum = 0;
  for_positions({{z.first, y.first, x.first}, {z.count, y.count, x.count}}, [&](const Index& k) {
    sum += z.weights[k[0] - z.first] * y.weights[k[1] - y.first] * x.weights[k[2] - x.first] *
           given(k);
  });
  return std::max(sum, 0.0);
}

}  // namespace

template <class T>
PsfSamples<T>::PsfSamples(const View<const T>& psf, const PsfRepair& repair)
    : values_(as_volume(psf)), steps_(repair.steps) {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    given_centre_[axis] = values_.shape()[axis] / 2;
  }
  if (repair.pedestal) {
    if (!repair.keeps_shape) cut_padding();
    find_pedestal();
  }
  shape_ = values_.shape();
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const auto count = [&](std::size_t pixels) {
      return static_cast<std::size_t>((static_cast<double>(pixels) + 0.5) / steps_[axis]);
    };
    centre_[axis] = count(given_centre_[axis]);
    shape_[axis] = centre_[axis] + 1 + count(shape_[axis] - 1 - given_centre_[axis]);
    resampled_ = resampled_ || steps_[axis] != 1;
  }
}

template <class T>
void PsfSamples<T>::cut_padding() {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    Region kept{{}, values_.shape()};
    std::size_t& first = kept.origin[axis];
    // Less than this is lost when single precision adds it to the centre.
    const double dust = 1e-9 * slice_sum(values_, axis, given_centre_[axis]);
    std::size_t last = kept.shape[axis] - 1;
    while (first < given_centre_[axis] && slice_sum(values_, axis, first) <= dust) ++first;
    while (last > given_centre_[axis] && slice_sum(values_, axis, last) <= dust) --last;
    kept.shape[axis] = last + 1 - first;
    given_centre_[axis] -= first;
    values_ = values_.crop(kept.origin, kept.shape);
  }
}

// A pedestal is a level that the darkest quarter of the PSF shares, but for noise. True wings
// slope. Steep ones bend as much as noise does, and rings rise outwards as often, but only noise
// does both.
template <class T>
void PsfSamples<T>::find_pedestal() {
  const Shape& shape = values_.shape();
  const Shape counts = cell_counts(shape);
  if (counts.size() < 8) return;
  std::array<double, most_cells> means{};
  double sum = 0;
  Index top{};
  for (std::size_t index = 0; index < counts.size(); ++index) {
    const Region cell = cell_of(shape, counts, index);
    for_positions(cell, [&](const Index& at) {
      means[index] += given(at);
      if (given(at) > given(top)) top = at;
    });
    sum += means[index];
    means[index] /= static_cast<double>(cell.shape.size());
  }

  const std::size_t axis = shape[2] > 1 ? 2 : shape[1] > 1 ? 1 : 0;
  Moments level;
  Moments bends;
  Moments rises;
  for (std::size_t taken = 0; 4 * taken < counts.size(); ++taken) {
    double* darkest = std::min_element(means.data(), means.data() + counts.size());
    *darkest = HUGE_VAL;
    const auto index = static_cast<std::size_t>(darkest - means.data());
    for_positions(cell_of(shape, counts, index), [&](const Index& at) {
      level.add(given(at));
      if (at[axis] != top[axis]) {
        rises.add(std::max(given(at) - given(moved(at, axis, at[axis] < top[axis] ? 1 : -1)), 0.0));
      }
      if (at[axis] == 0 || at[axis] + 1 == shape[axis]) return;
      bends.add(given(moved(at, axis, -1)) - 2 * given(at) + given(moved(at, axis, 1)));
    });
  }
  // A bend has six times the variance of the noise. A step has twice, and half of them rise.
  const double noise =
      bends.count > 0 && rises.count > 0
          ? std::min(bends.deviation() / std::sqrt(6.0), std::sqrt(rises.squares / rises.count))
          : 0;
  const double share = level.mean() * static_cast<double>(shape.size()) / sum;
  const double unevenness = level_spread * level.mean();
  const bool flat = level.deviation() <= std::max(noise_slack * noise, unevenness);
  const bool stands_out = given(top) - level.mean() >
                          std::max(least_peak_in_spreads * level.deviation(), 2 * unevenness);
  if (!flat || !stands_out || share < least_pedestal_share) return;
  pedestal_ = level.mean();
  pedestal_noise_ = level.deviation();
  pedestal_share_ = share;
}

// What is left of the noise would be a skirt, so a pixel stays only if its neighbours bear it out.
template <class T>
double PsfSamples<T>::above_pedestal(const Index& at) const {
  const double own = given(at) - pedestal_;
  if (own <= 0) return 0;
  double sum = own;
  double count = 1;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    for (const int side : {-1, 1}) {
      const Index next = moved(at, axis, side);
      if (next[axis] >= values_.shape()[axis]) continue;
      sum += given(next) - pedestal_;
      ++count;
    }
  }
  // Noise passes 3.5 deviations in one pixel of 4000. Single precision leaves a level that was
  // summed over a few hundred terms good to five digits.
  const double rounding = 1e-5 * pedestal_;
  return sum > 3.5 * (pedestal_noise_ + rounding) * std::sqrt(count) ? own : 0;
}

template <class T>
double PsfSamples<T>::resample(const Index& at) const {
  const auto footprint = [&](std::size_t axis) {
    const double offset = static_cast<double>(at[axis]) - static_cast<double>(centre_[axis]);
    return Footprint(static_cast<double>(given_centre_[axis]) + offset * steps_[axis], steps_[axis],
                     values_.shape()[axis]);
  };
  return gather(footprint,
                [&](const Index& k) { return pedestal_share_ > 0 ? above_pedestal(k) : given(k); });
}

template <class T>
void write_narrowed(const View<const T>& kernel, double share, T* out) {
  PerAxis middle{};
  double energy = 0;
  for_elements(kernel, [&](const Index& at, double tap) {
    energy += tap * tap;
    for (std::size_t axis = 0; axis < max_rank; ++axis)
      middle[axis] += tap * tap * static_cast<double>(at[axis]);
  });
  const View<T> narrowed(out, kernel.shape());
  double sum = 0;
  for_elements(narrowed, [&](const Index& at, T& tap) {
    const auto footprint = [&](std::size_t axis) {
      const double fixed = middle[axis] / energy;
      const double step = kernel.shape()[axis] > 1 ? 1 / share : 1;
      return Footprint(fixed + (static_cast<double>(at[axis]) - fixed) * step, step,
                       kernel.shape()[axis]);
    };
    tap =
        static_cast<T>(gather(footprint, [&](const Index& k) { return kernel(k[0], k[1], k[2]); }));
    sum += tap;
  });
  for_elements(narrowed, [&](const Index& /*at*/, T& tap) { tap /= static_cast<T>(sum); });
}

#define INSTANTIATE(T) template void write_narrowed(const View<const T>&, double, T*);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)
MLBPGD_INSTANTIATE_CLASS(PsfSamples)

}  // namespace mlbpgd::detail
