// The vector kernels around the transforms. Complex numbers are pairs of T.
#pragma once

#include <cstddef>
#include <cstring>

#include "core/simd.hpp"
#include "operators/convolution/fft_blocks.hpp"

namespace mlbpgd::detail {

/// out = a·b, or with sign −1, a·conj(b). `out` may be a.
template <class T>
void multiply_complex(const T* a, const T* b, T sign, std::size_t count, T* out) {
  dispatch([=] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      const T re = a[2 * i];
      const T im = a[2 * i + 1];
      const T b_re = b[2 * i];
      const T b_im = sign * b[2 * i + 1];
      out[2 * i] = re * b_re - im * b_im;
      out[2 * i + 1] = re * b_im + im * b_re;
    }
  });
}

/// sum += a·b
template <class T>
void multiply_add_complex(const T* a, const T* b, std::size_t count, T* sum) {
  dispatch([=] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      sum[2 * i] += a[2 * i] * b[2 * i] - a[2 * i + 1] * b[2 * i + 1];
      sum[2 * i + 1] += a[2 * i] * b[2 * i + 1] + a[2 * i + 1] * b[2 * i];
    }
  });
}

/// to[j] = (start + j·rise)·from[j] in each of fft_batch lines; with `adds`, to[j] += that.
template <class T>
void ramp_lines(const T* from, std::size_t length, T start, T rise, bool adds, T* to) {
  dispatch([=, pitch = static_cast<int>(2 * length)] {
    for (int line = 0; line < static_cast<int>(fft_batch) * pitch; line += pitch) {
      if (adds) {  // NOLINT(bugprone-branch-clone): it cannot see under the pragmas
#pragma omp simd
        for (int i = 0; i < pitch; ++i)
          to[line + i] += (start + static_cast<T>(i >> 1) * rise) * from[line + i];
      } else {
#pragma omp simd
        for (int i = 0; i < pitch; ++i)
          to[line + i] = (start + static_cast<T>(i >> 1) * rise) * from[line + i];
      }
    }
  });
}

/// out[j] = (real[j] + i·real[n + j])·ωʲ, where `twists` holds n cosines and then n sines.
template <class T>
void twist(const T* real, const T* twists, std::size_t n, T* out) {
  dispatch([=] {
#pragma omp simd
    for (std::size_t j = 0; j < n; ++j) {
      out[2 * j] = real[j] * twists[j] - real[n + j] * twists[n + j];
      out[2 * j + 1] = real[j] * twists[n + j] + real[n + j] * twists[j];
    }
  });
}

template <class T>
void untwist(const T* in, const T* twists, std::size_t n, T* real) {
  dispatch([=] {
#pragma omp simd
    for (std::size_t j = 0; j < n; ++j) {
      real[j] = in[2 * j] * twists[j] + in[2 * j + 1] * twists[n + j];
      real[n + j] = in[2 * j + 1] * twists[j] - in[2 * j] * twists[n + j];
    }
  });
}

/// Transposes a square of complex numbers with as many rows as a vector holds numbers.
template <std::size_t Bytes, class T>
MLBPGD_INLINE void transpose_square(const T* from, std::size_t from_pitch, T* to,
                                    std::size_t to_pitch) {
  // A complex float moves as one double.
  using Row = Vector<double, Bytes>;
  constexpr std::size_t side = Bytes / (2 * sizeof(T));
  Row rows[side];
#pragma GCC unroll 4
  for (std::size_t i = 0; i < side; ++i) load(rows[i], from + i * from_pitch);
  if constexpr (side == 1) {
    store(to, rows[0]);
  } else if constexpr (side == 2) {
    store(to, Row{__builtin_shufflevector(rows[0], rows[1], 0, 2)});
    store(to + to_pitch, Row{__builtin_shufflevector(rows[0], rows[1], 1, 3)});
  } else {
#pragma GCC unroll 2
    for (std::size_t odd = 0; odd < 2; ++odd) {
      const Row top = odd == 0 ? __builtin_shufflevector(rows[0], rows[1], 0, 4, 2, 6)
                               : __builtin_shufflevector(rows[0], rows[1], 1, 5, 3, 7);
      const Row bottom = odd == 0 ? __builtin_shufflevector(rows[2], rows[3], 0, 4, 2, 6)
                                  : __builtin_shufflevector(rows[2], rows[3], 1, 5, 3, 7);
      store(to + odd * to_pitch, Row{__builtin_shufflevector(top, bottom, 0, 1, 4, 5)});
      store(to + (2 + odd) * to_pitch, Row{__builtin_shufflevector(top, bottom, 2, 3, 6, 7)});
    }
  }
}

/// Copies between fft_batch columns of `length` complex numbers, whose rows are `pitch` T apart,
/// and as many packed lines. `length` is a multiple of 4.
template <bool ToLines, class T>
void transpose_columns(T* columns, std::size_t pitch, std::size_t length, T* lines) {
  dispatch([=](auto widest) {
    constexpr std::size_t bytes = sizeof(T) == 4 && widest >= 32 ? 32 : 16;
    constexpr std::size_t side = bytes / (2 * sizeof(T));
    for (std::size_t row = 0; row < length; row += side) {
      for (std::size_t column = 0; column < fft_batch; column += side) {
        T* in_columns = columns + row * pitch + 2 * column;
        T* in_lines = lines + 2 * (column * length + row);
        if constexpr (ToLines) {
          transpose_square<bytes>(in_columns, pitch, in_lines, 2 * length);
        } else {
          transpose_square<bytes>(in_lines, 2 * length, in_columns, pitch);
        }
      }
    }
  });
}

}  // namespace mlbpgd::detail
