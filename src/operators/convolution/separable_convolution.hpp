// Direct convolution with a product of one-dimensional kernels.
#pragma once

#include <array>
#include <cstddef>

#include "core/arena.hpp"
#include "core/team.hpp"
#include "operators/convolution/convolution_axis.hpp"

namespace mlbpgd::detail {

/// Filters the rows into the output, then the other axes in place, a narrow strip at a time.
template <class T>
class SeparableConvolution {
 public:
  SeparableConvolution(const ConvolutionAxes& axes, std::size_t workers, Arena& arena);

  /// In the units of FftConvolution::cost().
  static double cost(const ConvolutionAxes& axes);

  std::size_t scratch_size() const { return workers_ * worker_scratch_; }

  /// `taps` is a whole kernel of shape taps_of(axes), with sum 1; its marginals become the factors.
  void prepare(const ConvolutionAxes& axes, const T* taps);

  void apply(Team& team, const ConvolutionAxes& axes, Direction direction, Source<T> source, T* out,
             T* scratch) const;

 private:
  void filter_rows(Team& team, const ConvolutionAxes& axes, Direction direction, Source<T> source,
                   T* out, T* scratch) const;
  void filter_strips(Team& team, const ConvolutionAxes& axes, std::size_t axis, Direction direction,
                     T* array, T* scratch) const;
  const T* factor(const ConvolutionAxes& axes, std::size_t axis, Direction direction) const;

  /// Each axis's taps, followed by the same reversed.
  std::array<T*, max_rank> factors_{};
  std::array<std::size_t, 2> strip_widths_{};
  std::size_t line_length_ = 0;
  std::size_t workers_ = 1;
  std::size_t worker_scratch_ = 0;
};

}  // namespace mlbpgd::detail
