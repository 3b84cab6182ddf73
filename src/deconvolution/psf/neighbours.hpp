// Takes the other points out of each point's stamp.
#pragma once

#include "deconvolution/psf/stamps.hpp"

namespace mlbpgd::detail {

/// Sets their cores to NaN, and levels what is left. Their wings count as background.
void mask_neighbours(const Selection& selection, const Aperture& aperture, const Stamps& stamps,
                     Team& team);

}  // namespace mlbpgd::detail
