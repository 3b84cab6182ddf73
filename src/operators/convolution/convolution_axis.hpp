// One axis of a convolution: its edges, and how it is cut into tiles that can be filtered alone.
//
// Forward, y[i] = Σ taps[k]·x[i − lead + k], with x extended past its edges. The adjoint filters
// with the reversed taps and folds what falls past an edge back to where the extension came from.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "mlbpgd/view.hpp"
#include "operators/linear_operator.hpp"

namespace mlbpgd::detail {

/// `nearest` repeats the last pixel.
enum class Edge { reflect, zero, periodic, nearest };
enum class Direction { forward, adjoint };

/// Indices from `begin` up to `end`; they may lie past the edges.
struct Span {
  std::ptrdiff_t begin = 0;
  std::ptrdiff_t end = 0;

  std::size_t size() const { return static_cast<std::size_t>(end - begin); }
  bool contains(std::ptrdiff_t index) const { return index >= begin && index < end; }
  Span within(Span other) const {
    const std::ptrdiff_t first = std::max(begin, other.begin);
    return {first, std::max(first, std::min(end, other.end))};
  }
};

struct Tile {
  Span in;
  Span out;
};

struct ConvolutionAxis {
  std::ptrdiff_t extent = 1;
  /// Taps before and after the centre.
  std::ptrdiff_t lead = 0;
  std::ptrdiff_t trail = 0;
  /// Both periodic, or neither.
  Edge low = Edge::reflect;
  Edge high = Edge::reflect;
  /// The outputs that are measured; the operator's other rows are 0. It leaves out at most `lead`
  /// at the start and `trail` at the end, and nothing if the axis is periodic.
  Span window{0, 1};

  static constexpr std::ptrdiff_t nowhere = -1;

  std::size_t taps() const { return static_cast<std::size_t>(lead + 1 + trail); }
  Span whole() const { return {0, extent}; }

  /// The index that an extended one stands for, or `nowhere` past a zero edge.
  std::ptrdiff_t extended(std::ptrdiff_t index) const;
  /// Where the filter's input at this index comes from, or `nowhere` if it is 0.
  std::ptrdiff_t input(Direction direction, std::ptrdiff_t index) const;
  /// All that the filter must compute.
  Span outputs(Direction direction) const;

  /// The number of tiles if a tile's input and output together span at most `length`; 0 if tiles
  /// that short could not fold their own overhang.
  std::size_t tile_count(Direction direction, std::size_t length) const;
  Tile tile(Direction direction, std::size_t index, std::size_t count) const;

  /// add(from, to) for every output past an edge that belongs to one inside.
  template <class Add>
  void fold(Span out, Add&& add) const {
    for (const Span overhang : {Span{out.begin, 0}, Span{extent, out.end}}) {
      for (std::ptrdiff_t from = overhang.begin; from < overhang.end; ++from) {
        if (const std::ptrdiff_t to = extended(from); to != nowhere) add(from, to);
      }
    }
  }

  /// Fills `line` with the filter's input over `span`, from the row of `source` that begins at
  /// flat index `row`.
  template <class T>
  void gather(Direction direction, Span span, Source<T> source, std::size_t row, T* line) const {
    for (std::ptrdiff_t at = span.begin; at < span.end;) {
      const Run run = run_from(direction, at, span.end);
      T* out = line + (at - span.begin);
      if (run.first == nowhere) {
        std::fill_n(out, run.length, T{0});
      } else if (run.repeated) {
        source(row + static_cast<std::size_t>(run.first), 1, out);
        std::fill_n(out + 1, run.length - 1, *out);
      } else {
        source(row + static_cast<std::size_t>(run.first), run.length, out);
        if (run.reversed) std::reverse(out, out + run.length);
      }
      at += static_cast<std::ptrdiff_t>(run.length);
    }
  }

  /// Stores `line`, the filter's output over `out`, in a row.
  template <class T>
  void scatter(Span out, const T* line, T* row) const {
    const Span inside = out.within(whole());
    std::copy_n(line + (inside.begin - out.begin), inside.size(), row + inside.begin);
    fold(out, [&](std::ptrdiff_t from, std::ptrdiff_t to) { row[to] += line[from - out.begin]; });
  }

 private:
  /// Inputs that are neighbours in the source too; `first` is the lowest of them.
  struct Run {
    std::ptrdiff_t first;
    std::size_t length;
    bool reversed;
    /// All of them are `first`.
    bool repeated = false;
  };
  Run run_from(Direction direction, std::ptrdiff_t at, std::ptrdiff_t end) const;
};

/// Planes, rows, columns.
using ConvolutionAxes = std::array<ConvolutionAxis, max_rank>;

inline Shape grid_of(const ConvolutionAxes& axes) {
  return {axes[0].whole().size(), axes[1].whole().size(), axes[2].whole().size()};
}

inline Shape taps_of(const ConvolutionAxes& axes) {
  return {axes[0].taps(), axes[1].taps(), axes[2].taps()};
}

/// The flat index of a row's first element.
inline std::size_t row_start(const ConvolutionAxes& axes, std::ptrdiff_t plane,
                             std::ptrdiff_t row) {
  return static_cast<std::size_t>((plane * axes[1].extent + row) * axes[2].extent);
}

}  // namespace mlbpgd::detail
