// Negative entropy at one bound, and Fermi–Dirac entropy between two.
#include "core/precision.hpp"
#include "solver/geometry/separable_function.hpp"

namespace mlbpgd::detail {
namespace {

/// KL(p, q) for slacks p and q.
template <class T, class P, class Q>
MLBPGD_INLINE auto slack_divergence(P&& p, Q&& q) {
  return pointwise(
      [](T a, T b) { return a * (inline_log(a + tiny<T>) - inline_log(b + tiny<T>)) - (a - b); },
      std::forward<P>(p), std::forward<Q>(q));
}

/// φ = s·ln s − s, with s = x − l.
template <class T>
struct Entropy : FormulaTraits {
  static constexpr bool with_upper = false;

  template <class X, class Push>
  MLBPGD_INLINE static auto step(const BlockBounds<T>& box, const X& x, const Push& push) {
    constexpr T ceiling = 1 / tiny<T>;
    return box.lower() + at_most((x - box.lower()) * lazy_exp(-push), T{ceiling});
  }
  template <class X>
  MLBPGD_INLINE static auto metric(const BlockBounds<T>& box, const X& x) {
    return x - box.lower();
  }
  template <class X>
  MLBPGD_INLINE static auto divergence(const BlockBounds<T>& box, const X& a, const X& b) {
    return slack_divergence<T>(a - box.lower(), b - box.lower());
  }
};

/// φ = t·ln t − t, with t = u − x.
template <class T>
struct UpperEntropy : FormulaTraits {
  static constexpr bool rare = true;

  template <class X, class Push>
  MLBPGD_INLINE static auto step(const BlockBounds<T>& box, const X& x, const Push& push) {
    constexpr T ceiling = 1 / tiny<T>;
    return box.upper() - at_most((box.upper() - x) * lazy_exp(push), T{ceiling});
  }
  template <class X>
  MLBPGD_INLINE static auto metric(const BlockBounds<T>& box, const X& x) {
    return box.upper() - x;
  }
  template <class X>
  MLBPGD_INLINE static auto divergence(const BlockBounds<T>& box, const X& a, const X& b) {
    return slack_divergence<T>(box.upper() - a, box.upper() - b);
  }
};

/// φ = s·ln s + t·ln t, with s = x − l and t = u − x.
template <class T>
struct FermiDirac : FormulaTraits {
  template <class X, class Push>
  MLBPGD_INLINE static auto step(const BlockBounds<T>& box, const X& x, const Push& push) {
    // The odds s/t are multiplied by e^(−τg). Shrinking one slack rather than growing the other
    // cannot overflow, and measuring from the nearer bound keeps a small slack accurate.
    const auto next = [](T point, T lower, T upper, T amount) {
      const T shrink = inline_exp(-std::abs(amount));
      const T s = (point - lower) * (amount > 0 ? shrink : 1);
      const T t = (upper - point) * (amount > 0 ? 1 : shrink);
      const T part = (upper - lower) * ((s < t ? s : t) / (s + t + tiny<T>));
      return s < t ? lower + part : upper - part;
    };
    return pointwise(next, x, box.lower(), box.upper(), push);
  }
  template <class X>
  MLBPGD_INLINE static auto metric(const BlockBounds<T>& box, const X& x) {
    return (x - box.lower()) * ((box.upper() - x) / (box.upper() - box.lower() + T{tiny<T>}));
  }
  template <class X>
  MLBPGD_INLINE static auto divergence(const BlockBounds<T>& box, const X& a, const X& b) {
    return slack_divergence<T>(a - box.lower(), b - box.lower()) +
           slack_divergence<T>(box.upper() - a, box.upper() - b);
  }
};

}  // namespace

template <class T>
const ReferenceFunction<T>* entropy_on_box(const FeasibleSet<T>& set) {
  if (!set.lower.exists()) {
    return set.upper.exists() ? SeparableFunction<T, UpperEntropy<T>>::instance() : nullptr;
  }
  if (set.upper.exists()) return SeparableFunction<T, FermiDirac<T>>::instance();
  return SeparableFunction<T, Entropy<T>>::instance();
}

#define INSTANTIATE(T) template const ReferenceFunction<T>* entropy_on_box(const FeasibleSet<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
