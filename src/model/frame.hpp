// One frame or tile to restore, and what is known of the whole image that it belongs to.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>

#include "mlbpgd/view.hpp"
#include "model/measurements.hpp"

namespace mlbpgd::detail {

/// Volumes. The mask and the background image are optional.
template <class T>
struct Frame {
  View<const T> values;
  View<const std::uint8_t> mask;
  View<const T> background_image;

  /// The values as they are, with NaN under the mask.
  Measurements<T> unmasked() const {
    Measurements<T> data(values);
    data.mask = mask;
    data.in_range = true;
    return data;
  }
};

/// The limit of a converter of so many bits or more.
inline bool is_full_scale(double value, int bits) {
  int exponent = 0;
  return std::frexp(value + 1, &exponent) == 0.5 && exponent > bits;
}

template <class T>
struct ImageFacts {
  /// The constant background.
  T background = 0;
  /// Added to the data and the model, which makes their variance proportional to them. It lifts
  /// values below 0, and is itself below 0 if a camera's offset lies under the light.
  T offset = 0;
  /// The bound on the image: the part of a camera's offset that the background does not explain.
  T darkness = 0;
  /// A typical measurement, which sets the floors.
  T scale = 1;
  /// The level of a flat image with the data's flux.
  T flat = 1;
  /// The mean measurement with the offset added, and the variance for each unit of that.
  double level = 1;
  double gain = 0;
  /// The standard deviation of the data, taken on its root so that stars do not rule it.
  double contrast = 0;
  /// NoiseMeter::skew(): 0 for normal noise, and 0.6 for an EMCCD's at one photon a pixel.
  double skew = 0;
  /// The share of its width that the PSF has too much.
  double psf_narrowing = 0;
  /// The mean measurement for a flat image of 1. If it is not 1, all the rest is in the image's
  /// units.
  double response = 1;
  /// Where the detector clips, before the offset.
  T saturation = std::numeric_limits<T>::infinity();
  /// Clipping at 0 hides the noise of dark pixels, which may then be as great as this variance.
  double clipped_variance = 0;
  /// Runs of zeros are not measurements; nor are the pixels that touch them, which are part zero.
  bool has_blanks = false;
  bool blanks_have_rims = false;
  /// As Noise::hidden. The gain is then a cautious estimate, and the frame is not repaired.
  bool hidden_noise = false;
  /// No value is negative or infinite; no pixel is masked or NaN.
  bool in_range = false;
  bool complete = false;
};

}  // namespace mlbpgd::detail
