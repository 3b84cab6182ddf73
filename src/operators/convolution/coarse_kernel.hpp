// A convolution's coarser self.
#pragma once

#include "operators/convolution/convolution_axis.hpp"

namespace mlbpgd::detail {

/// The axis after halving, for the kernel R·A·P if `matched`, else for the same kernel.
ConvolutionAxis halved(const ConvolutionAxis& fine, bool matched);

/// The taps that go with halved(); an axis that kept its taps is copied.
template <class T>
void coarsen_taps(const ConvolutionAxes& fine, const T* fine_taps, const ConvolutionAxes& coarse,
                  bool matched, T* coarse_taps);

}  // namespace mlbpgd::detail
