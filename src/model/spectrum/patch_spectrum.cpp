#include "model/spectrum/patch_spectrum.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/precision.hpp"
#include "core/simd.hpp"

namespace mlbpgd::detail {
namespace {

constexpr double full_turn = 6.283185307179586;
constexpr std::size_t wave_lanes = 16;

// The window is sin⁴. Its side lobes fall by 30 dB an octave, as they must under a blur that takes
// five decades off the power.
/// Patches this share of their length apart are independent.
constexpr double independent_stride = 0.4;
/// So many neighbouring frequencies on an axis hold one independent value.
constexpr double window_bandwidth = 1.94;
/// Lower frequencies lie in the main lobe about 0, where a scene has nearly all of its power.
constexpr double main_lobe = 2.5;

/// A line across so many bad pixels errs by little more than noise.
constexpr std::size_t longest_bridge = 3;

/// out[line][j] = Σₜ in[t][line] · waves[t][j]. So the first axis becomes the last.
void project_on_waves(const float* in, std::size_t length, std::size_t lines, const float* waves,
                      std::size_t pitch, float* out) {
  dispatch([=](auto bytes) {
    constexpr std::size_t together = 8;
    for (std::size_t next = 0; next < lines; next += together) {
      std::array<std::size_t, together> own{};
      for (std::size_t i = 0; i < together; ++i) own[i] = std::min(next + i, lines - 1);
      for (std::size_t j = 0; j < pitch; j += bytes / sizeof(float)) {
        Vector<float, bytes> sums[together] = {};
        for (std::size_t t = 0; t < length; ++t) {
          Vector<float, bytes> wave;
          load(wave, waves + t * pitch + j);
#pragma GCC unroll 8
          for (std::size_t i = 0; i < together; ++i) sums[i] += in[t * lines + own[i]] * wave;
        }
#pragma GCC unroll 8
        for (std::size_t i = 0; i < together; ++i) store(out + own[i] * pitch + j, sums[i]);
      }
    }
  });
}

double length_of(const PerAxis& v) { return std::sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]); }

}  // namespace

PatchSpectrum::PatchSpectrum(const Shape& image, const Shape& patch, const Shape& lowest,
                             std::size_t budget)
    : image_(image), patch_(patch), lowest_(lowest) {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    patch_[axis] = std::min(patch[axis], image[axis]);
    lowest_[axis] = std::min(lowest[axis], ceil_div(patch_[axis], 2));
    lattice_[axis] += static_cast<std::size_t>(
        std::ceil(static_cast<double>(image[axis] - patch_[axis]) /
                  (independent_stride * static_cast<double>(patch_[axis]))));
  }
  while (lattice_.size() > std::max<std::size_t>(budget / patch_.size(), 1)) {
    std::size_t most = lattice_[0] > lattice_[1] ? 0 : 1;
    if (lattice_[2] > lattice_[most]) most = 2;
    lattice_[most] -= ceil_div(lattice_[most], 16);
  }
}

std::size_t PatchSpectrum::pitch(std::size_t axis) const {
  return patch_[axis] == 1 ? 1 : round_up(2 * lowest_[axis], wave_lanes);
}

std::size_t PatchSpectrum::start(std::size_t axis, std::size_t index) const {
  const std::size_t room = image_[axis] - patch_[axis];
  return lattice_[axis] == 1 ? room / 2 : room * index / (lattice_[axis] - 1);
}

int PatchSpectrum::axes() const {
  return (lowest_[0] > 1 ? 1 : 0) + (lowest_[1] > 1 ? 1 : 0) + (lowest_[2] > 1 ? 1 : 0);
}

void PatchSpectrum::carve_scratch(Arena& arena) {
  Shape largest = patch_;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    waves_[axis] = arena.take<float>(patch_[axis] * pitch(axis));
    largest[axis] = std::max(patch_[axis], pitch(axis));
  }
  for (float*& buffer : buffers_) buffer = arena.take<float>(largest.size());
  power_ = arena.take<double>(lowest_.size());
}

void PatchSpectrum::begin() {
  patches_ = 0;
  std::fill_n(power_, lowest_.size(), 0.0);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const auto length = static_cast<double>(patch_[axis]);
    std::fill_n(waves_[axis], patch_[axis] * pitch(axis), patch_[axis] == 1 ? 1.0F : 0.0F);
    for (std::size_t t = 0; t < patch_[axis] && length > 1; ++t) {
      const double angle = full_turn * (static_cast<double>(t) + 0.5) / length;
      const double cosine = std::cos(angle);
      const double sine = std::sin(angle);
      // The mean of sin⁸ is 35/128, so white noise keeps its variance.
      double real = (1 - cosine) * (1 - cosine) / 4 / std::sqrt(length * 35 / 128);
      double imaginary = 0;
      float* row = waves_[axis] + t * pitch(axis);
      for (std::size_t j = 0; j < lowest_[axis]; ++j) {
        row[2 * j] = static_cast<float>(real);
        row[2 * j + 1] = static_cast<float>(imaginary);
        imaginary =
            std::exchange(real, real * cosine - imaginary * sine) * sine + imaginary * cosine;
      }
    }
  }
}

template <class T>
void PatchSpectrum::add(const Frame<T>& frame, const Index& inset, const Region& core,
                        const PatchWeights& weights) {
  const Shape& held = frame.values.shape();
  const auto window = [&](std::size_t axis, std::size_t t) {
    return waves_[axis][t * pitch(axis)];
  };
  const std::array suspect{static_cast<T>(weights.suspect[0]), static_cast<T>(weights.suspect[1])};
  for_positions({{}, lattice_}, [&](const Index& place) {
    Index corner{};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const std::size_t half = patch_[axis] / 2;
      // Unsigned, so a middle before the core wraps past its end.
      const std::size_t middle = start(axis, place[axis]) + half - core.origin[axis];
      if (middle >= core.shape[axis] || held[axis] < patch_[axis]) return;
      // A patch that would jut out of the frame moves in.
      corner[axis] =
          std::min(std::max(inset[axis] + middle, half) - half, held[axis] - patch_[axis]);
    }
    const View<const T> values = frame.values.crop(corner, patch_);
    const auto length = static_cast<std::ptrdiff_t>(patch_[2]);
    const std::ptrdiff_t stride = values.strides()[2];
    // Single precision holds any data once it is scaled.
    const auto unit = static_cast<T>(1 / std::sqrt(weights.constant));
    // As the window sees it, since that sets the noise.
    double level = 0;
    T suspects = 0;
    float* out = buffers_[0];
    for_positions({{}, {patch_[0], patch_[1], 1}}, [&](const Index& at) {
      const T* row = &values(at[0], at[1], 0);
      T count = 0;
#pragma omp simd reduction(+ : count)
      for (std::ptrdiff_t i = 0; i < length; ++i) {
        const T value = row[i * stride];
        out[i] = static_cast<float>(unit * value);
        count += (value == suspect[0] ? T{1} : T{0}) + (value == suspect[1] ? T{1} : T{0});
      }
      for (std::size_t i = 0; i < patch_[2] && !frame.mask.empty(); ++i) {
        if (frame.mask(corner[0] + at[0], corner[1] + at[1], corner[2] + i) != 0) out[i] = NAN;
      }
      suspects += count;
      const double across = window(0, at[0]) * window(1, at[1]);
      level += across * across * level_of_row(out) / unit;
      out += length;
    });
    if (suspects > 1 || !std::isfinite(level)) return;
    const double variance = weights.gain * std::max(level + weights.offset, 0.0) +
                            weights.error * level * weights.error * level + weights.constant;
    const auto scale = static_cast<float>(1 / (unit * std::sqrt(variance)));
    const auto mean = static_cast<float>(unit * level);
    for (float* value = buffers_[0]; value != out; ++value) *value = scale * (*value - mean);
    transform();
  });
}

float PatchSpectrum::level_of_row(float* row) const {
  const std::size_t length = patch_[2];
  const auto weighted_sum = [&, window = waves_[2], step = pitch(2)] {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < length; ++i) sum += row[i] * window[i * step] * window[i * step];
    return sum;
  };
  if (const float sum = weighted_sum(); std::isfinite(sum)) return sum;
  for (std::size_t first = 0, end = 0; first < length; first = end + 1) {
    for (end = first; end < length && !std::isfinite(row[end]);) ++end;
    if (end - first > longest_bridge || end - first == length) return NAN;
    const float before = row[first > 0 ? first - 1 : end];
    const float rise = end < length ? (row[end] - before) / static_cast<float>(end - first + 1) : 0;
    for (std::size_t i = first; i < end; ++i)
      row[i] = before + rise * static_cast<float>(i - first + 1);
  }
  return weighted_sum();
}

void PatchSpectrum::add(FunctionRef<double(const Index&)> value) {
  for_elements(View<float>(buffers_[0], patch_),
               [&](const Index& at, float& own) { own = static_cast<float>(value(at)); });
  transform();
}

void PatchSpectrum::transform() {
  std::array<float*, 2> buffers = buffers_;
  Shape shape = patch_;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (patch_[axis] == 1) continue;
    project_on_waves(buffers[0], patch_[axis], shape.size() / patch_[axis], waves_[axis],
                     pitch(axis), buffers[1]);
    shape[axis] = pitch(axis);
    std::swap(buffers[0], buffers[1]);
  }
  const Shape rows{std::min(shape[0], 2 * lowest_[0]), std::min(shape[1], 2 * lowest_[1]), 1};
  for_positions({{}, rows}, [&](const Index& at) {
    const float* parts = buffers[0] + (at[0] * shape[1] + at[1]) * shape[2];
    double* power = power_ + (at[0] / 2 * lowest_[1] + at[1] / 2) * lowest_[2];
    for (std::size_t j = 0; j < std::min(shape[2], 2 * lowest_[2]); ++j)
      power[j / 2] += parts[j] * parts[j];
  });
  ++patches_;
}

Rings PatchSpectrum::gather(const PerAxis& widths,
                            FunctionRef<std::size_t(const Index&, const PerAxis&)> choose) const {
  Rings rings{};
  if (patches_ == 0) return rings;
  for_elements(View<const double>(power_, lowest_), [&](const Index& at, double power) {
    PerAxis index{};
    PerAxis frequency{};
    // A frequency stands for its mirror images too, of which the opposite one tells nothing new.
    float copies = 0.5;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      index[axis] = static_cast<double>(at[axis]);
      frequency[axis] = full_turn * index[axis] / static_cast<double>(patch_[axis]) * widths[axis];
      if (at[axis] > 0) copies *= 2;
    }
    const std::size_t chosen = choose(at, frequency);
    if (length_of(index) < main_lobe || chosen >= rings.size()) return;
    rings[chosen].radius += copies * static_cast<float>(length_of(frequency));
    rings[chosen].power += copies * static_cast<float>(power / patches_);
    rings[chosen].samples += copies;
  });
  double independent = patches_;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const double apart = static_cast<double>(image_[axis] - patch_[axis]) /
                         (independent_stride * static_cast<double>(patch_[axis]));
    independent *= std::min((1 + apart) / static_cast<double>(lattice_[axis]), 1.0);
    if (lowest_[axis] > 1) independent /= window_bandwidth;
  }
  for (Ring& ring : rings) {
    if (ring.samples == 0) continue;
    ring = {ring.radius / ring.samples, ring.power / ring.samples,
            ring.samples * static_cast<float>(independent)};
  }
  return rings;
}

Rings PatchSpectrum::rings(const PerAxis& widths, double step,
                           std::optional<std::size_t> axis) const {
  return gather(widths, [&](const Index& /*at*/, const PerAxis& frequency) {
    if (axis && frequency[*axis] < *std::max_element(frequency.begin(), frequency.end()))
      return std::numeric_limits<std::size_t>::max();
    return static_cast<std::size_t>(std::lround(length_of(frequency) / step));
  });
}

Ring PatchSpectrum::rim(const PerAxis& widths) const {
  return gather(widths, [&](const Index& at, const PerAxis& /*frequency*/) {
    PerAxis share{};
    for (std::size_t axis = 0; axis < max_rank; ++axis)
      share[axis] = static_cast<double>(at[axis]) / static_cast<double>(lowest_[axis]);
    return std::size_t{length_of(share) > 0.85 ? 0U : 1U};
  })[0];
}

#define INSTANTIATE(T)                                                           \
  template void PatchSpectrum::add(const Frame<T>&, const Index&, const Region&, \
                                   const PatchWeights&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
