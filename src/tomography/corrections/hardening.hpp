// Beam hardening: long paths read too low, as the soft part of the beam is used up first.
#pragma once

#include "tomography/corrections/sketch.hpp"

namespace mlbpgd::detail {

/// Replaces each line integral b by b + hardening·b².
template <class T>
void straighten(const Sinogram<T>& sinogram, double hardening);

/// The hardening, at least 0, at which the main material is equally dense throughout.
template <class T>
double fit_hardening(const Sinogram<T>& sinogram, Sketch<T>& sketch);

}  // namespace mlbpgd::detail
