// A scan seen as a parallel beam at any angle within the arc that it covers.
#pragma once

#include <cstddef>

#include "core/arena.hpp"
#include "mlbpgd/scan.hpp"
#include "operators/projection/rays.hpp"

namespace mlbpgd::detail {

/// Interpolates between the measured views and across masked rays. A fan's rays are sorted into
/// parallel ones, but keep their detector index.
template <class T>
class ParallelViews {
 public:
  ParallelViews(const Scan& scan, Arena& arena);

  /// Leaves out views that are mostly masked.
  void load(const View<const double>& angles, View<const T> sinogram);

  /// The views that were kept.
  std::size_t count() const { return count_; }
  double mean_step() const;
  /// The arc in which every detector has a ray; empty if `first` exceeds `last`.
  double first() const { return angles_[0] - std::min(0.0, tilt(0)); }
  double last() const;

  void read(double angle, double* row) const;

  /// A ray's signed distance from the axis, in detectors at the axis.
  double offset(double detector) const;

  /// Its `center` is the best guess so far, which only a fan needs.
  ScanGrid grid;

 private:
  /// The angle between a detector's ray and the central one.
  double tilt(double detector) const;

  View<const T> sinogram_;
  std::size_t count_ = 0;
  std::size_t* order_;
  double* angles_;  // ascending, with the widest gap after the last
};

}  // namespace mlbpgd::detail
