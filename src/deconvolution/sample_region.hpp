// The part of an image on which the smoothing weight is searched for.
#pragma once

#include <cstddef>

#include "deconvolution/tiling.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::detail {

/// Its shape and places do not depend on the memory budget, so neither does the weight. Under a
/// tight budget it is only visited in smaller pieces. Shapes are volumes.
class SampleRegion {
 public:
  /// `radii` are the PSF's, and `reaches` its taps less one. `tile` is the whole image if untiled.
  SampleRegion(const Shape& image, const Shape& tile, const Index& radii, const Index& reaches);

  const Shape& piece_shape() const { return piece_; }
  std::size_t piece_count() const { return pieces_.size(); }

  static constexpr std::size_t most_places = 256;
  /// The places that the region may take; the middle one is in the image's middle.
  std::size_t place_count() const { return places_.size(); }

  Region piece(std::size_t place, std::size_t index) const;

 private:
  Shape image_;
  Shape region_;
  Shape piece_;
  /// Counts along each axis.
  Shape pieces_{1, 1, 1};
  Shape places_{1, 1, 1};
};

}  // namespace mlbpgd::detail
