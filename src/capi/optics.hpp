// A microscope as the C interface describes it, for its calls and for the Python package.
#pragma once

#include "capi/blur.hpp"
#include "mlbpgd/psf.hpp"

namespace mlbpgd::capi {

inline Optics optics_of(const mlbpgd_optics* given, Reader& reader) {
  mlbpgd_optics defaults{};
  defaults.pinhole = Optics().pinhole;
  const mlbpgd_optics c = reader.fields("optics struct", given, defaults);
  return {c.numerical_aperture,
          c.wavelength,
          c.immersion_index,
          {c.voxel[0], c.voxel[1], c.voxel[2]},
          c.sample_index,
          c.depth,
          c.excitation,
          c.pinhole,
          c.sheet,
          shape_before_zero(c.stack),
          shape_before_zero(c.grid)};
}

}  // namespace mlbpgd::capi
