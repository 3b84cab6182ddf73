// Lazy xtensor expressions in a problem's callbacks, without allocation.
// Optional: no other header needs xtensor.
#pragma once

#if __has_include(<xtensor/containers/xadapt.hpp>)
#include <xtensor/containers/xadapt.hpp>
#include <xtensor/core/xmath.hpp>
#include <xtensor/views/xview.hpp>
#else
#include <xtensor/xadapt.hpp>
#include <xtensor/xmath.hpp>
#include <xtensor/xview.hpp>
#endif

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

/// visit(i, j, k, value) for each element of an expression with at most three axes.
template <class Expression, class Visit>
void for_each_value(const Expression& expression, Visit visit) {
  const Shape shape = Shape::of(expression.shape());
  for (std::size_t i = 0; i < shape[0]; ++i) {
    if (shape.rank() <= 1) {
      visit(i, 0, 0, expression(i));
    } else if (shape.rank() == 2) {
      for (std::size_t j = 0; j < shape[1]; ++j) visit(i, j, 0, expression(i, j));
    } else {
      for (std::size_t j = 0; j < shape[1]; ++j) {
        for (std::size_t k = 0; k < shape[2]; ++k) visit(i, j, k, expression(i, j, k));
      }
    }
  }
}

}  // namespace detail

/// out = expression, where xtensor's own assignment would allocate. The expression may read `out`
/// only at the element being written. If the shapes differ, nothing is written.
template <class Expression, class T>
Status evaluate(const xt::xexpression<Expression>& lazy, View<T> out) {
  const Expression& expression = lazy.derived_cast();
  if (out.empty() || out.shape().rank() > max_rank ||
      Shape::of(expression.shape()) != out.shape()) {
    return {Error::shape_mismatch, "the expression and its target differ in shape"};
  }
  detail::for_each_value(expression, [out](std::size_t i, std::size_t j, std::size_t k,
                                           auto value) { out(i, j, k) = static_cast<T>(value); });
  return {};
}

/// The sum of an expression, in double; NaN if it has more than three axes.
template <class Expression>
double sum_of(const xt::xexpression<Expression>& lazy) {
  if (lazy.derived_cast().dimension() > max_rank) return std::numeric_limits<double>::quiet_NaN();
  double total = 0;
  detail::for_each_value(lazy.derived_cast(), [&total](std::size_t, std::size_t, std::size_t,
                                                       auto value) { total += value; });
  return total;
}

}  // namespace mlbpgd
