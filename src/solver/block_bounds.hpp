// A block's bounds as lazy expressions.
#pragma once

#include <cmath>
#include <limits>

#include "core/lazy.hpp"
#include "solver/feasible_set.hpp"

namespace mlbpgd::detail {

/// A bound moved inwards by the margin, and by enough to survive rounding. `sign` is 1 for a lower
/// bound and −1 for an upper one. A product rather than a sum, so that infinity stays infinite.
template <class T>
MLBPGD_INLINE T moved_inwards(T bound, T sign, T margin) {
  constexpr T epsilon = std::numeric_limits<T>::epsilon();
  return bound * (bound > 0 ? 1 + sign * epsilon : 1 - sign * epsilon) + sign * margin;
}

template <class T>
class BlockBounds {
 public:
  MLBPGD_INLINE BlockBounds(const FeasibleSet<T>& set, Block block, bool with_upper = true)
      : lower_(set.lower.read(block, lower_buffer_)),
        upper_(with_upper ? set.upper.read(block, upper_buffer_) : nullptr),
        size_(block.size),
        margin_(set.margin) {}

  MLBPGD_INLINE const T* lower_values() const { return lower_; }
  MLBPGD_INLINE auto lower() const { return lazy(lower_, size_); }
  MLBPGD_INLINE auto upper() const { return lazy(upper_, size_); }

  MLBPGD_INLINE auto inner_lower() const { return moved(lower(), T{1}); }
  MLBPGD_INLINE auto inner_upper() const { return moved(upper(), T{-1}); }

  /// Within the inner bounds; on the lower bound if the box is too narrow to have any.
  template <class Expression>
  MLBPGD_INLINE auto inside(Expression&& point) const {
    return at_least(
        at_most(at_least(std::forward<Expression>(point), inner_lower()), inner_upper()), lower());
  }

 private:
  template <class Expression>
  MLBPGD_INLINE auto moved(Expression&& side, T sign) const {
    const auto move = [sign, margin = margin_](T bound) {
      return moved_inwards(bound, sign, margin);
    };
    return pointwise(move, std::forward<Expression>(side));
  }

  BlockBuffer<T> lower_buffer_;
  BlockBuffer<T> upper_buffer_;
  const T* lower_;
  const T* upper_;
  std::size_t size_;
  T margin_;
};

}  // namespace mlbpgd::detail
