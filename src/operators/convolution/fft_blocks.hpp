// Chooses the size of the blocks in which a convolution is transformed.
#pragma once

#include <cstddef>

#include "operators/convolution/convolution_axis.hpp"

namespace mlbpgd::detail {

/// Lines that are transformed together; a block's rows hold a multiple of this many numbers.
inline constexpr std::size_t fft_batch = 8;

/// The longest kernel that some block can always take.
inline constexpr std::size_t most_fft_taps = 8191;

struct FftBlocks {
  /// In real numbers. A row of 2N of them is transformed as N complex ones.
  Shape shape;
  /// About the nanoseconds of one application in float.
  double cost;
};

/// For each pixel of a block, the part of FftBlocks::cost that is due to one axis. `cost` is
/// FftLength's.
inline double cost_of_length(std::size_t length, double cost, bool is_row) {
  // Short rows pay for their calls; the other axes for being transposed.
  return 0.55 * (cost + (is_row ? 0.6 + 100 / static_cast<double>(length) : 0.4));
}

/// Weighs the overlap of small blocks against the cache misses and memory of large ones.
FftBlocks choose_fft_blocks(const ConvolutionAxes& axes, std::size_t element_bytes);

}  // namespace mlbpgd::detail
