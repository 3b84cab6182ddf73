// An image made ready for the search for points: dense, in float, and without hot pixels.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/volume.hpp"
#include "deconvolution/psf/scratch.hpp"

namespace mlbpgd::detail {

struct Field {
  /// A volume, with NaN at bad pixels.
  View<const float> values;
  /// What rounding alone leaves uncertain, also where the pixels are all alike.
  double least_noise = 0;
  std::size_t hot_pixels = 0;
  /// A byte for each pixel, for any use.
  std::uint8_t* marks = nullptr;
};

template <class T>
Result<Field> load_field(const View<const T>& volume, Scratch& scratch);

/// How far to either side a pixel's surroundings are taken.
inline constexpr std::size_t surroundings = 3;

/// The standard deviation of most pixels about their surroundings.
double typical_noise(const View<const float>& volume);

/// Marks the pixels of a dense volume that stand over five times `noise` above their surroundings
/// along both rows and columns, and that `accept` accepts. It is called from all threads.
void mark_prominent(const View<const float>& volume, double noise, Team& team,
                    FunctionRef<bool(const Index&)> accept, std::uint8_t* marks);

void for_marked(const Shape& volume, const std::uint8_t* marks,
                FunctionRef<void(const Index&)> visit);

/// The pixel at an offset; beyond an edge, the one at the edge.
inline float near(const View<const float>& volume, const Index& at, int planes, int rows,
                  int columns) {
  const auto along = [&](std::size_t axis, int by) {
    const std::size_t i = at[axis] + static_cast<std::size_t>(by);
    return i < volume.shape()[axis] ? i : by < 0 ? 0 : volume.shape()[axis] - 1;
  };
  return volume(along(0, planes), along(1, rows), along(2, columns));
}

}  // namespace mlbpgd::detail
