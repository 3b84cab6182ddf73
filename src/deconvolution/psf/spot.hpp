// The Gaussian that best fits the light around a peak. It places and sorts the spots; the PSF
// itself is made of their pixels.
#pragma once

#include <algorithm>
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

/// Whether a spot has this shape, as far as its noise can tell; `slack` is a further share of
/// the variances.
bool has_shape(const Spot& spot, const Covariance& shape, double slack = 0);
/// What a spot is worth as a witness of the shape, up to 1.
double credit_of(const Spot& spot);

struct Spots {
  Spot* begin() const { return list; }
  Spot* end() const { return list + count; }

  /// Returns how many it dropped.
  template <class Test>
  std::size_t drop(Test test) {
    const std::size_t before = count;
    count = static_cast<std::size_t>(std::remove_if(begin(), end(), test) - list);
    return before - count;
  }

  Spot* list = nullptr;
  std::size_t count = 0;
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
