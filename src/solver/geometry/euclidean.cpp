// The separable reference functions on all of ℝⁿ. On a box, their step is followed by a projection.
#include <algorithm>

#include "core/precision.hpp"
#include "solver/geometry/separable_function.hpp"

namespace mlbpgd::detail {
namespace {

/// φ = ½x²
template <class T>
struct Euclidean : FormulaTraits {
  static constexpr bool projected = true;

  template <class X, class Push>
  MLBPGD_INLINE static auto step(const BlockBounds<T>& /*box*/, const X& x, const Push& push) {
    return x - push;
  }
  template <class X>
  MLBPGD_INLINE static T metric(const BlockBounds<T>& /*box*/, const X& /*x*/) {
    return 1;
  }
  template <class X>
  MLBPGD_INLINE static auto divergence(const BlockBounds<T>& /*box*/, const X& a, const X& b) {
    return pointwise([](T change) { return change * change / 2; }, a - b);
  }
};

/// φ = x·asinh(x/β) − √(x² + β²). Written with exponentials its step cancels either for |x| ≪ β or
/// for |x| ≫ β, so it calls the C library, in double.
template <class T>
struct Hypentropy : FormulaTraits {
  static constexpr bool projected = true;
  static constexpr bool rare = true;

  template <class X, class Push>
  MLBPGD_INLINE auto step(const BlockBounds<T>& /*box*/, const X& x, const Push& push) const {
    const auto next = [beta = parameter](double point, double amount) {
      constexpr double ceiling = 1 / tiny<T>;
      const double exact = beta * std::sinh(std::asinh(point / beta) - amount);
      return static_cast<T>(std::clamp(exact, -ceiling, ceiling));
    };
    return pointwise(next, x, push);
  }
  template <class X>
  MLBPGD_INLINE auto metric(const BlockBounds<T>& /*box*/, const X& x) const {
    const auto length = [beta = parameter](double point) {
      return static_cast<T>(std::sqrt(point * point + beta * beta));
    };
    return pointwise(length, x);
  }
  template <class X>
  MLBPGD_INLINE auto divergence(const BlockBounds<T>& /*box*/, const X& a, const X& b) const {
    const auto term = [beta = parameter](double p, double q) {
      return p * (std::asinh(p / beta) - std::asinh(q / beta)) -
             (p - q) * (p + q) / (std::hypot(p, beta) + std::hypot(q, beta));
    };
    return pointwise(term, a, b);
  }
};

}  // namespace

template <class T>
const ReferenceFunction<T>* euclidean_on_box() {
  return SeparableFunction<T, Euclidean<T>>::instance();
}

template <class T>
const ReferenceFunction<T>* hypentropy_on_box() {
  return SeparableFunction<T, Hypentropy<T>>::instance();
}

#define INSTANTIATE(T)                                     \
  template const ReferenceFunction<T>* euclidean_on_box(); \
  template const ReferenceFunction<T>* hypentropy_on_box();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
