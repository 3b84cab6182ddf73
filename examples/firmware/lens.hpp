// The PSF of a lens: a Moffat profile, which is round but not separable.
#pragma once

#include <array>
#include <cstddef>

namespace firmware {

inline constexpr std::size_t psf_side = 11;

/// Computed by the compiler, so it lies in flash.
inline constexpr auto psf = [] {
  std::array<float, psf_side * psf_side> values{};
  constexpr int reach = psf_side / 2;
  std::size_t i = 0;
  for (int y = -reach; y <= reach; ++y) {
    for (int x = -reach; x <= reach; ++x) {
      const float base = 1 + static_cast<float>(x * x + y * y) / 10;
      values[i++] = 1 / (base * base * base * base);
    }
  }
  return values;
}();

}  // namespace firmware
