// How strongly a deconvolution smooths, from the noise and the PSF alone. No search is made: one
// would follow the errors of the model as readily as the noise.
#pragma once

#include "core/volume.hpp"
#include "solver/run.hpp"

namespace mlbpgd::detail {

class PenaltyRule {
 public:
  struct Optics {
    /// The PSF's standard deviation where it is sharpest, in the least pixels; at least 1.
    double width;
    /// As in Psf.
    double energy;
    double haze;
    /// Of the frame's axes, those longer than a pixel.
    int axes;
    /// The haze is that of a projection.
    bool rays;
  };
  /// As in ImageFacts.
  struct Light {
    double level;
    double gain;
    double contrast;
  };
  /// As in Penalty.
  struct Scales {
    double weight;
    double unit;
  };

  explicit PenaltyRule(const Optics& optics) : optics_(optics) {}

  const Optics& optics() const { return optics_; }
  /// The user's weight that suits an image. Its scale is that of a plain penalty on curvature.
  double automatic_weight(double contrast) const;
  Scales scales(const Light& light, double weight) const;
  StoppingRule stop() const;

 private:
  /// The share of the noise's variance that passes the PSF, in which its haze plays little part.
  double passed_noise() const;

  Optics optics_;
};

}  // namespace mlbpgd::detail
