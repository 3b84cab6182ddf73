// Takes the noise out of a measured PSF's wings. Merely clipped at zero, it would become a skirt
// that can outweigh the core.
#pragma once

#include "deconvolution/psf/combination.hpp"

namespace mlbpgd::detail {

/// The radial profile of each plane, plus those departures from it that stand out of the noise at
/// some scale. Light that is apart from the core is dropped. It overwrites the noisy values.
Result<View<const float>> clean_wings(const Combination& noisy, const Covariance& spot,
                                      Scratch& scratch);

}  // namespace mlbpgd::detail
