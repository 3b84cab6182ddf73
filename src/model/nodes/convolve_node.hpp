// The node `convolve`, and what a deconvolution needs to know of it.
#pragma once

#include <optional>

#include "model/nodes/split_blur.hpp"
#include "model/nodes/stage.hpp"
#include "operators/convolution/psf.hpp"

namespace mlbpgd::detail {

/// Its state.
template <class T>
struct BlurGrid {
  ConvolutionAxes axes;
  /// Of the finest kernel: as in Psf, and the shape that it was given in.
  PerAxis widths;
  double energy;
  double haze;
  std::array<std::int8_t, max_rank> halvings;
  std::array<std::uint16_t, max_rank> given_shape;
  bool separable;
  bool matched;
  bool off_centre;
  /// As SplitBlur's; the finest grid alone may have one.
  std::optional<Index> core;
  SplitBlur<T>* op;
};

template <class T>
struct ConvolveNode {
  /// Fills in a finest stage.
  static void begin(Stage<T>& stage, const ConvolutionAxes& axes, const Psf<T>& psf,
                    const Shape& given_shape, const Options& options);
  /// Refuses a PSF that cannot take the place of the planned one.
  static Status check_replacement(const Stage<T>& finest, const View<const T>& psf);
  /// Writes the PSF's taps to stages.taps[0], unless the plan has no room for them.
  static Status write_taps(const Psf<T>& psf, const Lineage<T>& stages);
  /// Gives every level its kernel, from the finest one in stages.taps[0].
  static Status spread_taps(const Lineage<T>& stages);
};

}  // namespace mlbpgd::detail
