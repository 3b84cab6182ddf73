// The part of a measured PSF that depends only on the distance from the axis. Averaged over whole
// ellipses, it holds light that no single pixel shows.
#pragma once

#include "deconvolution/psf/combination.hpp"

namespace mlbpgd::detail {

/// For each plane, writes the closest fit that never rises outwards, as far as it stands out of the
/// noise.
Status fit_profiles(const Combination& noisy, const Covariance& spot, Scratch& scratch, float* out);

}  // namespace mlbpgd::detail
