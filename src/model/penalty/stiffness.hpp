// How stiffly the adaptive penalty holds a pixel against bending and against sloping, in one byte:
// five bits for the binary exponent of the first, and three for that of their ratio.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/elementary.hpp"

namespace mlbpgd::detail {

using StiffnessCode = std::uint8_t;

class Stiffness {
 public:
  /// Of the binary logarithms; those out of range are clamped.
  MLBPGD_INLINE static std::int32_t encode(float log_bending, float log_slope) {
    const std::int32_t bending = nearest(log_bending - least_bending, 31);
    const float ratio = log_slope - static_cast<float>(bending + least_bending);
    return bending << 3 | nearest(ratio - least_ratio, 7);
  }

  /// Call it first: bytes in a longer loop make the compiler choose narrow vectors.
  MLBPGD_INLINE static void widen(const StiffnessCode* codes, std::size_t count,
                                  std::int32_t* out) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] = codes[i];
  }

  MLBPGD_INLINE static float bending(std::int32_t code) {
    return power_of_two((code >> 3) + least_bending);
  }
  MLBPGD_INLINE static float slope(std::int32_t code) {
    return power_of_two((code >> 3) + (code & 7) + least_bending + least_ratio);
  }

 private:
  static constexpr std::int32_t least_bending = -22;
  static constexpr std::int32_t least_ratio = -2;

  MLBPGD_INLINE static std::int32_t nearest(float value, float most) {
    const float above = value > 0 ? value : 0;
    // NOLINTNEXTLINE(bugprone-incorrect-roundings): not negative, and lround does not vectorise
    return static_cast<std::int32_t>((above < most ? above : most) + 0.5F);
  }
  MLBPGD_INLINE static float power_of_two(std::int32_t exponent) {
    return FloatLayout<float>::value(static_cast<std::uint32_t>(exponent + 127) << 23);
  }
};

}  // namespace mlbpgd::detail
