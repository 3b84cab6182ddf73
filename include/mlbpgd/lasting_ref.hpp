// A callback that a problem keeps.
#pragma once

#include <type_traits>

#include "mlbpgd/function_ref.hpp"

namespace mlbpgd {

template <class Signature>
class LastingRef;

/// Refers to a function or a named callable object, which must outlive the solver. A temporary
/// lambda with captures would not, so it does not compile: give the lambda a name.
template <class Return, class... Arguments>
class LastingRef<Return(Arguments...)> : public FunctionRef<Return(Arguments...)> {
  using Base = FunctionRef<Return(Arguments...)>;
  using Pointer = Return (*)(Arguments...);

 public:
  LastingRef() = default;

  template <class Callable, std::enable_if_t<!std::is_base_of_v<Base, std::decay_t<Callable>> &&
                                                 std::is_invocable_v<Callable&, Arguments...>,
                                             int> = 0>
  LastingRef(Callable&& callable)  // NOLINT(bugprone-forwarding-reference-overload): excluded
      : Base(refer<Callable>(callable)) {}

 private:
  template <class Callable>
  static Base refer(Callable& callable) {
    if constexpr (std::is_convertible_v<Callable&, Pointer>) {
      return Base(static_cast<Pointer>(callable));
    } else {
      static_assert(std::is_lvalue_reference_v<Callable>,
                    "this callback would be destroyed before the solver calls it; name it first");
      return Base(callable);
    }
  }
};

}  // namespace mlbpgd
