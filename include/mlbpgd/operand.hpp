// How a model keeps a number, a View or an xtensor expression. Include <mlbpgd/model.hpp> instead.
#pragma once

#include <cstddef>
#include <new>
#include <type_traits>
#include <utility>

#include "mlbpgd/model_core.hpp"
#include "mlbpgd/xtensor.hpp"

namespace mlbpgd::detail {

template <class Operand>
inline constexpr bool is_view = false;
template <class U>
inline constexpr bool is_view<View<U>> = true;

template <class Operand>
inline constexpr bool is_array_operand =
    xt::is_xexpression<Operand>::value || is_view<std::decay_t<Operand>>;

/// What is done to an operand's values as they are read. An xtensor expression that did it would
/// refer to a named operand instead of holding it, and would take no View.
enum class Reading { plain, inverse, negative };

template <class T, Reading How, class Number>
T read_as(Number value) {
  if constexpr (How == Reading::inverse) return static_cast<T>(T{1} / value);
  return How == Reading::negative ? -static_cast<T>(value) : static_cast<T>(value);
}

/// A named container by reference; any other expression, or a view, by value.
template <class Closure, Reading How = Reading::plain>
struct Held {
  Closure array;
};

template <class T, class Argument>
inline constexpr const ArrayAccess<T>* access_to = nullptr;

template <class T, class Holder, Reading How>
inline constexpr ArrayAccess<T> array_access{
    sizeof(Holder),
    [](const void* held) { return shape_of(static_cast<const Holder*>(held)->array); },
    [](const void* held, const Shape& target, std::size_t begin, std::size_t count, T* out) {
      for_values(static_cast<const Holder*>(held)->array, target, begin, count,
                 [out](std::size_t n, auto value) { out[n] = read_as<T, How>(value); });
    },
    [](const void* held, void* place) { new (place) Holder(*static_cast<const Holder*>(held)); },
    [](void* held) { static_cast<Holder*>(held)->~Holder(); }};

template <class T, class Closure, Reading How>
inline constexpr const ArrayAccess<T>* access_to<T, Held<Closure, How>> =
    &array_access<T, Held<Closure, How>, How>;

template <class T, Reading How = Reading::plain, class Operand>
auto hold(Operand&& operand) {
  using Plain = std::decay_t<Operand>;
  if constexpr (std::is_arithmetic_v<Plain>) {
    return read_as<T, How>(operand);
  } else if constexpr (std::is_lvalue_reference_v<Operand> &&
                       std::is_base_of_v<xt::xcontainer<Plain>, Plain>) {
    return Held<const Plain&, How>{operand};
  } else {
    return Held<Plain, How>{std::forward<Operand>(operand)};
  }
}

}  // namespace mlbpgd::detail
