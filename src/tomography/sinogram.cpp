#include "tomography/sinogram.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "core/simd.hpp"
#include "core/volume.hpp"
#include "model/measurements.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
constexpr T unused = std::numeric_limits<T>::quiet_NaN();

/// No beam gets through line integrals this large, unless they are in pixels.
constexpr double least_counts = 20;

/// The rays of one view that pass through a pixel's square: from `begin` up to `end`.
struct LitRange {
  std::size_t begin;
  std::size_t end;
};

LitRange lit_range(const ScanGrid& grid, const Heading& heading) {
  const Beam beam = Beam::of(grid, heading);
  const auto detectors = static_cast<double>(grid.detectors);
  double lowest = detectors;
  double highest = -1;
  for (const double column : {-0.5, static_cast<double>(grid.columns) - 0.5}) {
    for (const double row : {-0.5, static_cast<double>(grid.rows) - 0.5}) {
      const double detector = beam.detector_of({column, row});
      lowest = std::min(lowest, detector);
      highest = std::max(highest, detector);
    }
  }
  const auto index = [&](double k) {
    return static_cast<std::size_t>(std::clamp(k, 0.0, detectors));
  };
  return {index(lowest + 1), index(std::ceil(highest))};
}

/// Whether the negative rays weigh enough to be signal. One wild ray does not.
template <class T>
bool is_signed(const Sinogram<T>& sinogram, const SinogramFacts& facts) {
  double sum = 0;
  double count = 0;
  for (std::size_t view = 0; view < sinogram.views.count;
       view += ceil_div(sinogram.views.count, 32)) {
    for (std::size_t k = 0; k < sinogram.grid.detectors; ++k, ++count) {
      const double value = sinogram.row(view)[k];
      sum += value < 0 ? std::min(-value, facts.most) : 0;
    }
  }
  return sum > count * facts.mean / 4;
}

/// A ray at or below zero between two that cross much matter is a dead pixel or a stray hit.
/// So is one far below zero, and a view with nothing in it is a lost frame. Fitted, they would draw
/// dark lines through the image.
template <class T>
void mask_dropouts(T* row, std::size_t size, const SinogramFacts& facts) {
  constexpr std::size_t widest = 3;
  const double mean = facts.mean;
  const bool lost = std::none_of(row, row + size, [](T b) { return b > 0; });
  std::replace_if(
      row, row + size, [&](T b) { return lost || b < -facts.most; }, unused<T>);
  for (std::size_t begin = 1; begin + 1 < size; ++begin) {
    if (!(row[begin] <= 0 && row[begin - 1] > mean / 2)) continue;
    std::size_t end = begin + 1;
    while (end + 1 < size && end - begin < widest && row[end] <= 0) ++end;
    if (row[end] > mean / 2) std::fill(row + begin, row + end, unused<T>);
  }
}

/// Whether the object shows in a view's rays that miss the image, or at an end of the detector
/// beyond which the image has no room for it.
template <class T>
bool overflows(const ScanGrid& grid, const LitRange& lit, const T* row, double level) {
  const auto shows = [&](std::size_t begin, std::size_t end) {
    return end - begin >= 2 && std::all_of(row + begin, row + end, [&](T b) { return b > level; });
  };
  constexpr std::size_t rim = 3;
  const std::size_t last = grid.detectors;
  const double room = grid.room();
  if (last < 4 * rim) return false;
  if (lit.begin > rim ? shows(lit.begin - rim - 1, lit.begin - 1)
                      : grid.center > room && shows(0, rim)) {
    return true;
  }
  return lit.end + rim < last
             ? shows(lit.end + 1, lit.end + rim + 1)
             : static_cast<double>(last - 1) - grid.center > room && shows(last - rim, last);
}

}  // namespace

template <class T>
void Sinogram<T>::summarise(SinogramFacts& facts) const {
  Team alone;
  const Survey all = survey(alone, Measurements<T>({values, {views.count, grid.detectors}}));
  facts.usable = static_cast<std::size_t>(all.usable);
  facts.negative = static_cast<std::size_t>(all.negative);
  facts.zero = static_cast<std::size_t>(all.zero);
  facts.least = all.least;
  facts.most = std::max(all.most, 0.0);
  facts.mean = all.positive_sum / std::max(all.usable, 1.0);
  facts.negative_rms = std::sqrt(all.negative_squares / std::max(all.negative, 1.0));
}

template <class T>
SinogramFacts Sinogram<T>::load(View<const T> data, View<const std::uint8_t> mask,
                                const std::size_t* order, Loss loss, bool keeps_dropouts) const {
  SinogramFacts facts;
  const std::size_t width = grid.detectors;
  std::size_t masked = 0;
  for (std::size_t view = 0; view < views.count; ++view) {
    T* out = row(view);
    copy_strided(&data(order[view], 0), data.strides()[1], width, out, 1);
    dispatch([out, width] {
#pragma omp simd
      for (std::size_t k = 0; k < width; ++k)
        out[k] = std::abs(out[k]) <= std::numeric_limits<T>::max() ? out[k] : unused<T>;
    });
    for (std::size_t k = 0; !mask.empty() && k < width; ++k) {
      if (mask(order[view], k) == 0) continue;
      out[k] = unused<T>;
      ++masked;
    }
  }
  summarise(facts);
  const SinogramFacts given = facts;
  facts.non_finite = views.count * width - masked - facts.usable;

  const bool masks_dropouts = loss == Loss::smart && !keeps_dropouts && !is_signed(*this, facts);
  // With the axis far from the middle, the nearer end is meant to lie within the object.
  const std::size_t first_end = 3 * grid.center < static_cast<double>(width) ? width - 1 : 0;
  const std::size_t last_end = 1.5 * grid.center > static_cast<double>(width) ? 0 : width - 1;
  std::size_t bright_ends = 0;
  std::size_t overflowing = 0;
  for (std::size_t view = 0; view < views.count; ++view) {
    T* row = values + view * width;
    bright_ends += std::max(row[first_end], row[last_end]) > 1.05 * facts.mean ? 1 : 0;
    const LitRange lit = lit_range(grid, views[view]);
    overflowing +=
        overflows(grid, lit, row, std::max(facts.mean / 5, 2 * facts.negative_rms)) ? 1 : 0;
    if (masks_dropouts) mask_dropouts(row, width, facts);
    if (loss == Loss::poisson) {
      // No image can explain counts on a ray that misses it: their loss would be infinite.
      std::fill(row, row + lit.begin, unused<T>);
      std::fill(row + lit.end, row + width, unused<T>);
    }
  }
  facts.truncated = 10 * overflowing > views.count;
  facts.like_counts = facts.mean > least_counts && 10 * bright_ends > 9 * views.count;
  summarise(facts);
  facts.negative = given.negative;
  facts.zero = given.zero;
  return facts;
}

template <class T>
void Sinogram<T>::add(T offset) const {
  for (std::size_t i = 0; i < views.count * grid.detectors; ++i) values[i] += offset;
}

// By Lanczos's kernel, which keeps fine detail. A ray is masked if the nearest source is.
template <class T>
void Sinogram<T>::shift_row(std::size_t view, double by, T* line) const {
  constexpr std::ptrdiff_t reach = 4;
  const auto sinc = [](double t) { return t == 0 ? 1 : std::sin(pi * t) / (pi * t); };
  const auto last = static_cast<std::ptrdiff_t>(grid.detectors - 1);
  const double whole = std::round(by);
  std::array<double, 2 * reach + 1> taps{};
  double total = 0;
  for (std::ptrdiff_t lag = -reach; lag <= reach; ++lag) {
    const double distance = static_cast<double>(lag) + whole - by;
    total += taps[lag + reach] = sinc(distance) * sinc(distance / (reach + 0.5));
  }
  std::copy_n(row(view), grid.detectors, line);
  for (std::ptrdiff_t k = 0; k <= last; ++k) {
    const auto source = [&, nearest = k + static_cast<std::ptrdiff_t>(whole)](std::ptrdiff_t lag) {
      return line[std::clamp<std::ptrdiff_t>(nearest + lag, 0, last)];
    };
    double sum = 0;
    for (std::ptrdiff_t lag = -reach; lag <= reach; ++lag) {
      const T step = source(lag) - source(0);
      sum += std::isnan(step) ? 0 : taps[lag + reach] * step;
    }
    row(view)[k] = source(0) + static_cast<T>(sum / total);
  }
}

template <class T>
void Sinogram<T>::restrict_from(const Sinogram& fine, T factor) const {
  const std::size_t stride = views.stride / fine.views.stride * fine.grid.detectors;
  for (std::size_t view = 0; view < views.count; ++view) {
    const T* row = fine.values + view * stride;
    for (std::size_t j = 0; j < grid.detectors; ++j) {
      T sum = 0;
      T weights = 0;
      for (std::size_t k = 2 * j; k < std::min(2 * j + 3, fine.grid.detectors); ++k) {
        const T weight = k == 2 * j + 1 ? 2 : 1;
        sum += std::isnan(row[k]) ? 0 : weight * row[k];
        weights += std::isnan(row[k]) ? 0 : weight;
      }
      values[view * grid.detectors + j] = weights > 0 ? factor * sum / weights : unused<T>;
    }
  }
}

template <class T>
void bridge_gaps(T* row, std::size_t size) {
  for (std::size_t first = 0, end = 1; first < size; first = end++) {
    if (!std::isnan(row[first])) continue;
    while (end < size && std::isnan(row[end])) ++end;
    const T before = row[first > 0 ? first - 1 : end];
    const T rise = end < size ? (row[end] - before) / static_cast<T>(end - first + 1) : 0;
    for (std::size_t k = first; k < end; ++k)
      row[k] = before + rise * static_cast<T>(k - first + 1);
  }
}

double offset_for(const SinogramFacts& facts, Loss loss, bool paper_problem) {
  if (loss == Loss::squares) return 0;
  if (loss == Loss::poisson) return std::max(0.0, -facts.least);
  if (facts.least > 1e-4 * facts.mean) return 0;
  // KL(Ax, b) weights a ray by 1/(b + offset). With a small offset the rays that graze the object,
  // which pixels model worst, outweigh all others and eat into its outline.
  // Negative values measure the noise σ; the bias on empty rays is about σ²/(2·offset).
  return std::max(
      {(paper_problem ? 1e-3 : 0.5) * facts.mean, 10 * facts.negative_rms, -2 * facts.least});
}

#define INSTANTIATE(T)        \
  template class Sinogram<T>; \
  template void bridge_gaps(T*, std::size_t);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
