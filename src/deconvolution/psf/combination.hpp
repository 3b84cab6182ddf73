// One image of a point from many: at each voxel, the weighted mean of the stamps near the median.
#pragma once

#include <cstddef>

#include "deconvolution/psf/stamps.hpp"

namespace mlbpgd::detail {

struct Combination {
  Shape shape;
  float* values = nullptr;
  /// One over the variance that the backgrounds leave; 0 where no stamp has a value.
  float* precisions = nullptr;
  /// With the noise of the point's own light.
  float* variances = nullptr;
  /// The stamps that took part. The others have a core unlike the rest, as close pairs do.
  std::size_t points = 0;
};

/// `spot` is the points' shape. It blanks the stamps that it leaves out.
Result<Combination> combine(const Stamps& stamps, const Covariance& spot, Scratch& scratch);

}  // namespace mlbpgd::detail
