// A few rows or columns of an image, copied to where rays can cross them without bounds checks.
#pragma once

#include <algorithm>
#include <cstddef>

#include "core/arena.hpp"
#include "core/simd.hpp"
#include "mlbpgd/view.hpp"
#include "operators/projection/window.hpp"

namespace mlbpgd::detail {

/// An odd number of cache lines, so that a column does not crowd into one cache set.
inline std::size_t strip_stride(std::size_t width) {
  return (ceil_div(width + 2 * longest_window, most_lanes) | 1) * most_lanes;
}

/// Rows of the image or of its transpose, with zeros on both sides.
template <class T>
struct Strip {
  T* pixels;
  std::size_t stride;
  std::size_t width;
  std::size_t first_line;
  std::size_t lines;
};

template <class T>
MLBPGD_INLINE void transpose_block(const T* from, std::ptrdiff_t from_stride, T* to,
                                   std::size_t to_stride) {
  Vector<T, 4 * sizeof(T)> in[4];
  for (int i = 0; i < 4; ++i) load(in[i], from + i * from_stride);
  const auto upper_left = __builtin_shufflevector(in[0], in[1], 0, 4, 1, 5);
  const auto upper_right = __builtin_shufflevector(in[0], in[1], 2, 6, 3, 7);
  const auto lower_left = __builtin_shufflevector(in[2], in[3], 0, 4, 1, 5);
  const auto lower_right = __builtin_shufflevector(in[2], in[3], 2, 6, 3, 7);
  store(to, __builtin_shufflevector(upper_left, lower_left, 0, 1, 4, 5));
  store(to + to_stride, __builtin_shufflevector(upper_left, lower_left, 2, 3, 6, 7));
  store(to + 2 * to_stride, __builtin_shufflevector(upper_right, lower_right, 0, 1, 4, 5));
  store(to + 3 * to_stride, __builtin_shufflevector(upper_right, lower_right, 2, 3, 6, 7));
}

template <class T>
MLBPGD_INLINE void fill_strip(const Strip<T> strip, const View<const T> image) {
  const bool transposed = image.strides()[0] == 1;
  const std::size_t block_lines = transposed ? strip.lines / 4 * 4 : 0;
  const std::size_t block_width = strip.width / 4 * 4;
  for (std::size_t i = 0; i < block_width; i += 4) {
    // Short runs a row apart are no pattern that the processor foresees.
    for (std::size_t ahead = i + 16; ahead < std::min(i + 20, strip.width); ++ahead) {
      for (std::size_t line = 0; line < block_lines; line += cache_line / sizeof(T)) {
        __builtin_prefetch(&image(strip.first_line + line, ahead));
      }
      if (block_lines > 0) __builtin_prefetch(&image(strip.first_line + block_lines - 1, ahead));
    }
    for (std::size_t line = 0; line < block_lines; line += 4) {
      transpose_block(&image(strip.first_line + line, i), image.strides()[1],
                      strip.pixels + line * strip.stride + i, strip.stride);
    }
  }
  for (std::size_t line = 0; line < strip.lines; ++line) {
    T* to = strip.pixels + line * strip.stride;
    std::fill_n(to - longest_window, longest_window, T{0});
    std::fill_n(to + strip.width, longest_window, T{0});
    if (image.strides()[1] == 1) {
      std::copy_n(&image(strip.first_line + line, 0), strip.width, to);
      continue;
    }
    for (std::size_t i = line < block_lines ? block_width : 0; i < strip.width; ++i) {
      to[i] = image(strip.first_line + line, i);
    }
  }
}

}  // namespace mlbpgd::detail
