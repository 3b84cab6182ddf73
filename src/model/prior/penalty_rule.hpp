// How strongly a deconvolution smooths, from the noise and the PSF alone. The scene has no say in
// it, so a faint spot comes out the same whatever else the frame holds.
#pragma once

#include "core/volume.hpp"
#include "model/frame.hpp"
#include "model/nodes/spread.hpp"
#include "solver/run.hpp"

namespace mlbpgd::detail {

/// The constants that no argument fixes. tests/bench/fit_prior.py sets them.
struct PriorConstants {
  /// The penalty's curvature in a calm 2-D image, beside the loss's, at one radian a PSF width.
  double stiffness = 0.193;
  /// The share of the squared Laplacian beside the squared slope.
  double bending = 0.0342;
  /// The share of the stiffness that stays at any edge or star.
  double quadratic = 0.0104;
  /// In deviations of the matched filter's noise: the rise over a PSF width at which the penalty
  /// turns from quadratic to linear, and the crest and the slope in the pilot that begin to relax
  /// it.
  double edge = 3.27;
  double crest = 1.32;
  double slope = 19.8;
  /// The stiffness falls by this power of their squares.
  double relief_power = 0.318;
  /// The mean squared crest, in variances of that noise, at which a region is half a texture. Noise
  /// alone gives 0.8.
  double texture = 1.62;
  /// The share of the stiffness that is left in a texture.
  double textured_stiffness = 0.175;
  /// The skew of the matched filter's noise that doubles the variance which all of these
  /// go by.
  double tail = 0.0431;
  /// The stiffness falls by this power of the PSF's haze.
  double haze_power = 0.266;
  /// Under a haze in a stack: the entropy's curvature, as a share of the stiffness.
  double entropy = 0.0552;
};

/// Only that script changes them, while no solver exists.
PriorConstants& prior_constants();

inline const StoppingRule unsmoothed_stop{200, 1e-5};

class PenaltyRule {
 public:
  /// As in ImageFacts.
  struct Light {
    template <class T>
    Light(const ImageFacts<T>& facts)  // NOLINT(google-explicit-constructor)
        : level(facts.level), gain(facts.gain), skew(facts.skew) {}

    double level;
    double gain;
    double skew;
  };
  /// As in Penalty, and the variance of the matched filter's noise at the mean light.
  struct Scales {
    double weight;
    double unit;
    double entropy;
    double variance;
  };

  /// `grid` is a volume, and `voxel` holds the distances between its pixels in units of the least.
  PenaltyRule(const Spread& spread, const Shape& grid, const PerAxis& voxel);

  /// Differences along each axis are taken over this many pixels.
  const PerAxis& lengths() const { return lengths_; }
  /// The value of Options::smoothing that leaves the rule as it is.
  double automatic_weight() const;
  /// What a weight does to the stiffness, beside the automatic one.
  double relative_stiffness(double weight) const;
  bool is_stack() const { return axes_ == 3; }
  double width() const { return width_; }
  Scales scales(const Light& light, double weight) const;
  StoppingRule stop(const Light& light, StepRule steps) const;

 private:
  PerAxis lengths_{};
  /// The PSF's width where it is sharpest, in the least pixels; at least 1.
  double width_ = 1;
  /// As in Psf.
  double energy_;
  double haze_;
  /// A haze in a stack leaves the light's depth unmeasured where it is smooth across the planes.
  bool has_missing_cone_ = false;
  double indirect_ = 1;
  double pixels_;
  int axes_ = 0;
};

}  // namespace mlbpgd::detail
