// The widths of a finished PSF.
#pragma once

#include "core/volume.hpp"

namespace mlbpgd::detail {

/// As PsfSummary::fwhm, along the lines through the brightest pixel.
template <class T>
PerAxis half_maximum_widths(const View<const T>& psf, const Index& brightest);

}  // namespace mlbpgd::detail
