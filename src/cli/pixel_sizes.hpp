// The pixel sizes that an image and its PSF state, in one unit.
#pragma once

#include <array>
#include <string>

#include "io/image.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::cli {

/// As Deconvolution takes them: slowest axis first, and 0 where a file says nothing believable.
struct PixelSizes {
  std::array<double, max_rank> image{};
  std::array<double, max_rank> psf{};
};

/// `axes` has a letter for each axis of a frame.
PixelSizes pixel_sizes(const io::Metadata& image, const io::Metadata& psf, const std::string& axes);

}  // namespace mlbpgd::cli
