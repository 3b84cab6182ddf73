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
  /// The farthest that the level of the ends strays from 0, if that is plain.
  double drift = 0;
  /// Much of the views lies below their ends, as for a signed image.
  bool dips = false;
  /// Their mean rises towards the ends, as within a cell whose wall is out of view.
  bool walled = false;
  /// The two ends of a view often differ, so they are not both air.
  bool uneven = false;
};

/// The sinogram is finite. `profile` is scratch for one row.
template <class T>
Surroundings survey_surroundings(const Sinogram<T>& sinogram, const RayNoise& noise,
                                 double* profile);

/// Takes the level of its ends off each view.
template <class T>
void remove_drift(const Sinogram<T>& sinogram);

/// Whether much of an image, within a radius of its middle, lies below 0.
template <class T>
bool is_plainly_signed(const View<const T>& image, double radius);

}  // namespace mlbpgd::detail
