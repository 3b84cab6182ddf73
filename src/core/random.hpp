// Pseudo-random numbers that are the same on every platform.
#pragma once

#include <cmath>
#include <cstdint>

namespace mlbpgd::detail {

/// Uniform on [0, 1), from the high bits of a linear congruential generator.
class Random {
 public:
  double operator()() {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    return std::ldexp(static_cast<double>(state_ >> 11), -53);
  }

 private:
  std::uint64_t state_ = 0;
};

}  // namespace mlbpgd::detail
