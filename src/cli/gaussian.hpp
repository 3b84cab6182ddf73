// The PSF of --gaussian.
#pragma once

#include <vector>

#include "io/image.hpp"

namespace mlbpgd::cli {

/// Sampled out to 4σ, with the spatial axes of `image`. Takes one σ for all of them, or one each.
template <class T>
io::Image<T> gaussian_psf(const std::vector<double>& sigmas, const io::Header& image);

}  // namespace mlbpgd::cli
