// Cuts each point out of the image: without its background, centred, scaled, and with NaN where
// its neighbours shine or the image ends.
#pragma once

#include <cstddef>

#include "deconvolution/psf/selection.hpp"

namespace mlbpgd::detail {

/// Where a point's light is looked for: a disc in focus, and a cone on either side.
struct Aperture {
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
  float* stamp(std::size_t point) const { return values + point * shape.size(); }

  std::size_t count = 0;
  Shape shape;
  /// With a height of about 1.
  float* values = nullptr;
  // In those units: the background's variance for each point and plane, and for each point the
  // variance that a unit of light adds.
  float* variances = nullptr;
  float* gains = nullptr;
};

/// Of the most significant points, if there are more than are worth their time.
Result<Stamps> cut_stamps(const Field& field, const Selection& selection, const Aperture& aperture,
                          Scratch& scratch);

}  // namespace mlbpgd::detail
