// What both directions of Gridding compute with: the kernel, and where a view's samples fall.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "core/simd.hpp"
#include "operators/projection/rays.hpp"

namespace mlbpgd::detail::gridding {

inline constexpr std::size_t taps = 4;
inline constexpr int phase_bits = 11;
inline constexpr std::size_t phases = std::size_t{1} << phase_bits;
/// Positions on the grid are whole multiples of 2⁻³², so that all bands agree on them.
inline constexpr int fraction_bits = 32;

inline constexpr std::size_t band_rows = 16;
inline constexpr std::size_t columns_at_once = 16;
/// Complex numbers beyond a row of the grid, for the kernel's overhang.
inline constexpr std::size_t overhang = 8;

/// One row of the kernel's cells, as complex numbers.
template <class T>
using Cells = Vector<T, 2 * taps * sizeof(T)>;

/// Only the half of the plane with positive frequencies down the columns is kept. A view whose line
/// leaves it is mirrored and conjugated.
inline double side_of(const Heading& heading) { return heading.sin > 0 ? -1 : 1; }

/// Where a pixel lies in the output of an FFT.
inline std::size_t wrapped_index(std::size_t index, std::size_t count, std::size_t length) {
  return index < count / 2 ? index + length - count / 2 : index - count / 2;
}

/// A view's samples on a grid of {rows, columns} cells. A position's whole part is the kernel's
/// first cell.
class Spoke {
 public:
  MLBPGD_INLINE Spoke(const ScanGrid& grid, const std::array<std::size_t, 2>& lengths,
                      const Heading& heading)
      : middle_(static_cast<std::int64_t>(lengths[1] / 2) << fraction_bits) {
    const auto detectors = static_cast<double>(grid.detectors);
    const double period = detectors * grid.ray_spacing();
    const auto step = [&](double share, std::size_t length) {
      return static_cast<std::int64_t>(side_of(heading) * share / period *
                                       std::ldexp(static_cast<double>(length), fraction_bits));
    };
    down_ = std::max<std::int64_t>(step(-heading.sin, lengths[0]), 1);
    across_ = step(heading.cos, lengths[1]);
    // Frequencies that the pixels cannot hold are left out.
    samples_ = static_cast<std::int64_t>(std::ceil(std::min(detectors, period) / 2));
  }

  /// The first sample whose kernel begins in this row or beyond; the count of them if none does.
  MLBPGD_INLINE std::int64_t first_from(std::size_t row) const {
    return std::min(((static_cast<std::int64_t>(row) << fraction_bits) + down_ - 1) / down_,
                    samples_);
  }
  MLBPGD_INLINE std::int64_t y(std::int64_t sample) const { return sample * down_; }
  MLBPGD_INLINE std::int64_t x(std::int64_t sample) const { return middle_ + sample * across_; }

 private:
  std::int64_t middle_;
  std::int64_t down_;
  std::int64_t across_;
  std::int64_t samples_;
};

MLBPGD_INLINE std::size_t cell_of(std::int64_t position) {
  return static_cast<std::size_t>(position >> fraction_bits);
}

template <class T>
MLBPGD_INLINE const T* weights_at(const T* table, std::int64_t position) {
  return table +
         2 * taps * (static_cast<std::size_t>(position >> (fraction_bits - phase_bits)) % phases);
}

}  // namespace mlbpgd::detail::gridding
