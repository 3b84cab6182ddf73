// Logarithm and exponential without branches or calls, so that loops over them vectorise.
// Both are good to a few units in the last place.
#pragma once

#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>

#include "core/simd.hpp"

namespace mlbpgd::detail {

/// Keeps a denominator or a logarithm's argument off zero, and leaves room to multiply.
template <class T>
inline constexpr T tiny = std::numeric_limits<T>::min() / std::numeric_limits<T>::epsilon();

template <class T>
struct FloatLayout {
  using Bits = std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>;
  static constexpr int fraction_bits = std::numeric_limits<T>::digits - 1;
  static constexpr Bits bias = std::numeric_limits<T>::max_exponent - 1;
  /// From here to twice this, consecutive numbers are consecutive integers.
  static constexpr T integers = static_cast<T>(Bits{1} << fraction_bits);

  MLBPGD_INLINE static Bits bits(T value) {
    Bits result;
    std::memcpy(&result, &value, sizeof result);
    return result;
  }
  MLBPGD_INLINE static T value(Bits bits) {
    T result;
    std::memcpy(&result, &bits, sizeof result);
    return result;
  }
};

/// Σ zᵏ/(2k+1) for k from K to Last, divided by z^K.
template <int K, int Last, class T>
MLBPGD_INLINE T atanh_series(T z) {
  constexpr T term = T{1} / (2 * K + 1);
  if constexpr (K == Last) {
    return term;
  } else {
    return term + z * atanh_series<K + 1, Last>(z);
  }
}

/// 1 + r/K·(1 + r/(K+1)·(…)), with the factorials folded into the coefficients.
template <int K, int Last, class T>
MLBPGD_INLINE T exp_series(T r, double coefficient = 1) {
  if constexpr (K > Last) {
    return static_cast<T>(coefficient);
  } else {
    return static_cast<T>(coefficient) + r * exp_series<K + 1, Last>(r, coefficient / K);
  }
}

/// ln x, for a positive, normal, finite x.
template <class T>
MLBPGD_INLINE T inline_log(T x) {
  using Layout = FloatLayout<T>;
  using Bits = typename Layout::Bits;
  // x = m·2ᵉ with m between √½ and √2, and ln m = 2·atanh((m − 1)/(m + 1)).
  const Bits root_half = Layout::bits(static_cast<T>(0.70710678118654752));
  const Bits shifted = Layout::bits(x) - root_half + (Layout::bias << Layout::fraction_bits);
  const T m = Layout::value((shifted & ((Bits{1} << Layout::fraction_bits) - 1)) + root_half);
  const T e = Layout::value((shifted >> Layout::fraction_bits) | Layout::bits(Layout::integers)) -
              (Layout::integers + static_cast<T>(Layout::bias));
  const T s = (m - 1) / (m + 1);
  constexpr int last_term = sizeof(T) == 4 ? 4 : 10;
  return e * static_cast<T>(0.69314718055994531) + 2 * s * atanh_series<0, last_term>(s * s);
}

/// eˣ, saturating well inside the range of T.
template <class T>
MLBPGD_INLINE T inline_exp(T x) {
  using Layout = FloatLayout<T>;
  constexpr T limit = sizeof(T) == 4 ? 80 : 700;
  x = x < -limit ? -limit : x;
  x = x > limit ? limit : x;
  // x = k·ln 2 + r. Adding `rounder` leaves the integer k in the low bits.
  constexpr T rounder = Layout::integers * static_cast<T>(1.5);
  const T holder = x * static_cast<T>(1.4426950408889634) + rounder;
  const T k = holder - rounder;
  constexpr T ln2_head = static_cast<T>(355.0 / 512);
  constexpr T ln2_tail = static_cast<T>(-2.1219444005469058e-4);
  const T r = (x - k * ln2_head) - k * ln2_tail;
  constexpr int last_term = sizeof(T) == 4 ? 7 : 13;
  return Layout::value(Layout::bits(exp_series<1, last_term>(r)) +
                       (Layout::bits(holder) << Layout::fraction_bits));
}

}  // namespace mlbpgd::detail
