// From the PSF that the caller gave to the one that is used, with a word on each thing that was
// mended or looks wrong.
#pragma once

#include <array>

#include "mlbpgd/deconvolution.hpp"
#include "operators/convolution/psf_set.hpp"
#include "plan/planning.hpp"

namespace mlbpgd::detail {

/// Lines of text, ending in '\0'.
using Warnings = std::array<char, 1024>;

template <class T>
Status check_psfs(const Deconvolution<T>& problem, const View<const T>& psfs);

/// The problem has been checked. A `whole` PSF keeps its empty border.
template <class T>
PsfSet<T> prepare_psf(const Deconvolution<T>& problem, const Options& options, bool whole);

template <class T>
Warnings psf_warnings(const Deconvolution<T>& problem, const Options& options,
                      const PsfSet<T>& psfs);

template <class T>
Repairs psf_repairs(const Deconvolution<T>& problem, const Options& options, const PsfSet<T>& psfs);

/// Whether the PSF is checked against the data. A haze has no one width to shrink.
template <class T>
bool may_narrow(const PsfSet<T>& psfs, const Options& options) {
  return options.smoothing != 0.0 && wants_repairs(options) && psfs.compact();
}

/// The distances between the frame's pixels along the axes of a volume, in units of the least; 1
/// where they are not known.
template <class T>
PerAxis voxel_shape(const Deconvolution<T>& problem);

}  // namespace mlbpgd::detail
