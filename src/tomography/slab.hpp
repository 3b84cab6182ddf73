// The sinograms that are solved together, and what has been found in each. One slice is a slab too.
#pragma once

#include "solver/feasible_set.hpp"
#include "tomography/scan_examiner.hpp"
#include "tomography/view_table.hpp"

namespace mlbpgd::detail {

template <class T>
FeasibleSet<T> domain_of(const Tomography<T>& problem) {
  FeasibleSet<T> set;
  set.lower.constant = static_cast<T>(problem.lower);
  set.upper.constant = static_cast<T>(problem.upper);
  return set;
}

/// The rows and columns of a slice or a slab.
inline Shape plane_of(const Shape& image) {
  return image.rank() == max_rank ? Shape{image[1], image[2]} : image;
}

struct SliceState {
  ScanFacts facts;
  /// Its noise, its weight and its repairs.
  Summary summary;
  /// The sinogram holds more than the image can explain.
  bool has_surroundings = false;
};

template <class T>
class Slab {
 public:
  Slab(const Tomography<T>& problem, Arena& arena);

  /// In the order of `views`.
  Sinogram<T> sinogram(std::size_t slice) const {
    return {grid, views.views(), rays + slice * rays_in_slice()};
  }
  std::size_t rays_in_slice() const { return views.count() * grid.detectors; }
  std::size_t pixels_in_slice() const { return grid.rows * grid.columns; }
  /// As from StripeFilter::remove(); null if no stripes were taken off.
  const T* ring_weights(std::size_t slice) const {
    return slices[slice].summary.repairs.stripe_level > 0 ? rings_ + slice * grid.detectors
                                                          : nullptr;
  }

  /// Examines every slice, moves them all to the axis of `grid`, and gives them one weight.
  Status load(ScanExaminer<T>& examiner, View<const T> data, View<const std::uint8_t> mask);
  /// Fills `links`.
  void link() const;
  /// The slices' findings as one.
  Summary summary() const;
  /// Puts the outcome of their solve in each slice's summary.
  void share_out(const Summary& whole) const;

  std::size_t count;
  /// With the axis of the middle slice.
  ScanGrid grid;
  ViewTable views;
  T* rays;
  SliceState* slices;
  /// 1 where the penalty links a slice to the next, and else 0.
  T* links;

 private:
  /// The slice with the median weight, if each counts as much as it holds matter.
  std::size_t typical_slice() const;

  /// How far the axis moves along the detector from one slice to the next.
  double lean_ = 0;
  T* rings_;
  T* line_;
};

}  // namespace mlbpgd::detail
