// Convolution with any kernel, by FFT in overlapping blocks.
//
// A real row of length 2N is transformed as N complex numbers: its halves become the real and the
// imaginary parts, twisted by ωʲ with ω = e^(iπ/2N). That computes a convolution which wraps around
// with a change of sign, and what wraps is discarded anyway. So only FFTW's complex transforms are
// needed, which are its fastest, and there is no odd Nyquist column.
#pragma once

#include <array>
#include <cstddef>

#include "core/arena.hpp"
#include "core/team.hpp"
#include "mlbpgd/status.hpp"
#include "operators/convolution/convolution_axis.hpp"
#include "operators/convolution/fft.hpp"

namespace mlbpgd::detail {

template <class T>
class FftConvolution {
 public:
  /// `block` is from choose_fft_blocks(). Several kernels are for apply_mix().
  FftConvolution(const ConvolutionAxes& axes, const Shape& block, std::size_t workers, Arena& arena,
                 std::size_t kernels = 1);

  std::size_t scratch_size() const {
    return workers_ * worker_size_ + (block_each_ ? workers_ : 1) * block_size_;
  }

  /// `taps` has shape taps_of(axes).
  Status prepare(Team& team, const ConvolutionAxes& axes, const T* taps, T* scratch,
                 std::size_t kernel = 0);

  void apply(Team& team, const ConvolutionAxes& axes, Direction direction, Source<T> source, T* out,
             T* scratch) const;

  /// The one that is transformed last. For apply_mix(), the block is longer than 1 along it.
  std::size_t last_axis() const { return block_[0] > 1 ? 0 : 1; }

  /// A part of the extended input that a block holds with its light, and the kernels that see it.
  struct Mix {
    std::array<Span, max_rank> piece;
    std::size_t terms = 0;
    /// A term has one kernel, or two that are mixed along last_axis() and share its other
    /// transforms.
    std::array<std::array<std::size_t, 2>, 4> kernels{};
    std::size_t kernels_each = 1;
    /// The second one's weight at the piece's start, and its rise for each pixel.
    double share = 0;
    double rise = 0;
  };
  /// Fills a line with a term's row over a span, or takes it and may spoil it.
  using MixRow = FunctionRef<void(std::size_t term, std::ptrdiff_t plane, std::ptrdiff_t row,
                                  Span span, T* line)>;
  /// Forward, it loads each term over the piece and stores the sum of their light; the adjoint
  /// loads once and stores each term. It knows no edges, and runs on one worker.
  void apply_mix(ConvolutionAxes axes, Direction direction, const Mix& mix, MixRow load,
                 MixRow store, std::size_t worker, T* scratch) const;

 private:
  class Job;

  std::size_t points() const { return block_[2] / 2; }
  std::size_t row_batch() const;

  Shape block_;
  /// Distances between rows and between planes of a block, in T.
  std::size_t row_pitch_ = 0;
  std::size_t plane_pitch_ = 0;
  std::size_t block_size_ = 0;
  /// One batch of lines, and a worker's two of those and a real row.
  std::size_t batch_size_ = 0;
  std::size_t worker_size_ = 0;
  std::size_t workers_ = 1;
  /// Whether each worker takes whole blocks; otherwise all share the lines of one.
  bool block_each_ = false;

  /// In the order in which the last axis's batches meet it.
  T* spectrum_ = nullptr;
  T* twists_ = nullptr;
  std::array<Fft<T>, max_rank> ffts_;
};

}  // namespace mlbpgd::detail
