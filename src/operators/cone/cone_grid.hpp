// Where a cone's rays lie in a volume.
#pragma once

#include <algorithm>
#include <cstddef>

#include "mlbpgd/cone.hpp"
#include "operators/projection/rays.hpp"

namespace mlbpgd::detail {

/// Slices, rows or views from `first` up to `end`. They may lie outside their array.
struct Stretch {
  std::ptrdiff_t first = 0;
  std::ptrdiff_t end = 0;

  static Stretch of(std::size_t first, std::size_t count) {
    return {static_cast<std::ptrdiff_t>(first), static_cast<std::ptrdiff_t>(first + count)};
  }
  /// Of one that lies within its array.
  std::size_t begin() const { return static_cast<std::size_t>(first); }
  std::size_t size() const { return static_cast<std::size_t>(end - first); }
  Stretch moved(std::ptrdiff_t by) const { return {first + by, end + by}; }
  Stretch widened(std::ptrdiff_t by) const { return {first - by, end + by}; }
  Stretch within(const Stretch& other) const {
    return {std::clamp(first, other.first, other.end), std::clamp(end, other.first, other.end)};
  }
};

/// visit(stretch) for the pieces of `count` things, of which none is longer than `most`.
template <class Visit>
void for_stretches(std::size_t count, std::size_t most, Visit&& visit) {
  for (std::size_t first = 0; first < count; first += most)
    visit(Stretch::of(first, std::min(most, count - first)));
}

struct ConeGrid {
  /// The orbit's plane.
  ScanGrid fan;
  std::size_t slices = 0;
  std::size_t panel_rows = 0;
  /// The indices of the slice and of the row in that plane.
  double center_slice = 0;
  double center_row = 0;
  double tilt = 0;

  Shape volume() const { return {slices, fan.rows, fan.columns}; }
  Stretch all_slices() const { return Stretch::of(0, slices); }
  Stretch all_rows() const { return Stretch::of(0, panel_rows); }

  /// Of the circle through a slice's corners, in pixels.
  double radius() const;
  /// On an upright panel: the rows that any of these slices shades, and the slices that these rows'
  /// rays cross within the circle that a slice holds.
  Stretch rows_seeing(const Stretch& slab) const;
  Stretch slices_crossed(const Stretch& band) const;
  /// How far the tilt moves any detector, in rows or in detectors, and the reach of a cubic.
  std::ptrdiff_t tilt_margin() const;

  /// The same rays and voxels, counted from the first of these.
  ConeGrid part(const Stretch& slab, const Stretch& band) const;
  /// As ScanGrid::halved().
  ConeGrid halved() const;
};

Status check_cone(const ConeScan& cone);
Status check_cone(const ConeScan& cone, const Shape& volume);
/// Refuses another shape than {views, rows, detectors}.
Status check_projections(const void* data, const Shape& shape, const Shape& expected);

ConeGrid grid_of(const ConeScan& cone, const Shape& volume);

inline Shape projections_of(const ConeScan& cone) {
  return {cone.scan.angles.size(), cone.rows, cone.scan.detectors};
}

/// Where a detector of one panel lies on another in the same plane.
class PanelMap {
 public:
  PanelMap(const ConeGrid& from, const ConeGrid& to);
  Point operator()(std::size_t row, std::size_t detector) const {
    const double across = static_cast<double>(detector) - from_.column;
    const double down = static_cast<double>(row) - from_.row;
    return {to_.column + across * turn_.cos - down * turn_.sin,
            to_.row + across * turn_.sin + down * turn_.cos};
  }

 private:
  Point from_;
  Point to_;
  Heading turn_;
};

}  // namespace mlbpgd::detail
