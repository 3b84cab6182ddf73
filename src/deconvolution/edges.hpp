// What a deconvolution takes to lie beyond the edges of its frame.
#pragma once

#include "mlbpgd/deconvolution.hpp"
#include "operators/convolution/convolution_axis.hpp"
#include "operators/convolution/psf_set.hpp"

namespace mlbpgd::detail {

/// The most that the PSF may reach along each axis of a volume; the rest of it is left out.
Index farthest_taps(Boundary boundary, const Shape& image, const Options& options);

/// The finest grid of a tile: its pixels, and margins of unknowns that have no measurements. Shapes
/// are volumes, and an image that is solved whole is its own tile.
template <class T>
ConvolutionAxes grid_axes(Boundary boundary, const PsfSet<T>& psf, const Shape& image,
                          const Shape& tile, const Options& options);

}  // namespace mlbpgd::detail
