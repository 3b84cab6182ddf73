#include "operators/convolution/separable_convolution.hpp"

#include <algorithm>

#include "core/blocks.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// filter() may read and write this many elements past the end.
constexpr std::size_t overrun = 32;

template <std::size_t Vectors, std::size_t Bytes, class T>
MLBPGD_INLINE void filter_vectors(const T* in, std::size_t stride, const T* taps,
                                  std::size_t tap_count, T* out) {
  constexpr std::size_t lanes = Bytes / sizeof(T);
  using Lanes = std::conditional_t<lanes == 1, T, Vector<T, Bytes>>;
  Lanes sums[Vectors] = {};
  for (std::size_t k = 0; k < tap_count; ++k, in += stride) {
#pragma GCC unroll 8
    for (std::size_t v = 0; v < Vectors; ++v) {
      Lanes values;
      load(values, in + v * lanes);
      sums[v] += taps[k] * values;
    }
  }
#pragma GCC unroll 8
  for (std::size_t v = 0; v < Vectors; ++v) store(out + v * lanes, sums[v]);
}

/// out[i] = Σ taps[k]·in[i + k·stride]. With the stride of a strip, this filters down its columns.
template <class T>
void filter(const T* in, std::size_t stride, const T* taps, std::size_t tap_count,
            std::size_t count, T* out) {
  dispatch([=](auto widest) {
    constexpr std::size_t bytes = has_vector_registers ? widest : sizeof(T);
    constexpr std::size_t lanes = bytes / sizeof(T);
    std::size_t i = 0;
    for (; i + 7 * lanes < count; i += 8 * lanes) {
      filter_vectors<8, bytes>(in + i, stride, taps, tap_count, out + i);
    }
    for (; i < count; i += 2 * lanes) {
      filter_vectors<2, bytes>(in + i, stride, taps, tap_count, out + i);
    }
  });
}

/// `width` neighbouring lines of an array, along an axis whose elements are `stride` apart.
template <class T>
struct Strip {
  T* first;
  std::ptrdiff_t stride;
  std::size_t width;

  void gather(const ConvolutionAxis& axis, Direction direction, Span span, T* buffer) const {
    // The rows lie too far apart for the hardware to fetch them ahead.
    const auto ahead = static_cast<std::size_t>(12 * stride);
    for (std::ptrdiff_t at = span.begin; at < span.end; ++at, buffer += width) {
      const std::ptrdiff_t from = axis.window.contains(at) ? at : axis.input(direction, at);
      if (from == ConvolutionAxis::nowhere) {
        std::fill_n(buffer, width, T{0});
      } else {
        prefetch(first + from * stride, ahead, width + cache_line / sizeof(T));
        std::copy_n(first + from * stride, width, buffer);
      }
    }
  }

  void filter_in_place(const ConvolutionAxis& axis, Direction direction, const T* taps,
                       T* buffer) const {
    const Span out = axis.outputs(direction);
    const std::ptrdiff_t before = direction == Direction::forward ? axis.lead : axis.trail;
    gather(axis, direction, {out.begin - before, out.end + axis.lead + axis.trail - before},
           buffer);

    alignas(cache_line) std::array<T, block_size + overrun> filtered;
    const auto filter_from = [&](std::ptrdiff_t at, std::size_t rows) {
      filter(buffer + Span{out.begin, at}.size() * width, width, taps, axis.taps(), rows * width,
             filtered.data());
    };
    const Span inside = out.within(axis.whole());
    for (std::ptrdiff_t at = inside.begin; at < inside.end;) {
      const std::size_t rows = std::min(block_size / width, Span{at, inside.end}.size());
      filter_from(at, rows);
      for (std::size_t row = 0; row < rows; ++row, ++at) {
        std::copy_n(filtered.data() + row * width, width, first + at * stride);
      }
    }
    axis.fold(out, [&](std::ptrdiff_t from, std::ptrdiff_t to) {
      filter_from(from, 1);
      T* row = first + to * stride;
#pragma omp simd
      for (std::size_t i = 0; i < width; ++i) row[i] += filtered[i];
    });
  }
};

}  // namespace

template <class T>
SeparableConvolution<T>::SeparableConvolution(const ConvolutionAxes& axes, std::size_t workers,
                                              Arena& arena)
    : workers_(workers) {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    factors_[axis] = arena.take<T>(2 * axes[axis].taps());
  }
  const std::size_t reach = axes[2].taps() - 1;
  line_length_ = std::min(axes[2].whole().size() + reach, std::max<std::size_t>(4096, 8 * reach));
  worker_scratch_ = 2 * round_up(line_length_ + reach + overrun, cache_line);
  const Shape grid = grid_of(axes);
  for (std::size_t axis = 0; axis < 2; ++axis) {
    if (axes[axis].taps() == 1) continue;
    const std::size_t height = grid[axis] + 2 * (axes[axis].taps() - 1);
    const std::size_t lines = axis == 0 ? grid[1] * grid[2] : grid[2];
    // Wide strips use the memory bus better, but must stay a small part of a small image.
    const std::size_t bytes = grid.size() / height >= 768 ? 256 : 128;
    strip_widths_[axis] = std::min(lines, bytes / sizeof(T));
    worker_scratch_ =
        std::max(worker_scratch_, round_up(height * strip_widths_[axis] + overrun, cache_line));
  }
}

template <class T>
double SeparableConvolution<T>::cost(const ConvolutionAxes& axes) {
  double per_pixel = 0;
  for (const ConvolutionAxis& axis : axes) {
    if (axis.taps() > 1) per_pixel += 0.25 + 0.02 * static_cast<double>(axis.taps());
  }
  return per_pixel * static_cast<double>(grid_of(axes).size());
}

template <class T>
void SeparableConvolution<T>::prepare(const ConvolutionAxes& axes, const T* taps) {
  const View<const T> kernel(taps, taps_of(axes));
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t count = axes[axis].taps();
    for (std::size_t k = 0; k < count; ++k) {
      factors_[axis][k] = static_cast<T>(slice_sum(kernel, axis, k));
      factors_[axis][2 * count - 1 - k] = factors_[axis][k];
    }
  }
}

template <class T>
const T* SeparableConvolution<T>::factor(const ConvolutionAxes& axes, std::size_t axis,
                                         Direction direction) const {
  return factors_[axis] + (direction == Direction::forward ? 0 : axes[axis].taps());
}

template <class T>
void SeparableConvolution<T>::apply(Team& team, const ConvolutionAxes& axes, Direction direction,
                                    Source<T> source, T* out, T* scratch) const {
  filter_rows(team, axes, direction, source, out, scratch);
  if (axes[1].taps() > 1) filter_strips(team, axes, 1, direction, out, scratch);
  if (axes[0].taps() > 1) filter_strips(team, axes, 0, direction, out, scratch);
}

template <class T>
void SeparableConvolution<T>::filter_rows(Team& team, const ConvolutionAxes& axes,
                                          Direction direction, Source<T> source, T* out,
                                          T* scratch) const {
  const ConvolutionAxis& along = axes[2];
  const bool forward = direction == Direction::forward;
  const Span planes = forward ? axes[0].whole() : axes[0].window;
  const Span rows = forward ? axes[1].whole() : axes[1].window;
  const std::ptrdiff_t before = forward ? along.lead : along.trail;
  const std::size_t tiles = along.tile_count(direction, line_length_);
  const std::size_t lines = planes.size() * rows.size() * tiles;
  const std::size_t tasks = std::min(lines, BlockTasks(grid_of(axes).size()).count());
  team.run(tasks, [&](std::size_t task, std::size_t worker) {
    T* line = scratch + worker * worker_scratch_;
    T* filtered = line + worker_scratch_ / 2;
    for (std::size_t i = lines * task / tasks; i < lines * (task + 1) / tasks; ++i) {
      const std::size_t row =
          row_start(axes, planes.begin + static_cast<std::ptrdiff_t>(i / tiles / rows.size()),
                    rows.begin + static_cast<std::ptrdiff_t>(i / tiles % rows.size()));
      const Span span = along.tile(direction, i % tiles, tiles).out;
      along.gather(direction, {span.begin - before, span.end + along.lead + along.trail - before},
                   source, row, line);
      filter(line, 1, factor(axes, 2, direction), along.taps(), span.size(), filtered);
      along.scatter(span, filtered, out + row);
    }
  });
}

template <class T>
void SeparableConvolution<T>::filter_strips(Team& team, const ConvolutionAxes& axes,
                                            std::size_t axis, Direction direction, T* array,
                                            T* scratch) const {
  const Shape grid = grid_of(axes);
  const std::size_t stride = axis == 0 ? grid[1] * grid[2] : grid[2];
  const std::size_t width = strip_widths_[axis];
  const std::size_t strips = ceil_div(stride, width);
  const Span planes = axis == 0                         ? Span{0, 1}
                      : direction == Direction::forward ? axes[0].whole()
                                                        : axes[0].window;
  team.run(planes.size() * strips, [&](std::size_t task, std::size_t worker) {
    const std::size_t plane = row_start(axes, planes.begin, 0) + task / strips * grid[1] * grid[2];
    const std::size_t column = task % strips * width;
    const Strip<T> strip{array + plane + column, static_cast<std::ptrdiff_t>(stride),
                         std::min(width, stride - column)};
    strip.filter_in_place(axes[axis], direction, factor(axes, axis, direction),
                          scratch + worker * worker_scratch_);
  });
}

MLBPGD_INSTANTIATE_CLASS(SeparableConvolution)

}  // namespace mlbpgd::detail
