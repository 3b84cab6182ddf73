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

/// Weighs the overlap of small blocks against the cache misses and memory of large ones.
FftBlocks choose_fft_blocks(const ConvolutionAxes& axes, std::size_t element_bytes);

}  // namespace mlbpgd::detail
