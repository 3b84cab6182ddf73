// A positive weight in one byte: the top bits of a float, 8 steps to the octave, from 2⁻²⁷ to 30.
#pragma once

#include <cstdint>

#include "core/elementary.hpp"

namespace mlbpgd::detail {

inline constexpr int local_weight_shift = 20;
inline constexpr std::int32_t local_weight_bias = (127 - 27) * 8;

MLBPGD_INLINE std::uint8_t encode_local_weight(float weight) {
  const std::uint32_t rounded = FloatLayout<float>::bits(weight) + (1U << (local_weight_shift - 1));
  const auto code = static_cast<std::int32_t>(rounded >> local_weight_shift) - local_weight_bias;
  return static_cast<std::uint8_t>(code < 0 ? 0 : code > 255 ? 255 : code);
}

MLBPGD_INLINE float decode_local_weight(std::uint8_t code) {
  return FloatLayout<float>::value(static_cast<std::uint32_t>(code + local_weight_bias)
                                   << local_weight_shift);
}

}  // namespace mlbpgd::detail
