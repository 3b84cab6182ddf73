// Pointwise maths as lazy xtensor expressions over one Block. Include it in .cpp files only.
//
// xtensor's own assignment and reducers allocate or fail to vectorise, so expressions are evaluated
// by assign() and sum_over() alone.
#pragma once

#if __has_include(<xtensor/containers/xadapt.hpp>)
#include <xtensor/core/xmath.hpp>
#else
#include <xtensor/xmath.hpp>
#endif

#include <array>
#include <cstddef>
#include <limits>
#include <utility>

#include "core/blocks.hpp"
#include "core/elementary.hpp"

// Every node would otherwise hold a shared_ptr for xt::make_xshared, which nothing here calls and
// which takes a fifth of the time to compile. Only nodes over Elements are made where this is seen.
template <class Function, class... Operands>
class xt::xsharable_expression<xt::xfunction<Function, Operands...>>
    : public xt::xexpression<xt::xfunction<Function, Operands...>> {};

namespace mlbpgd::detail {

/// The leaf of an expression: no more of xt::adapt than the nodes above it need.
template <class T>
class Elements : public xt::xexpression<Elements<T>> {
 public:
  using value_type = T;
  using reference = T;
  using const_reference = T;
  using bool_load_type = T;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;
  using shape_type = std::array<std::size_t, 1>;
  static constexpr xt::layout_type static_layout = xt::layout_type::row_major;

  MLBPGD_INLINE Elements(const T* data, std::size_t size) : data_(data), shape_{size} {}

  const shape_type& shape() const { return shape_; }
  MLBPGD_INLINE T data_element(std::size_t i) const { return data_[i]; }

 private:
  const T* data_;
  shape_type shape_;
};

/// The first `size` elements as an expression.
template <class T>
MLBPGD_INLINE auto lazy(const T* data, std::size_t size) {
  return Elements<T>(data, size);
}

/// A block of a whole array as an expression.
template <class T>
MLBPGD_INLINE auto lazy(const T* array, Block block) {
  return lazy(array + block.begin, block.size);
}

/// `out` may be an operand of the expression.
template <class T, class Expression>
MLBPGD_INLINE void assign(T* out, std::size_t size, const Expression& expression) {
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) out[i] = expression.data_element(i);
}

template <class T, class Expression>
MLBPGD_INLINE void assign(T* array, Block block, const Expression& expression) {
  assign(array + block.begin, block.size, expression);
}

/// Within one block each vector lane adds only a few terms, so their own precision is enough.
template <class Expression>
MLBPGD_INLINE double sum_over(Block block, const Expression& expression) {
  typename Expression::value_type total = 0;
#pragma omp simd reduction(+ : total)
  for (std::size_t i = 0; i < block.size; ++i) total += expression.data_element(i);
  return total;
}

/// function(operands...) element by element, for formulas that use a value more than once.
template <class Function, class... Operands>
MLBPGD_INLINE auto pointwise(Function function, Operands&&... operands) {
  return xt::make_lambda_xfunction(std::move(function), std::forward<Operands>(operands)...);
}

template <class Operand>
MLBPGD_INLINE auto lazy_log(Operand&& operand) {
  return pointwise([](auto x) { return inline_log(x); }, std::forward<Operand>(operand));
}

template <class Operand>
MLBPGD_INLINE auto lazy_exp(Operand&& operand) {
  return pointwise([](auto x) { return inline_exp(x); }, std::forward<Operand>(operand));
}

/// The larger of the two; `floor` where `value` is NaN.
template <class Value, class Floor>
MLBPGD_INLINE auto at_least(Value&& value, Floor&& floor) {
  return pointwise([](auto a, auto b) { return a > b ? a : b; }, std::forward<Value>(value),
                   std::forward<Floor>(floor));
}

/// The smaller of the two; `ceiling` where `value` is NaN.
template <class Value, class Ceiling>
MLBPGD_INLINE auto at_most(Value&& value, Ceiling&& ceiling) {
  return pointwise([](auto a, auto b) { return a < b ? a : b; }, std::forward<Value>(value),
                   std::forward<Ceiling>(ceiling));
}

/// t·ln t − t + 1, so that KL(p, q) = q·kl_term(p/q). Near t = 1 this form is insensitive to the
/// rounding of t.
template <class Ratio>
MLBPGD_INLINE auto kl_term(Ratio&& ratio) {
  return pointwise([](auto t) { return t * inline_log(t + tiny<decltype(t)>) - (t - 1); },
                   std::forward<Ratio>(ratio));
}

}  // namespace mlbpgd::detail
