// Zingers: stray flashes that brighten a few neighbouring rays of one view.
#pragma once

#include "tomography/calibration/ray_noise.hpp"
#include "tomography/sinogram.hpp"

namespace mlbpgd::detail {

/// Masks their rays, and returns the count of those. The views are in order of angle. `unevenness`
/// is how much sound rays differ, besides by noise.
template <class T>
std::size_t mask_zingers(const Sinogram<T>& sinogram, const RayNoise& noise, double unevenness);

}  // namespace mlbpgd::detail
