// Takes the noise out of a measured PSF's wings. Merely clipped at zero, it would become a skirt
// that can outweigh the core.
#pragma once

#include "deconvolution/psf/combination.hpp"

namespace mlbpgd::detail {

/// Each voxel is averaged as widely as it takes to stand out of the noise, with others that need as
/// much, so no light leaves the core. What never stands out, or is apart from the core, becomes 0.
Result<View<const float>> clean_wings(const Combination& noisy, const Covariance& spot,
                                      Scratch& scratch);

}  // namespace mlbpgd::detail
