#include "model/contrast.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/lattice.hpp"
#include "core/precision.hpp"
#include "model/noise.hpp"

namespace mlbpgd::detail {
namespace {

constexpr double widths_in_box = 2.5;
constexpr std::size_t most_places = 4096;
/// Large boxes get fewer places, so that all of them are quick to read.
constexpr std::size_t most_pixels_read = std::size_t{1} << 17;

constexpr double unseen_contrast = 0.3;

/// Of the pixels that are there, and their count.
template <class T>
std::pair<double, double> mean_over(const Frame<T>& frame, const Region& box, bool zeros_are_gaps) {
  double sum = 0;
  double count = 0;
  for_positions(box, [&](const Index& at) {
    const T value = frame.values(at[0], at[1], at[2]);
    const bool masked = !frame.mask.empty() && frame.mask(at[0], at[1], at[2]) != 0;
    if (masked || !std::isfinite(value) || (zeros_are_gaps && value == 0)) return;
    sum += value;
    ++count;
  });
  return {sum / count, count};
}

}  // namespace

ContrastMeter::ContrastMeter(const Shape& image, const PerAxis& widths) : image_(image) {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const auto wanted = static_cast<std::size_t>(std::lround(widths_in_box * widths[axis]));
    pitches_[axis] = box_[axis] = std::max<std::size_t>(std::min(wanted, image[axis] / 4), 1);
  }
  pitches_ = thinned(image, pitches_,
                     std::clamp<std::size_t>(most_pixels_read / box_.size(), 256, most_places));
}

template <class T>
void ContrastMeter::add(const Frame<T>& frame, const Index& inset, const Region& core,
                        const ImageFacts<T>& facts) {
  for_lattice(core, pitches_, [&](const Index& place) {
    Index at{};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      at[axis] = place[axis] - core.origin[axis] + inset[axis];
      if (image_[axis] < 4) continue;
      if (at[axis] < box_[axis] || at[axis] + 2 * box_[axis] > frame.values.shape()[axis]) return;
    }
    double laplacian = 0;
    double variance = 0;
    const auto add_box = [&](const Index& origin, double weight) {
      const auto [mean, pixels] = mean_over(frame, {origin, box_}, facts.has_blanks);
      const double light = std::max(mean + facts.offset, 0.0);
      laplacian += weight * light;
      variance += weight * weight * facts.gain * light / pixels;
    };
    double neighbours = 0;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (image_[axis] < 4) continue;
      const auto step = static_cast<std::ptrdiff_t>(box_[axis]);
      add_box(moved(at, axis, -step), 1);
      add_box(moved(at, axis, step), 1);
      neighbours += 2;
    }
    add_box(at, -neighbours);
    const double deviations = std::abs(laplacian) / std::sqrt(variance);
    if (!std::isfinite(deviations)) return;
    sum_ += std::sqrt(deviations);
    ++count_;
  });
}

double ContrastMeter::result() const {
  const double variances = count_ > 0 ? std::pow(sum_ / count_ / mean_root_of_noise, 4) : 0;
  return std::max(variances - 1, 0.0) + unseen_contrast;
}

#define INSTANTIATE(T)                                                           \
  template void ContrastMeter::add(const Frame<T>&, const Index&, const Region&, \
                                   const ImageFacts<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
