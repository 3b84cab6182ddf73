// Encoders that store values in fewer bits than they were computed in.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "io/codec.hpp"

namespace mlbpgd::io {

/// Takes double, and gives float to the format's own encoder.
std::unique_ptr<Encoder> narrowed_to_float(std::unique_ptr<Encoder> format);

/// From 0, or the least value if that is negative, to the greatest.
struct ValueRange {
  template <class T>
  void add(const T* values, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      if (!std::isfinite(values[i])) continue;
      least = std::min<double>(least, values[i]);
      greatest = std::max<double>(greatest, values[i]);
    }
  }

  /// Makes 0 to 65535 span it.
  ValueScale sixteen_bits() const;

  double least = 0;
  double greatest = 0;
};

/// Takes T, and gives the format's own encoder the integers that stand for it.
template <class T>
std::unique_ptr<Encoder> narrowed_to_uint16(std::unique_ptr<Encoder> format,
                                            const ValueScale& scale);

}  // namespace mlbpgd::io
