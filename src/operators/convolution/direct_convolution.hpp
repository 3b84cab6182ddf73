// Convolution of each plane with a small kernel, tap by tap. It keeps a few rows where an FFT keeps
// a block and a spectrum, which beside a small frame are a sixth of the workspace.
#pragma once

#include <cstddef>

#include "core/arena.hpp"
#include "core/team.hpp"
#include "operators/convolution/convolution_axis.hpp"

namespace mlbpgd::detail {

template <class T>
class DirectConvolution {
 public:
  DirectConvolution(const ConvolutionAxes& axes, std::size_t workers, Arena& arena);

  /// In the units of FftBlocks::cost; infinite for a kernel that this cannot take.
  static double cost(const ConvolutionAxes& axes);

  std::size_t scratch_size() const { return workers_ * worker_scratch_; }

  /// `taps` has shape taps_of(axes).
  void prepare(const ConvolutionAxes& axes, const T* taps);

  void apply(Team& team, const ConvolutionAxes& axes, Direction direction, Source<T> source, T* out,
             T* scratch) const;

 private:
  void filter_tile(const ConvolutionAxes& axes, Direction direction, std::ptrdiff_t plane,
                   Span rows, Span columns, Source<T> source, T* out, T* scratch) const;

  /// The kernel and then the same reversed, with a row of zeros before, between and after them.
  T* taps_;
  std::size_t pitch_;
  std::size_t workers_;
  std::size_t worker_scratch_;
};

}  // namespace mlbpgd::detail
