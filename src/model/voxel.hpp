// The shape of a voxel, from the pixel sizes that a caller gave. 0 stands for a size that is not
// known.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/failure.hpp"
#include "core/volume.hpp"

namespace mlbpgd::detail {

inline Status check_pixel_size(const PerAxis& sizes) {
  for (const double size : sizes) {
    if (size >= 0 && std::isfinite(size)) continue;
    return failure(Error::invalid_argument,
                   "a pixel size is %g; it must be finite and above 0, or 0 if not known", size);
  }
  return {};
}

/// The distances between pixels along the axes of a volume, in units of the least, if all are
/// known.
inline std::optional<PerAxis> voxel_shape(const PerAxis& sizes, std::size_t rank) {
  const double least = *std::min_element(sizes.begin(), sizes.begin() + rank);
  if (!(least > 0)) return {};
  PerAxis shape{1, 1, 1};
  for (std::size_t axis = 0; axis < rank; ++axis)
    shape[max_rank - rank + axis] = sizes[axis] / least;
  return shape;
}

}  // namespace mlbpgd::detail
