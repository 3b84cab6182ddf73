// A callback that costs no allocation.
#pragma once

#include <memory>
#include <type_traits>
#include <utility>

namespace mlbpgd {

namespace detail {

/// An xtensor array can be called with anything, but is never meant as a callback.
template <class Object, class = void>
inline constexpr bool is_array = false;
template <class Object>
inline constexpr bool
    is_array<Object, std::void_t<decltype(std::declval<Object&>().data_offset())>> = true;

}  // namespace detail

template <class Signature>
class FunctionRef;

/// Refers to a function or a callable object, which must outlive it. A lambda written in the
/// argument list of a call lives long enough for that call.
template <class Return, class... Arguments>
class FunctionRef<Return(Arguments...)> {
 public:
  FunctionRef() = default;

  FunctionRef(Return (*function)(Arguments...)) {
    if (function == nullptr) return;
    target_.function = function;
    call_ = [](Target target, Arguments... arguments) -> Return {
      return target.function(std::forward<Arguments>(arguments)...);
    };
  }

  template <class Callable, class Object = std::remove_reference_t<Callable>,
            std::enable_if_t<std::is_class_v<Object> && !detail::is_array<Object> &&
                                 !std::is_same_v<std::remove_cv_t<Object>, FunctionRef>,
                             int> = 0,
            std::enable_if_t<std::is_invocable_r_v<Return, Object&, Arguments...>, int> = 0>
  FunctionRef(Callable&& callable)  // NOLINT(bugprone-forwarding-reference-overload): excluded
      : call_([](Target target, Arguments... arguments) -> Return {
          return static_cast<Return>(
              (*static_cast<Object*>(target.object))(std::forward<Arguments>(arguments)...));
        }) {
    target_.object = const_cast<std::remove_cv_t<Object>*>(std::addressof(callable));
  }

  explicit operator bool() const { return call_ != nullptr; }
  Return operator()(Arguments... arguments) const {
    return call_(target_, std::forward<Arguments>(arguments)...);
  }

 private:
  union Target {
    void* object;
    Return (*function)(Arguments...);
  };
  Target target_{};
  Return (*call_)(Target, Arguments...) = nullptr;
};

}  // namespace mlbpgd
