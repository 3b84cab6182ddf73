// A positive factor in one byte: the top bits of a float, 8 steps to the octave from 2⁻²⁵ to 2⁷.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/elementary.hpp"

namespace mlbpgd::detail {

class ByteFloat {
 public:
  /// The nearest code. Values out of range are clamped, and NaN gives the least.
  MLBPGD_INLINE static std::int32_t encode(float value) {
    const float above = value > decode(0) ? value : decode(0);
    const std::uint32_t bits = FloatLayout<float>::bits(above < decode(255) ? above : decode(255));
    return static_cast<std::int32_t>((bits + (1U << (dropped_bits - 1))) >> dropped_bits) - first;
  }
  MLBPGD_INLINE static float decode(std::int32_t code) {
    return FloatLayout<float>::value(static_cast<std::uint32_t>(code + first) << dropped_bits);
  }

  /// Call it first: bytes in a longer loop make the compiler choose narrow vectors.
  template <class Wide>
  MLBPGD_INLINE static void widen(const std::uint8_t* codes, std::size_t count, Wide* out) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] = codes[i];
  }

 private:
  static constexpr int dropped_bits = 20;
  static constexpr std::int32_t first = (127 - 25) * 8;
};

}  // namespace mlbpgd::detail
