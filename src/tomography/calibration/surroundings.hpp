// What the ends of the views say about the beam, and about matter outside the field of view.
#pragma once

#include <array>

#include "tomography/calibration/ray_noise.hpp"
#include "tomography/sinogram.hpp"

namespace mlbpgd::detail {

struct Surroundings {
  /// Where the object would end on either side, in multiples of the detector's reach; 0 if the
  /// views do not fall towards that end. Level ends are air, at whatever level.
  std::array<double, 2> reach{};
  /// The views dip plainly below their ends: the image is signed, or lies within a denser wall.
  bool dips = false;
  /// The farthest that the level of the ends strays from 0, if that is plain.
  double drift = 0;
};

/// The sinogram is finite. `profile` is scratch for one row.
template <class T>
Surroundings survey_surroundings(const Sinogram<T>& sinogram, const RayNoise& noise, double* profile);

}  // namespace mlbpgd::detail
