// Cuts each point out of the image: without its background, centred, scaled, and with NaN where
// the image or the aperture's ring ends.
#pragma once

#include <cstddef>

#include "deconvolution/psf/selection.hpp"

namespace mlbpgd::detail {

/// Where a point's light is looked for: a disc in focus, and a cone on either side.
struct Aperture {
  /// The background is taken from the radius to this multiple of it.
  static constexpr double ring_width = 1.4;

  /// As far as the points call for and the image allows.
  Aperture(const Selection& selection, const Shape& image);
  /// Or as far as a PSF of the shape `wanted` reaches, if the image allows.
  Aperture(const Selection& selection, const Shape& image, const Shape& wanted);

  /// In FWHMs, `planes` from the focus.
  double radius(double planes) const;

  /// Odd on each axis.
  Shape box;
  double focal_radius;
  double axial_fwhm;
};

struct Stamps {
  struct Plane {
    /// Of the background.
    float variance;
    /// Of the aperture, in FWHMs; less than it should be where the image ends too soon.
    float radius;
  };

  float* stamp(std::size_t point) const { return values + point * shape.size(); }
  Plane& plane(std::size_t point, std::size_t index) const {
    return planes[point * shape[0] + index];
  }

  std::size_t count = 0;
  Shape shape;
  /// With a height of about 1, which is the unit of the variances too.
  float* values = nullptr;
  Plane* planes = nullptr;
  /// For each point, the variance that a unit of light adds.
  float* gains = nullptr;
};

/// Of the most significant points, if there are more than are worth their time.
Result<Stamps> cut_stamps(const Field& field, const Selection& selection, const Aperture& aperture,
                          Scratch& scratch);

}  // namespace mlbpgd::detail
