// The light of a point as it crosses the objective's pupil, after Gibson and Lanni.
//
// A ray is known by its aperture s = n·sin θ, which refraction keeps. With the objective focused
// z into the sample, its path is depth·√(sample² − s²) − z·√(immersion² − s²), and the field at a
// distance r from the axis is ∫ J₀(k·r·s)·exp(i·k·path)·s ds, from 0 to the numerical aperture.
#pragma once

#include <complex>

#include "deconvolution/psf/quadrature.hpp"
#include "mlbpgd/function_ref.hpp"
#include "mlbpgd/psf.hpp"

namespace mlbpgd::detail {

/// A node of that integral.
struct PupilRing {
  /// The ring's part of the field on the axis.
  std::complex<double> at(double z) const { return std::polar(weight, phase - axial_rate * z); }

  double radial_rate;
  double axial_rate;
  double phase;
  double weight;
};

class Pupil {
 public:
  /// With enough rings for distances up to `radius` and foci up to `farthest`.
  Pupil(const Optics& optics, double wavelength, double radius, double farthest);

  double rings() const;
  void for_rings(FunctionRef<void(const PupilRing&)> visit) const;

 private:
  Optics optics_;
  double wavenumber_;
  /// Each part is integrated over the angle whose sine is a share of its scale, which smooths the
  /// square roots. Beyond the critical angle, light reaches the coverslip only as a fading wave.
  double travelling_scale_;
  double fading_scale_;
  Quadrature travelling_;
  Quadrature fading_;
};

// These take optics whose sample index is filled in.

/// From the focus to the first dark point on the axis, without aberration.
double axial_period(const Optics& optics, double wavelength);

/// How far apart the inner and the outer rays cross the axis.
double focal_spread(const Optics& optics);

/// How much deeper the brightest point lies for each step of the focus.
double depth_per_focus(const Optics& optics);

/// The z at which the point is brightest.
double best_focus(const Optics& optics);

}  // namespace mlbpgd::detail
