#include "model/nodes/piecewise_blur.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "core/blocks.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// A worker holds two such blocks, and reads up to eight spectra as large.
constexpr std::size_t largest_piece_block = std::size_t{1} << 17;

/// A piece along one axis. Its span may lie past the edges.
struct Cut {
  Span span;
  /// Its cells are `cell` and, if there are two, the next.
  std::size_t cell = 0;
  std::size_t cells = 1;
  /// The weight of the second at the span's start, and its rise for each pixel.
  double share = 0;
  double rise = 0;
};

/// Cuts all that the window sees at the cells' centres, and evenly between them into lengths that a
/// block holds with their light. Returns the count of cuts.
std::size_t for_cuts(const ConvolutionAxis& axis, const CellAxis& cells, double moved,
                     std::size_t block, FunctionRef<void(std::size_t, const Cut&)> visit) {
  const Span seen{axis.window.begin - axis.lead, axis.window.end + axis.trail};
  const std::size_t centres = cells.count > 1 ? cells.count : 0;
  const auto centre = [&](std::size_t cell) {
    return cells.first + moved + static_cast<double>(cell) * cells.pitch;
  };
  std::size_t count = 0;
  for (std::size_t next = 0; next <= centres; ++next) {
    Span between = seen;
    if (next > 0) between.begin = static_cast<std::ptrdiff_t>(std::ceil(centre(next - 1)));
    if (next < centres) between.end = static_cast<std::ptrdiff_t>(std::ceil(centre(next)));
    between = between.within(seen);
    const std::size_t parts = ceil_div(between.size(), block + 1 - axis.taps());
    const auto cut = [&](std::size_t i) {
      return between.begin + static_cast<std::ptrdiff_t>(std::uint64_t{between.size()} * i / parts);
    };
    for (std::size_t i = 0; i < parts; ++i) {
      Cut own{{cut(i), cut(i + 1)}, next > 0 ? next - 1 : 0};
      if (next > 0 && next < centres) {
        own.cells = 2;
        own.rise = 1 / double{cells.pitch};
        own.share = (static_cast<double>(own.span.begin) - centre(own.cell)) * own.rise;
      }
      visit(count++, own);
    }
  }
  return count;
}

/// to = (start + i·rise)·from, or with `adds`, to += that.
template <class T>
void weigh_run(const T* from, std::size_t length, T start, T rise, bool adds, T* to) {
  dispatch([=, n = static_cast<int>(length)] {
    if (adds) {  // NOLINT(bugprone-branch-clone): it cannot see under the pragmas
#pragma omp simd
      for (int i = 0; i < n; ++i) to[i] += (start + static_cast<T>(i) * rise) * from[i];
    } else {
#pragma omp simd
      for (int i = 0; i < n; ++i) to[i] = (start + static_cast<T>(i) * rise) * from[i];
    }
  });
}

}  // namespace

FftBlocks choose_pieces(const ConvolutionAxes& axes, const CellAxes& cells) {
  struct Length {
    std::size_t length = 1;
    /// Of all cuts together: their blocks' lengths, and those for each of their cells.
    double blocks = 0;
    double terms = 0;
    double cost = 0;
  };
  const auto for_lengths = [&](std::size_t axis, auto visit) {
    const bool is_row = axis + 1 == max_rank;
    const auto weigh = [&](std::size_t length, double cost) {
      Length own{length, 0, 0, cost};
      for_cuts(axes[axis], cells[axis], 0, length, [&](std::size_t /*index*/, const Cut& cut) {
        own.blocks += static_cast<double>(length);
        own.terms += static_cast<double>(length * cut.cells);
      });
      visit(own);
    };
    if (axes[axis].taps() == 1 && !is_row) return weigh(1, 0);
    for (const auto [points, cost] : fft_lengths) {
      const std::size_t length = is_row ? 2 * points : points;
      if (length > 512 || 2 * length < 3 * axes[axis].taps() || (is_row && points % fft_batch != 0))
        continue;
      weigh(length, cost_of_length(length, cost, is_row));
    }
  };
  const double spectra =
      cells[0].count * cells[1].count * cells[2].count / static_cast<double>(grid_of(axes).size());
  FftBlocks best{{}, HUGE_VAL};
  double best_score = HUGE_VAL;
  for_lengths(0, [&](const Length& z) {
    for_lengths(1, [&](const Length& y) {
      for_lengths(2, [&](const Length& x) {
        const Shape shape{z.length, y.length, x.length};
        // Only the last transform is made for each of the cells along its own axis.
        const Length& last = z.length > 1 ? z : y;
        if (last.length == 1) return;
        const double once = z.blocks * y.blocks * x.blocks;
        const double each = z.terms * y.terms * x.terms;
        const double shared = each * last.blocks / last.terms;
        const double cost =
            ((once + shared) * (z.cost + y.cost + x.cost) + (each - shared) * last.cost) / 2;
        const double score = cost * (1 + 0.4 * spectra * static_cast<double>(shape.size()));
        if (shape.size() > largest_piece_block || score >= best_score) return;
        best_score = score;
        best = {shape, cost};
      });
    });
  });
  return best;
}

template <class T>
struct PiecewiseBlur<T>::Piece {
  /// Corners count through the cuts' cells, the last axis fastest.
  Index corner(std::size_t term) const {
    return {term / (cuts[2].cells * cuts[1].cells), term / cuts[2].cells % cuts[1].cells,
            term % cuts[2].cells};
  }

  /// The transforms mix the cells along one axis, so its cut is left with one.
  void fill_mix(std::size_t axis, const Shape& grid) {
    mix.kernels_each = std::exchange(cuts[axis].cells, 1);
    mix.share = std::exchange(cuts[axis].share, 0);
    mix.rise = std::exchange(cuts[axis].rise, 0);
    mix.piece = {cuts[0].span, cuts[1].span, cuts[2].span};
    mix.terms = cuts[0].cells * cuts[1].cells * cuts[2].cells;
    for (std::size_t term = 0; term < mix.terms; ++term) {
      Index at = corner(term);
      for (std::size_t& kernel : mix.kernels[term]) {
        kernel = ((cuts[0].cell + at[0]) * grid[1] + cuts[1].cell + at[1]) * grid[2] +
                 cuts[2].cell + at[2];
        ++at[axis];
      }
    }
  }

  /// The weights along a row of the piece: the first, and the rise for each pixel.
  std::array<T, 2> weights(std::size_t term, std::ptrdiff_t plane, std::ptrdiff_t row) const {
    const Index second = corner(term);
    const auto weight = [&](std::size_t axis, std::ptrdiff_t index) {
      const Cut& cut = cuts[axis];
      const double share = cut.share + static_cast<double>(index - cut.span.begin) * cut.rise;
      return second[axis] == 1 ? share : 1 - share;
    };
    const double across = weight(0, plane) * weight(1, row);
    return {static_cast<T>(across * weight(2, cuts[2].span.begin)),
            static_cast<T>(across * (second[2] == 1 ? cuts[2].rise : -cuts[2].rise))};
  }

  std::array<Cut, max_rank> cuts;
  typename FftConvolution<T>::Mix mix;
};

template <class T>
PiecewiseBlur<T>::PiecewiseBlur(Team& team, const ConvolutionAxes& axes, const CellAxes& cells,
                                const Shape& block, Arena& arena)
    : team_(team),
      axes_(axes),
      cells_(cells),
      block_(block),
      fft_(axes, block, team.size(), arena, counts_of(cells).size()) {}

template <class T>
Status PiecewiseBlur<T>::prepare(std::size_t cell, const T* taps, T* /*spare*/, T* scratch) {
  scratch_ = scratch;
  return fft_.prepare(team_, axes_, taps, scratch, cell);
}

template <class T>
void PiecewiseBlur<T>::set_edges(std::size_t axis, Edge low, Edge high) {
  axes_[axis].low = low;
  axes_[axis].high = high;
}

template <class T>
void PiecewiseBlur<T>::for_pieces(FunctionRef<void(const Piece&, std::size_t)> visit) {
  const auto cuts_along = [&](std::size_t axis, FunctionRef<void(std::size_t, const Cut&)> see) {
    return for_cuts(axes_[axis], cells_[axis], moved_[axis], block_[axis], see);
  };
  // Pieces so many apart run together. Light that an edge folds back gets twice the PSF's reach
  // from its piece, and only the outermost cuts are shorter than `least`.
  Shape counts = block_;
  Shape apart = block_;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    counts[axis] = cuts_along(axis, [](std::size_t /*index*/, const Cut& /*cut*/) {});
    std::size_t least = SIZE_MAX / 2;
    cuts_along(axis, [&](std::size_t index, const Cut& cut) {
      if (index > 0 && index + 1 < counts[axis]) least = std::min(least, cut.span.size());
    });
    const auto spread = static_cast<std::size_t>(2 * std::max(axes_[axis].lead, axes_[axis].trail));
    apart[axis] = axes_[axis].whole().size() < spread
                      ? counts[axis]
                      : std::min(1 + ceil_div(spread, least), counts[axis]);
  }
  for_positions({{}, apart}, [&](const Index& first) {
    Shape together = counts;
    for (std::size_t axis = 0; axis < max_rank; ++axis)
      together[axis] = ceil_div(counts[axis] - first[axis], apart[axis]);
    team_.run(together.size(), [&](std::size_t task, std::size_t worker) {
      Piece piece;
      for (std::size_t axis = max_rank; axis-- > 0; task /= together[axis]) {
        const std::size_t wanted = first[axis] + task % together[axis] * apart[axis];
        cuts_along(axis, [&](std::size_t index, const Cut& cut) {
          if (index == wanted) piece.cuts[axis] = cut;
        });
      }
      piece.fill_mix(fft_.last_axis(), counts_of(cells_));
      visit(piece, worker);
    });
  });
}

template <class T>
void PiecewiseBlur<T>::forward(const T* x, T* y) {
  fill_array(team_, y, grid_of(axes_).size(), T{0});
  for_pieces([&](const Piece& piece, std::size_t worker) {
    const auto load = [&](std::size_t term, std::ptrdiff_t plane, std::ptrdiff_t row, Span span,
                          T* line) {
      const auto [start, rise] = piece.weights(term, plane, row);
      plane = axes_[0].extended(plane);
      row = axes_[1].extended(row);
      if (plane == ConvolutionAxis::nowhere || row == ConvolutionAxis::nowhere) {
        std::fill_n(line, span.size(), T{0});
      } else if (span.begin >= 0 && span.end <= axes_[2].extent) {
        const T* own = x + row_start(axes_, plane, row) + span.begin;
        if (term == 0) prefetch(own, 4 * axes_[2].whole().size(), span.size());
        weigh_run(own, span.size(), start, rise, false, line);
      } else {
        axes_[2].template gather<T>(Direction::forward, span, ArraySource<T>{x},
                                    row_start(axes_, plane, row), line);
        weigh_run(line, span.size(), start, rise, false, line);
      }
    };
    const auto store = [&](std::size_t /*term*/, std::ptrdiff_t plane, std::ptrdiff_t row,
                           Span span, T* line) {
      const Span seen = span.within(axes_[2].window);
      if (!axes_[0].window.contains(plane) || !axes_[1].window.contains(row)) return;
      T* own = y + row_start(axes_, plane, row) + seen.begin;
      prefetch(own, 4 * axes_[2].whole().size(), seen.size());
      weigh_run<T>(line + (seen.begin - span.begin), seen.size(), 1, 0, true, own);
    };
    fft_.apply_mix(axes_, Direction::forward, piece.mix, load, store, worker, scratch_);
  });
}

template <class T>
void PiecewiseBlur<T>::adjoint(Source<T> y, T* x) {
  fill_array(team_, x, grid_of(axes_).size(), T{0});
  for_pieces([&](const Piece& piece, std::size_t worker) {
    const auto load = [&](std::size_t /*term*/, std::ptrdiff_t plane, std::ptrdiff_t row, Span span,
                          T* line) {
      if (axes_[0].window.contains(plane) && axes_[1].window.contains(row)) {
        axes_[2].gather(Direction::adjoint, span, y, row_start(axes_, plane, row), line);
      } else {
        std::fill_n(line, span.size(), T{0});
      }
    };
    const auto store = [&](std::size_t term, std::ptrdiff_t plane, std::ptrdiff_t row, Span span,
                           T* line) {
      const auto [start, rise] = piece.weights(term, plane, row);
      plane = axes_[0].extended(plane);
      row = axes_[1].extended(row);
      if (plane == ConvolutionAxis::nowhere || row == ConvolutionAxis::nowhere) return;
      T* own = x + row_start(axes_, plane, row);
      if (span.begin >= 0 && span.end <= axes_[2].extent) {
        if (term == 0) prefetch(own + span.begin, 4 * axes_[2].whole().size(), span.size());
        return weigh_run(line, span.size(), start, rise, true, own + span.begin);
      }
      weigh_run(line, span.size(), start, rise, false, line);
      for (std::ptrdiff_t at = span.begin; at < span.end; ++at) {
        const std::ptrdiff_t to = axes_[2].whole().contains(at) ? at : axes_[2].extended(at);
        if (to != ConvolutionAxis::nowhere) own[to] += line[at - span.begin];
      }
    };
    fft_.apply_mix(axes_, Direction::adjoint, piece.mix, load, store, worker, scratch_);
  });
}

MLBPGD_INSTANTIATE_CLASS(PiecewiseBlur)

}  // namespace mlbpgd::detail
