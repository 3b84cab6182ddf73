// The Gaussian that best fits the light around a peak. It places and sorts the spots; the PSF
// itself is made of their pixels.
#pragma once

#include <cstddef>
#include <optional>

#include "deconvolution/psf/background.hpp"
#include "deconvolution/psf/field.hpp"

namespace mlbpgd::detail {

struct Spot {
  PerAxis centre;
  Covariance shape;
  double height;
  Background background;
  /// The height over its own standard deviation.
  double significance;
  /// The share of the spot's energy that neither the Gaussian nor noise explains.
  double misfit;
  /// The share of the height by which the middle is surely below the Gaussian's.
  double flattening;
  /// The standard deviation of what is not noise, as far out as the wings reach.
  double unevenness;
  /// The variance that a unit of light adds.
  double gain;
  /// The highest value, how many pixels have it, and how many lie one step of rounding lower.
  float top;
  std::size_t at_top;
  std::size_t below_top;
  /// Whether an edge or a bad pixel takes part of the core.
  bool cut_off;
};

class SpotFitter {
 public:
  SpotFitter() = default;
  explicit SpotFitter(Arena& arena);

  /// From a peak among bins of the size `bin`. Nothing if no spot of about that scale is there.
  std::optional<Spot> fit(const Field& field, const PerAxis& place, const PerAxis& bin);

 private:
  void gather(const Field& field, const Covariance& window, Spot& spot);
  void judge(const Field& field, Spot& spot);

  Samples core_;
  Samples shell_;
};

}  // namespace mlbpgd::detail
