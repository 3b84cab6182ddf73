// The log barrier φ = −ln(x − l) − ln(u − x); the term of an infinite bound drops out.
#include "core/precision.hpp"
#include "solver/geometry/separable_function.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
struct LogBarrier : FormulaTraits {
  static constexpr T infinity = std::numeric_limits<T>::infinity();

  /// With one bound, 1/s⁺ = 1/s + τg. Beyond the step size at which that has no positive solution,
  /// the slack grows a great deal but stays finite.
  MLBPGD_INLINE static T one_sided(T slack, T push) {
    const T divisor = 1 + push * slack;
    constexpr T least = std::numeric_limits<T>::epsilon();
    return slack / (divisor > least ? divisor : least);
  }

  /// With two, c = 1/(u − x⁺) − 1/(x⁺ − l) is a quadratic in x⁺; this is its stable root.
  MLBPGD_INLINE static T two_sided(T point, T lower, T upper, T push) {
    const T width = upper - lower;
    const T c = 1 / (tiny<T> + (upper - point)) - 1 / (tiny<T> + (point - lower)) - push;
    constexpr T huge = 1 / std::numeric_limits<T>::epsilon();
    const T half = std::abs(c) * width / 2;
    const T root = half < huge ? std::sqrt(half * half + 1) : half;
    const T slack = width / (1 + half + root);
    return c < 0 ? lower + slack : upper - slack;
  }

  template <class X, class Push>
  MLBPGD_INLINE static auto step(const BlockBounds<T>& box, const X& x, const Push& push) {
    const auto next = [](T point, T lower, T upper, T amount) {
      const bool from_lower = upper == infinity;
      const T slack =
          one_sided(from_lower ? point - lower : upper - point, from_lower ? amount : -amount);
      const T single = from_lower ? lower + slack : upper - slack;
      const T both = two_sided(point, lower, upper, amount);
      return upper - lower == infinity ? single : both;
    };
    return pointwise(next, x, box.lower(), box.upper(), push);
  }

  template <class X>
  MLBPGD_INLINE static auto metric(const BlockBounds<T>& box, const X& x) {
    const auto inverse_curvature = [](T s, T t) {
      const T nearer = s < t ? s : t;
      const T ratio = nearer / ((s < t ? t : s) + tiny<T>);
      return nearer * nearer / (1 + ratio * ratio);
    };
    return pointwise(inverse_curvature, x - box.lower(), box.upper() - x);
  }

  template <class X>
  MLBPGD_INLINE static auto divergence(const BlockBounds<T>& box, const X& a, const X& b) {
    const auto term = [](T p, T q) {
      const T ratio = (p + tiny<T>) / (q + tiny<T>);
      const T value = (ratio - 1) - inline_log(ratio + tiny<T>);
      return p == infinity ? 0 : value;
    };
    return pointwise(term, a - box.lower(), b - box.lower()) +
           pointwise(term, box.upper() - a, box.upper() - b);
  }
};

}  // namespace

template <class T>
const ReferenceFunction<T>* log_barrier_on_box(const FeasibleSet<T>& set) {
  if (!set.lower.exists() && !set.upper.exists()) return nullptr;
  return SeparableFunction<T, LogBarrier<T>>::instance();
}

#define INSTANTIATE(T) \
  template const ReferenceFunction<T>* log_barrier_on_box(const FeasibleSet<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
