// Lazy xtensor expressions in a problem's callbacks, without allocation.
// Optional: only this header and those of models need xtensor.
#pragma once

#if __has_include(<xtensor/containers/xadapt.hpp>)
#include <xtensor/containers/xadapt.hpp>
#include <xtensor/containers/xtensor.hpp>
#include <xtensor/core/xmath.hpp>
#include <xtensor/core/xnoalias.hpp>
#include <xtensor/views/xview.hpp>
#else
#include <xtensor/xadapt.hpp>
#include <xtensor/xmath.hpp>
#include <xtensor/xnoalias.hpp>
#include <xtensor/xtensor.hpp>
#include <xtensor/xview.hpp>
#endif

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// A view as an operand. It must have this rank.
template <std::size_t Rank, class T>
auto as_xtensor(View<T> view) {
  static_assert(Rank >= 1 && Rank <= max_rank, "a view has one to three axes");
  std::array<std::size_t, Rank> extents{};
  std::array<std::ptrdiff_t, Rank> strides{};
  for (std::size_t axis = 0; axis < Rank; ++axis) {
    extents[axis] = view.shape()[axis];
    strides[axis] = extents[axis] > 1 ? view.strides()[axis] : 0;  // as xtensor broadcasts
  }
  return xt::adapt(view.data(), view.size(), xt::no_ownership(), extents, strides);
}

namespace detail {

template <class Expression>
Shape shape_of(const Expression& expression) {
  return Shape::of(expression.shape());
}

/// A view of nothing has no elements.
template <class U>
Shape shape_of(const View<U>& view) {
  return view.empty() ? Shape{0} : view.shape();
}

/// Whether every operand lies in memory as a dense array of this shape does.
template <class Expression>
bool is_linear(const Expression& expression, const Shape& shape) {
  xt::svector<std::ptrdiff_t, max_rank> strides(shape.rank());
  const View<const char> dense(nullptr, shape);
  for (std::size_t axis = 0; axis < shape.rank(); ++axis) {
    strides[axis] = shape[axis] > 1 ? dense.strides()[axis] : 0;
  }
  return expression.has_linear_assign(strides);
}

/// visit(n, value) for `count` elements from flat index `begin` of an array that is broadcast to
/// `target`; n counts from 0.
template <class Array, class Visit>
void for_values(const Array& array, const Shape& target, std::size_t begin, std::size_t count,
                Visit visit) {
  const Shape own = shape_of(array);
  if constexpr (xt::is_xexpression<Array>::value) {
    if (own == target && is_linear(array, own)) {
      auto value = xt::linear_begin(array);
      value += static_cast<std::ptrdiff_t>(begin);
      for (std::size_t n = 0; n < count; ++n, ++value) visit(n, *value);
      return;
    }
  }
  const std::size_t rank = own.rank();
  const auto extent = [](const Shape& shape, std::size_t from_last) {
    return from_last < shape.rank() ? shape[shape.rank() - 1 - from_last] : 1;
  };
  const std::size_t width = extent(target, 0);
  const std::size_t step = extent(own, 0) > 1 ? 1 : 0;
  for (std::size_t n = 0; n < count;) {
    const std::size_t line = (begin + n) / width;
    const std::size_t first = (begin + n) % width;
    const std::size_t length = std::min(count - n, width - first);
    const std::size_t plane = extent(own, 2) > 1 ? line / extent(target, 1) : 0;
    const std::size_t row = extent(own, 1) > 1 ? line % extent(target, 1) : 0;
    const auto along = [&](auto... before) {
      for (std::size_t k = 0; k < length; ++k) visit(n + k, array(before..., (first + k) * step));
    };
    if (rank <= 1) along();
    if (rank == 2) along(row);
    if (rank == 3) along(plane, row);
    n += length;
  }
}

template <class Array, class T>
void read_values(const Array& array, const Shape& target, std::size_t begin, std::size_t count,
                 T* out) {
  for_values(array, target, begin, count,
             [out](std::size_t n, auto value) { out[n] = static_cast<T>(value); });
}

}  // namespace detail

/// out = expression, where xtensor's own assignment would allocate. The expression may read `out`
/// only at the element being written. If the shapes differ, nothing is written.
template <class Expression, class T>
Status evaluate(const xt::xexpression<Expression>& lazy, View<T> out) {
  const Expression& expression = lazy.derived_cast();
  const Shape& shape = out.shape();
  if (out.empty() || shape.rank() > max_rank || detail::shape_of(expression) != shape) {
    return {Error::shape_mismatch, "the expression and its target differ in shape"};
  }
  if (shape.size() == 0) return {};
  if (out.strides() == View<T>(out.data(), shape).strides()) {
    detail::read_values(expression, shape, 0, shape.size(), out.data());
    return {};
  }
  const std::size_t last = shape.rank() - 1;
  for (std::size_t line = 0; line * shape[last] < shape.size(); ++line) {
    T* first = last == 2 ? &out(line / shape[1], line % shape[1]) : &out(line);
    detail::for_values(expression, shape, line * shape[last], shape[last],
                       [first, step = out.strides()[last]](std::size_t n, auto value) {
                         first[static_cast<std::ptrdiff_t>(n) * step] = static_cast<T>(value);
                       });
  }
  return {};
}

/// The sum of an expression, in double; NaN if it has more than three axes.
template <class Expression>
double sum_of(const xt::xexpression<Expression>& lazy) {
  const Shape shape = detail::shape_of(lazy.derived_cast());
  if (shape.rank() > max_rank) return std::numeric_limits<double>::quiet_NaN();
  double total = 0;
  detail::for_values(lazy.derived_cast(), shape, 0, shape.rank() == 0 ? 1 : shape.size(),
                     [&total](std::size_t /*n*/, auto value) { total += value; });
  return total;
}

}  // namespace mlbpgd
