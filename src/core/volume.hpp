// Kernels see every array as planes × rows × columns, with leading extents of 1 as needed.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "mlbpgd/view.hpp"

namespace mlbpgd::detail {

/// One number for each axis of a volume.
using PerAxis = std::array<double, max_rank>;

/// A box in a volume.
struct Region {
  Index origin{};
  Shape shape;
};

inline Shape as_volume(const Shape& shape) {
  Shape volume{1, 1, 1};
  for (std::size_t axis = 0; axis < shape.rank(); ++axis) {
    volume[max_rank - shape.rank() + axis] = shape[axis];
  }
  return volume;
}

template <class T>
View<T> as_volume(const View<T>& view) {
  if (view.empty()) return {};
  const std::size_t rank = view.shape().rank();
  Strides strides{};
  std::copy_n(view.strides().begin(), rank, strides.end() - rank);
  return {view.data(), as_volume(view.shape()), strides};
}

/// The inverses of as_volume.
inline Shape with_rank(const Shape& volume, std::size_t rank) {
  if (rank == 1) return {volume[2]};
  return rank == 2 ? Shape{volume[1], volume[2]} : volume;
}

inline Index with_rank(const Index& position, std::size_t rank) {
  Index index{};
  std::copy(position.end() - rank, position.end(), index.begin());
  return index;
}

template <class T>
View<T> with_rank(const View<T>& volume, std::size_t rank) {
  Strides strides{};
  std::copy(volume.strides().end() - rank, volume.strides().end(), strides.begin());
  return {volume.data(), with_rank(volume.shape(), rank), strides};
}

/// Whether a view is in C order without gaps.
template <class T>
bool is_dense(const View<T>& view) {
  const View<T> dense(view.data(), view.shape());
  for (std::size_t axis = 0; axis < view.shape().rank(); ++axis) {
    if (view.shape()[axis] > 1 && view.strides()[axis] != dense.strides()[axis]) return false;
  }
  return true;
}

/// visit(position, element) for every element of a volume. For small arrays, such as kernels.
template <class T, class Visit>
void for_elements(const View<T>& volume, Visit&& visit) {
  for (std::size_t plane = 0; plane < volume.shape()[0]; ++plane) {
    for (std::size_t row = 0; row < volume.shape()[1]; ++row) {
      for (std::size_t column = 0; column < volume.shape()[2]; ++column) {
        visit(Index{plane, row, column}, volume(plane, row, column));
      }
    }
  }
}

/// visit(position) for every position in a region, in C order.
template <class Visit>
void for_positions(const Region& region, Visit&& visit) {
  const Index& first = region.origin;
  for (std::size_t plane = first[0]; plane < first[0] + region.shape[0]; ++plane) {
    for (std::size_t row = first[1]; row < first[1] + region.shape[1]; ++row) {
      for (std::size_t column = first[2]; column < first[2] + region.shape[2]; ++column) {
        visit(Index{plane, row, column});
      }
    }
  }
}

/// A position before the start wraps, to far past any end.
inline Index moved(Index position, std::size_t axis, std::ptrdiff_t by) {
  position[axis] += static_cast<std::size_t>(by);
  return position;
}

/// The sum of the positive elements at one index of one axis.
template <class T>
double slice_sum(const View<const T>& volume, std::size_t axis, std::size_t index) {
  Index origin{};
  origin[axis] = index;
  Shape shape = volume.shape();
  shape[axis] = 1;
  double total = 0;
  for_elements(volume.crop(origin, shape),
               [&](const Index& /*at*/, T value) { total += std::max(value, T{0}); });
  return total;
}

/// Splits `count` elements of a dense volume, from flat index `begin`, at the ends of rows:
/// visit(position of a run, its offset from `begin`, its length).
template <class Visit>
[[gnu::always_inline]] inline void for_runs(const Shape& volume, std::size_t begin,
                                            std::size_t count, Visit&& visit) {
  const std::size_t row = begin / volume[2];
  Index at{row / volume[1], row % volume[1], begin % volume[2]};
  for (std::size_t done = 0; done < count;) {
    const std::size_t length = std::min(count - done, volume[2] - at[2]);
    visit(at, done, length);
    done += length;
    at[2] = 0;
    if (++at[1] == volume[1]) at = {at[0] + 1, 0, 0};
  }
}

template <class From, class To>
[[gnu::always_inline]] inline void copy_strided(const From* from, std::ptrdiff_t from_stride,
                                                std::size_t count, To* to,
                                                std::ptrdiff_t to_stride) {
  if (from_stride == 1 && to_stride == 1) {
    std::copy_n(from, count, to);
    return;
  }
  for (std::ptrdiff_t i = 0; i < static_cast<std::ptrdiff_t>(count); ++i) {
    to[i * to_stride] = from[i * from_stride];
  }
}

}  // namespace mlbpgd::detail
