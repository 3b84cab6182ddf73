// How the points' shape changes across an image.
#pragma once

#include "deconvolution/psf/spot.hpp"

namespace mlbpgd::detail {

/// At each place, a plane is fitted to the shapes of the points nearby.
class ShapeTrend {
 public:
  /// Grows from the spots of one shape to all that continue it smoothly, and moves those to the
  /// front of the list. The others are objects or faults.
  ShapeTrend(const Spots& spots, const Covariance& seed, const Shape& image);

  const Spots& points() const { return points_; }
  Covariance at(const PerAxis& place) const;
  /// As PsfSummary's.
  double variation() const;
  /// Squared, in lengths of the image.
  double distance(const PerAxis& a, const PerAxis& b) const;

 private:
  Spots points_;
  Covariance seed_;
  Shape image_;
};

}  // namespace mlbpgd::detail
