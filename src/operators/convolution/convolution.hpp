// A convolution on one grid, by whichever method is fastest.
#pragma once

#include <cstddef>
#include <optional>

#include "core/arena.hpp"
#include "core/team.hpp"
#include "mlbpgd/status.hpp"
#include "operators/convolution/direct_convolution.hpp"
#include "operators/convolution/fft_convolution.hpp"
#include "operators/convolution/separable_convolution.hpp"

namespace mlbpgd::detail {

template <class T>
class Convolution final : public LinearOperator<T> {
 public:
  /// No axis has more than most_fft_taps taps.
  Convolution(Team& team, const ConvolutionAxes& axes, bool separable, Arena& arena);

  /// Elements of scratch, which operators that never run at once may share.
  std::size_t scratch_size() const;

  /// `taps` has shape taps_of(axes()) and sum 1. The scratch is aligned to a cache line.
  Status prepare(const T* taps, T* scratch);

  const ConvolutionAxes& axes() const { return axes_; }
  bool uses_fft() const { return fft_.has_value(); }
  bool needs_separable() const { return separable_.has_value(); }

  /// Chooses between Edge::reflect and Edge::zero on an axis that is not periodic.
  void set_edges(std::size_t axis, Edge low, Edge high);

  /// Zeroes the outputs that are not measured.
  void clear_outside_window(T* y);

  void forward(const T* x, T* y) override;
  void adjoint(Source<T> y, T* x) override;

 private:
  void apply(Direction direction, Source<T> source, T* out);

  Team& team_;
  ConvolutionAxes axes_;
  std::optional<SeparableConvolution<T>> separable_;
  std::optional<DirectConvolution<T>> direct_;
  std::optional<FftConvolution<T>> fft_;
  T* scratch_ = nullptr;
};

}  // namespace mlbpgd::detail
