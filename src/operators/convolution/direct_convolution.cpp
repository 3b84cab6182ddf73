#include "operators/convolution/direct_convolution.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include "core/precision.hpp"
#include "core/simd.hpp"

namespace mlbpgd::detail {
namespace {

/// Along each axis. Tiles are then always large enough to fold their own overhang.
constexpr std::size_t most_direct_taps = 17;
/// With its overlap. The rows under the kernel stay in the first-level cache.
constexpr std::size_t direct_tile_rows = 96;
constexpr std::size_t direct_tile_columns = 512;
/// filter_two_rows() may read and write this many elements past the end.
constexpr std::size_t direct_overrun = 64;

/// The inputs of two neighbouring rows of output.
template <class T>
using InputRows = std::array<T*, most_direct_taps + 1>;

/// Each load serves both rows. `taps` has a row of zeros before and after it.
template <class T>
void filter_two_rows(const InputRows<T>& in, const T* taps, std::size_t height, std::size_t width,
                     std::size_t count, T* upper, T* lower) {
  dispatch([=, &in](auto bytes) {
    using Lanes = std::conditional_t<has_vector_registers, Vector<T, bytes>, T>;
    constexpr std::size_t lanes = has_vector_registers ? bytes / sizeof(T) : 1;
    constexpr std::size_t vectors = has_vector_registers ? 4 : 10;
    for (std::size_t i = 0; i < count; i += vectors * lanes) {
      Lanes above[vectors] = {};
      Lanes below[vectors] = {};
      const T* tap = taps;
      for (std::size_t row = 0; row <= height; ++row) {
        for (const T *first = in[row] + i, *end = first + width; first < end; ++first, ++tap) {
#pragma GCC unroll 10
          for (std::size_t v = 0; v < vectors; ++v) {
            Lanes values;
            load(values, first + v * lanes);
            // Or GCC would fold the unaligned load into both products, and so make it twice.
            if constexpr (has_vector_registers) values += T{0};
            above[v] += *tap * values;
            below[v] += *(tap - width) * values;
          }
        }
      }
#pragma GCC unroll 10
      for (std::size_t v = 0; v < vectors; ++v) {
        store(upper + i + v * lanes, above[v]);
        store(lower + i + v * lanes, below[v]);
      }
    }
  });
}

}  // namespace

template <class T>
DirectConvolution<T>::DirectConvolution(const ConvolutionAxes& axes, std::size_t workers,
                                        Arena& arena)
    : taps_(arena.take<T>((2 * axes[1].taps() + 3) * axes[2].taps())),
      pitch_(std::min(axes[2].whole().size() + axes[2].taps(), direct_tile_columns) +
             axes[2].taps()),
      workers_(workers),
      worker_scratch_(round_up((axes[1].taps() + 3) * pitch_ + 2 * direct_overrun, cache_line)) {}

template <class T>
double DirectConvolution<T>::cost(const ConvolutionAxes& axes) {
  const Shape taps = taps_of(axes);
  if (taps[0] > 1 || std::max(taps[1], taps[2]) > most_direct_taps) return HUGE_VAL;
  // A tap was timed at 0.016 with AVX-512, and 0.03 with AVX2.
  const double per_pixel = 0.4 + 0.021 * static_cast<double>((taps[1] + 1) * taps[2]);
  return per_pixel * static_cast<double>(grid_of(axes).size());
}

template <class T>
void DirectConvolution<T>::prepare(const ConvolutionAxes& axes, const T* taps) {
  const std::size_t width = axes[2].taps();
  const T* end = taps + axes[1].taps() * width;
  T* next = std::copy(taps, end, std::fill_n(taps_, width, T{0}));
  next = std::reverse_copy(taps, end, std::fill_n(next, width, T{0}));
  std::fill_n(next, width, T{0});
}

template <class T>
void DirectConvolution<T>::apply(Team& team, const ConvolutionAxes& axes, Direction direction,
                                 Source<T> source, T* out, T* scratch) const {
  const std::size_t down = axes[1].tile_count(direction, direct_tile_rows);
  const std::size_t across = axes[2].tile_count(direction, direct_tile_columns);
  team.run(axes[0].whole().size() * down * across, [&](std::size_t task, std::size_t worker) {
    filter_tile(axes, direction, static_cast<std::ptrdiff_t>(task / across / down),
                axes[1].tile(direction, task / across % down, down).out,
                axes[2].tile(direction, task % across, across).out, source, out,
                scratch + worker * worker_scratch_);
  });
}

template <class T>
void DirectConvolution<T>::filter_tile(const ConvolutionAxes& axes, Direction direction,
                                       std::ptrdiff_t plane, Span rows, Span columns,
                                       Source<T> source, T* out, T* scratch) const {
  const ConvolutionAxis& down = axes[1];
  const ConvolutionAxis& across = axes[2];
  const bool forward = direction == Direction::forward;
  const std::size_t height = down.taps();
  const std::size_t width = across.taps();
  const T* taps = taps_ + (forward ? 1 : height + 2) * width;
  const Span wanted = forward ? Span{columns.begin - across.lead, columns.end + across.trail}
                              : Span{columns.begin - across.trail, columns.end + across.lead};
  const Span inside = columns.within(across.whole());

  std::fill_n(scratch, worker_scratch_, T{0});
  InputRows<T> in{};
  for (std::size_t i = 0; i <= height; ++i) in[i] = scratch + i * pitch_;
  T* upper = in[height] + pitch_;
  T* lower = upper + pitch_ + direct_overrun;

  std::ptrdiff_t next = rows.begin - (forward ? down.lead : down.trail);
  const auto take_in_row = [&] {
    std::rotate(in.begin(), in.begin() + 1, in.begin() + height + 1);
    const std::ptrdiff_t row = down.input(direction, next++);
    if (row == ConvolutionAxis::nowhere) {
      std::fill_n(in[height], wanted.size(), T{0});
    } else {
      across.gather(direction, wanted, source, row_start(axes, plane, row), in[height]);
    }
  };
  // Rows past an edge are folded back, so every row is added to its place.
  const auto add_row = [&](std::ptrdiff_t at, const T* line) {
    const std::ptrdiff_t row = down.extended(at);
    if (row == ConvolutionAxis::nowhere || at == rows.end) return;
    T* sums = out + row_start(axes, plane, row);
    dispatch([to = sums + inside.begin, from = line + (inside.begin - columns.begin),
              count = inside.size()] {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i) to[i] += from[i];
    });
    across.fold(columns, [&](std::ptrdiff_t from, std::ptrdiff_t to) {
      sums[to] += line[from - columns.begin];
    });
  };

  const Span owned = rows.within(down.whole());
  for (std::ptrdiff_t row = owned.begin; row < owned.end; ++row) {
    std::fill_n(out + row_start(axes, plane, row) + inside.begin, inside.size(), T{0});
  }
  for (std::size_t i = 1; i < height; ++i) take_in_row();
  for (std::ptrdiff_t row = rows.begin; row < rows.end; row += 2) {
    take_in_row();
    take_in_row();
    filter_two_rows(in, taps, height, width, columns.size(), upper, lower);
    add_row(row, upper);
    add_row(row + 1, lower);
  }
}

MLBPGD_INSTANTIATE_CLASS(DirectConvolution)

}  // namespace mlbpgd::detail
