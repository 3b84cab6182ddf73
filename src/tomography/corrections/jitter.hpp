// An unknown shift of each view along the detector.
#pragma once

#include "tomography/corrections/sketch.hpp"

namespace mlbpgd::detail {

/// Matches each view with the projection of the image of all, and takes the shifts off the
/// sinogram. Returns their root mean square. `shifts` is scratch for one number a view.
template <class T>
double remove_jitter(const Sinogram<T>& sinogram, Sketch<T>& sketch, double* shifts);

}  // namespace mlbpgd::detail
