// A microscope's image of a point, integrated over pixels.
//
// The image has rotational symmetry, so it is computed on a table of radii, with the planes side by
// side. The pinhole and the pixels are then weighted sums of that table's rows.
#pragma once

#include "deconvolution/psf/scratch.hpp"
#include "mlbpgd/psf.hpp"

namespace mlbpgd::detail {

/// The radius of the Airy disc's first dark ring.
inline double airy_radius(const Optics& optics) {
  return 0.61 * optics.wavelength / optics.numerical_aperture;
}

/// One quadrant of a PSF of the shape `volume`: index (plane, i, j) lies i rows and j columns from
/// the axis. The optics are checked, with a sample index and a voxel of three axes.
Result<View<const float>> diffract(const Optics& optics, const Shape& volume, Scratch& scratch);

}  // namespace mlbpgd::detail
