// Every transfer works on pieces of rows: it combines the rows that the two slow axes call for,
// then applies the stencil along the row.
#include "solver/multilevel/transfer.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/blocks.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Coarse points in a piece; its fine points and their neighbours fit a block.
constexpr std::size_t piece_length = block_size / 2 - 16;

/// Part of a coarse row, the fine points that belong to it, and both with their neighbours.
struct Piece {
  Piece(const AxisTransfer& axis, std::size_t first) {
    coarse = {first, std::min(piece_length, axis.coarse() - first)};
    const std::size_t end = first + coarse.size;
    const std::size_t ratio = axis.coarsened() ? 2 : 1;
    fine = {ratio * first, (end == axis.coarse() ? axis.fine() : ratio * end) - ratio * first};
    coarse_halo = widened(coarse, axis.coarse());
    fine_halo = widened(fine, axis.fine());
    plain_begin = std::clamp(AxisTransfer::edge, first, end);
    plain_end =
        std::clamp(axis.coarse() - std::min(axis.coarse(), AxisTransfer::edge), plain_begin, end);
  }

  static Block widened(Block block, std::size_t extent) {
    const std::size_t begin = block.begin - std::min<std::size_t>(block.begin, 3);
    return {begin, std::min(block.begin + block.size + 3, extent) - begin};
  }

  Block coarse{}, fine{}, coarse_halo{}, fine_halo{};
  /// The coarse indices that see the plain stencil.
  std::size_t plain_begin, plain_end;
};

/// The rows or the columns at both ends of an axis, where the stencil is not the plain one. Short
/// rows of an image would spend most of their time on making them anew.
class Ends {
 public:
  Ends(const AxisTransfer& axis, Entries (AxisTransfer::*line)(std::size_t) const,
       std::size_t count)
      : count_(count) {
    for (std::size_t i = 0; i < std::min(count, each); ++i) {
      for (const std::size_t at : {i, count - 1 - i}) lines_[slot(at)] = (axis.*line)(at);
    }
  }

  const Entries& operator[](std::size_t at) const { return lines_[slot(at)]; }

 private:
  static constexpr std::size_t each = 2 * AxisTransfer::edge + 1;
  std::size_t slot(std::size_t at) const { return at < each ? at : 2 * each - (count_ - at); }

  std::size_t count_;
  std::array<Entries, 2 * each> lines_;
};

/// Adds up visit(plane, row, piece) over planes × rows rows.
template <class Visit>
double sum_pieces(Team& team, std::size_t planes, std::size_t rows, const AxisTransfer& along,
                  Visit&& visit) {
  const std::size_t per_row = ceil_div(along.coarse(), piece_length);
  const std::size_t pieces = planes * rows * per_row;
  const std::size_t tasks = std::min(BlockTasks::most, ceil_div(pieces, 16));
  std::array<double, BlockTasks::most> parts{};
  team.run(tasks, [&](std::size_t task, std::size_t /*worker*/) {
    double part = 0;
    for (std::size_t i = pieces * task / tasks; i < pieces * (task + 1) / tasks; ++i) {
      const std::size_t row = i / per_row;
      part += visit(row / rows, row % rows, Piece(along, i % per_row * piece_length));
    }
    parts[task] = part;
  });
  double total = 0;
  for (const double part : parts) total += part;
  return total;
}

/// visit(flat index of a row, its weight) for the product of two axes' entries.
template <class Visit>
MLBPGD_INLINE void for_rows(const Entries& planes, const Entries& rows, const Shape& volume,
                            Visit&& visit) {
  for (std::size_t p = 0; p < planes.count; ++p) {
    for (std::size_t r = 0; r < rows.count; ++r) {
      visit((planes.index[p] * volume[1] + rows.index[r]) * volume[2],
            planes.weight[p] * rows.weight[r]);
    }
  }
}

/// The given part of a weighted sum of rows.
template <class T>
void combine_rows(const Entries& planes, const Entries& rows, const Shape& volume, Block part,
                  double factor, BlockReader<T> read, BlockBuffer<T>& combined) {
  BlockBuffer<T> buffer;
  dispatch([&, size = part.size, out = combined.data()] {
    std::fill_n(out, size, T{0});
    for_rows(planes, rows, volume, [&](std::size_t row, double weight) MLBPGD_INLINE_LAMBDA {
      const T* values = read({row + part.begin, size}, buffer);
      const auto scale = static_cast<T>(weight * factor);
#pragma omp simd
      for (std::size_t i = 0; i < size; ++i) out[i] += scale * values[i];
    });
  });
}

/// `values` begins at index `first`.
template <class T>
T weighted_sum(const Entries& entries, const T* values, std::size_t first) {
  T total = 0;
  for (std::size_t k = 0; k < entries.count; ++k) {
    total += static_cast<T>(entries.weight[k]) * values[entries.index[k] - first];
  }
  return total;
}

/// From the piece's fine halo to its coarse points.
template <class T>
void restrict_along(const AxisTransfer& axis, const Ends& columns, const Piece& piece,
                    const T* fine, T* coarse) {
  const std::size_t first = piece.coarse.begin;
  if (!axis.coarsened()) {
    std::copy_n(fine + (first - piece.fine_halo.begin), piece.coarse.size, coarse);
    return;
  }
  const auto at_edge = [&](std::size_t j) {
    coarse[j - first] = weighted_sum(columns[j], fine, piece.fine_halo.begin);
  };
  for (std::size_t j = first; j < piece.plain_begin; ++j) at_edge(j);
  for (std::size_t j = piece.plain_end; j < first + piece.coarse.size; ++j) at_edge(j);
  if (piece.plain_begin == piece.plain_end) return;
  const auto near = static_cast<T>(axis.near_weight());
  const auto far = static_cast<T>(axis.far_weight());
  const T* in = fine + (2 * piece.plain_begin - 2 - piece.fine_halo.begin);
  T* out = coarse + (piece.plain_begin - first);
  dispatch([=, count = piece.plain_end - piece.plain_begin] {
#pragma omp simd
    for (std::size_t j = 0; j < count; ++j) {
      const T* p = in + 2 * j;
      out[j] = p[3] + near * (p[2] + p[4]) + (far == 0 ? 0 : far * (p[0] + p[6]));
    }
  });
}

/// From the piece's coarse halo to its fine points.
template <class T>
void prolong_along(const AxisTransfer& axis, const Ends& rows, const Piece& piece, const T* coarse,
                   T* fine) {
  const std::size_t first = piece.coarse_halo.begin;
  if (!axis.coarsened()) {
    std::copy_n(coarse + (piece.fine.begin - first), piece.fine.size, fine);
    return;
  }
  const auto at_edge = [&](std::size_t t) {
    fine[t - piece.fine.begin] = weighted_sum(rows[t], coarse, first);
  };
  for (std::size_t t = piece.fine.begin; t < 2 * piece.plain_begin; ++t) at_edge(t);
  for (std::size_t t = 2 * piece.plain_end; t < piece.fine.begin + piece.fine.size; ++t) at_edge(t);
  if (piece.plain_begin == piece.plain_end) return;
  const auto near = static_cast<T>(axis.near_weight());
  const auto far = static_cast<T>(axis.far_weight());
  const T* in = coarse + (piece.plain_begin - 2 - first);
  T* out = fine + (2 * piece.plain_begin - piece.fine.begin);
  dispatch([=, count = piece.plain_end - piece.plain_begin] {
#pragma omp simd
    for (std::size_t j = 0; j < count; ++j) {
      out[2 * j] = near * (in[j + 1] + in[j + 2]) + far * (in[j] + in[j + 3]);
      out[2 * j + 1] = in[j + 2];
    }
  });
}

template <class T>
auto reader_of(const T* array) {
  return [array](Block block, BlockBuffer<T>& /*buffer*/) { return array + block.begin; };
}

/// The least room below ([0]) and above ([1]) among several fine rows.
template <class T>
struct Slack : std::array<BlockBuffer<T>, 2> {
  Slack() {
    for (auto& side : *this) side.fill(std::numeric_limits<T>::infinity());
  }

  /// A negative weight moves the fine point the other way.
  void include(const FeasibleSet<T>& set, const T* x, Block block, bool negative) {
    dispatch([&] {
      BlockBuffer<T> lower_buffer;
      BlockBuffer<T> upper_buffer;
      const T* lower = set.lower.read(block, lower_buffer);
      const T* upper = set.upper.read(block, upper_buffer);
      const T* point = x + block.begin;
      T* below = (*this)[negative ? 1 : 0].data();
      T* above = (*this)[negative ? 0 : 1].data();
#pragma omp simd
      for (std::size_t i = 0; i < block.size; ++i) {
        below[i] = std::min(T{below[i]}, point[i] - lower[i]);
        above[i] = std::min(T{above[i]}, upper[i] - point[i]);
      }
    });
  }

  T least(std::size_t side, const Entries& column, std::size_t shift) const {
    T room = std::numeric_limits<T>::infinity();
    for (std::size_t k = 0; k < column.count; ++k) {
      room =
          std::min(room, (*this)[column.weight[k] < 0 ? 1 - side : side][column.index[k] + shift]);
    }
    return std::max(room, T{0});
  }
};

}  // namespace

template <class T>
Transfer<T>::Transfer(Team& team, const Shape& fine, const Shape& coarse, Prolongation prolongation,
                      bool keep_sums)
    : team_(&team),
      fine_(as_volume(fine)),
      coarse_(as_volume(coarse)),
      halved_(prolongation == Prolongation::transpose) {
  if (keep_sums) {
    stencil_ = Stencil::averaging;
  } else if (halved_) {
    stencil_ = point_stencil_ = Stencil::truncated;
  } else if (prolongation == Prolongation::cubic) {
    stencil_ = Stencil::cubic;
  }
}

template <class T>
Transfer<T> Transfer<T>::pinned(Team& team, const Shape& fine, const Shape& coarse) {
  Transfer transfer(team, fine, coarse, Prolongation::cubic);
  transfer.stencil_ = transfer.point_stencil_ = Stencil::pinned;
  return transfer;
}

template <class T>
int Transfer<T>::coarsened_axes() const {
  int count = 0;
  for (std::size_t axis = 0; axis < max_rank; ++axis) count += fine_[axis] != coarse_[axis] ? 1 : 0;
  return count;
}

template <class T>
typename Transfer<T>::Axes Transfer<T>::axes(Stencil stencil) const {
  return {{{stencil, fine_[0], coarse_[0]},
           {stencil, fine_[1], coarse_[1]},
           {stencil, fine_[2], coarse_[2]}}};
}

template <class T>
double Transfer<T>::prolongation_factor() const {
  return halved_ ? std::ldexp(1.0, -coarsened_axes()) : 1.0;
}

template <class T>
double Transfer<T>::apply_transpose(const Axes& axes, BlockReader<T> fine, T* coarse) const {
  const double factor = std::ldexp(1.0, -coarsened_axes());
  const Ends ends(axes[2], &AxisTransfer::column, coarse_[2]);
  const auto visit = [&](std::size_t plane, std::size_t row, const Piece& piece) {
    BlockBuffer<T> combined;
    BlockBuffer<T> discarded;
    combine_rows(axes[0].column(plane), axes[1].column(row), fine_, piece.fine_halo, factor, fine,
                 combined);
    T* out = coarse == nullptr
                 ? discarded.data()
                 : coarse + (plane * coarse_[1] + row) * coarse_[2] + piece.coarse.begin;
    restrict_along(axes[2], ends, piece, combined.data(), out);
    double squares = 0;
#pragma omp simd reduction(+ : squares)
    for (std::size_t j = 0; j < piece.coarse.size; ++j) squares += double{out[j]} * out[j];
    return squares;
  };
  return sum_pieces(*team_, coarse_[0], coarse_[1], axes[2], visit);
}

template <class T>
void Transfer<T>::apply(const Axes& axes, double factor, const T* coarse, bool add, T* fine) const {
  const Ends ends(axes[2], &AxisTransfer::row, fine_[2]);
  const auto visit = [&](std::size_t plane, std::size_t row, const Piece& piece) {
    BlockBuffer<T> combined;
    combine_rows<T>(axes[0].row(plane), axes[1].row(row), coarse_, piece.coarse_halo, factor,
                    reader_of(coarse), combined);
    BlockBuffer<T> added;
    T* out = fine + (plane * fine_[1] + row) * fine_[2] + piece.fine.begin;
    prolong_along(axes[2], ends, piece, combined.data(), add ? added.data() : out);
    if (!add) return 0.0;
#pragma omp simd
    for (std::size_t i = 0; i < piece.fine.size; ++i) out[i] += added[i];
    return 0.0;
  };
  sum_pieces(*team_, fine_[0], fine_[1], axes[2], visit);
}

template <class T>
void Transfer<T>::restrict_point(const T* fine, T* coarse) const {
  restrict_point(reader_of(fine), coarse);
}

template <class T>
void Transfer<T>::restrict_point(BlockReader<T> fine, T* coarse) const {
  apply_transpose(axes(point_stencil_), fine, coarse);
}

template <class T>
double Transfer<T>::restrict_gradient(const T* fine, T* coarse) const {
  return restrict_gradient(reader_of(fine), coarse);
}

template <class T>
double Transfer<T>::restrict_gradient(BlockReader<T> fine, T* coarse) const {
  return apply_transpose(axes(stencil_), fine, coarse);
}

template <class T>
void Transfer<T>::prolong(const T* coarse, T* fine) const {
  apply(axes(stencil_), prolongation_factor(), coarse, false, fine);
}

template <class T>
void Transfer<T>::add_prolonged(const T* coarse, T* fine) const {
  apply(axes(stencil_), prolongation_factor(), coarse, true, fine);
}

template <class T>
void Transfer<T>::interpolate(const T* coarse, T* fine) const {
  apply(axes(has_negative_weights() ? Stencil::cubic : Stencil::linear), 1, coarse, false, fine);
}

template <class T>
void Transfer<T>::restrict_slack(const FeasibleSet<T>& set, const T* x, T* down, T* up) const {
  const Axes all = axes(stencil_);
  const AxisTransfer& along = all[2];
  const auto scale =
      static_cast<T>(1 / (prolongation_factor() * all[0].norm() * all[1].norm() * all[2].norm()));
  const std::array<T*, 2> outputs{down, up};
  const auto visit = [&](std::size_t plane, std::size_t row, const Piece& piece) {
    Slack<T> slack;
    for_rows(all[0].column(plane), all[1].column(row), fine_, [&](std::size_t at, double weight) {
      slack.include(set, x, {at + piece.fine_halo.begin, piece.fine_halo.size}, weight < 0);
    });
    const std::size_t coarse_row = (plane * coarse_[1] + row) * coarse_[2];
    Entries column;
    std::size_t shift = 0;
    for (std::size_t j = piece.coarse.begin; j < piece.coarse.begin + piece.coarse.size; ++j) {
      if (j > piece.plain_begin && j < piece.plain_end) {
        shift += along.coarsened() ? 2 : 1;
      } else {
        column = along.column(j);
        shift = 0 - piece.fine_halo.begin;
      }
      for (std::size_t side = 0; side < 2; ++side) {
        if (outputs[side] != nullptr) {
          outputs[side][coarse_row + j] = scale * slack.least(side, column, shift);
        }
      }
    }
    return 0.0;
  };
  sum_pieces(*team_, coarse_[0], coarse_[1], along, visit);
}

MLBPGD_INSTANTIATE_CLASS(Transfer)

}  // namespace mlbpgd::detail
