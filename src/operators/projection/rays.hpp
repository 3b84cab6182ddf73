// Where a scan's rays lie on a pixel grid, and the weights of Joseph's method.
//
// A ray steps through the rows, or through the columns if it is closer to horizontal, and
// interpolates linearly between the two pixels beside each crossing. Outside the grid is zero.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace mlbpgd::detail {

/// A pixel grid and a detector around an axis of rotation.
struct ScanGrid {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::size_t detectors = 0;
  double pixel_size = 1;
  double detector_spacing = 1;
  /// The axis, in pixel indices.
  double axis_row = 0;
  double axis_column = 0;
  /// The detector index of the ray through the axis.
  double center = 0;
  /// Both 0 for a parallel beam.
  double source_to_axis = 0;
  double source_to_detector = 0;

  /// A parallel beam with unit pixels and spacing, and the axis in the middle of both.
  static ScanGrid centred(std::size_t rows, std::size_t columns, std::size_t detectors) {
    const auto middle = [](std::size_t count) { return (static_cast<double>(count) - 1) / 2; };
    return {rows, columns, detectors, 1, 1, middle(rows), middle(columns), middle(detectors)};
  }

  bool fan() const { return source_to_axis > 0; }

  /// Pixels between neighbouring rays where they pass the axis.
  double ray_spacing() const {
    return detector_spacing / pixel_size * (fan() ? source_to_axis / source_to_detector : 1);
  }

  /// An end of the detector that is nearer to the axis than this, in detectors, lies well within
  /// the image.
  double room() const {
    return static_cast<double>(std::max(rows, columns)) / 2 / ray_spacing() / 1.05;
  }

  /// Pixels and detectors twice as wide; coarse index j sits on fine index 2j + 1.
  ScanGrid halved() const {
    ScanGrid coarse = *this;
    coarse.rows /= 2;
    coarse.columns /= 2;
    coarse.detectors /= 2;
    coarse.pixel_size *= 2;
    coarse.detector_spacing *= 2;
    coarse.axis_row = (axis_row - 1) / 2;
    coarse.axis_column = (axis_column - 1) / 2;
    coarse.center = (center - 1) / 2;
    return coarse;
  }
};

/// The angle of one view.
struct Heading {
  double cos = 1;
  double sin = 0;

  static Heading of(double radians) { return {std::cos(radians), std::sin(radians)}; }
};

/// A position or a direction, in pixel indices.
struct Point {
  double column = 0;
  double row = 0;

  Point plus(double times, const Point& step) const {
    return {column + times * step.column, row + times * step.row};
  }
  Point transposed() const { return {row, column}; }
  double cross(const Point& other) const { return column * other.row - row * other.column; }
  double major() const { return std::max(std::abs(column), std::abs(row)); }
  bool steep() const { return std::abs(row) >= std::abs(column); }
};

/// Ray k of a view leaves origin + k·origin_step along direction + k·direction_step. One of the
/// two steps is zero. Directions are scaled so that, near the axis, the cross product with a
/// displacement counts detectors.
struct Beam {
  Point origin;
  Point origin_step;
  Point direction;
  Point direction_step;

  static Beam of(const ScanGrid& grid, const Heading& heading) {
    const Point axis{grid.axis_column, grid.axis_row};
    const Point across{heading.cos, -heading.sin};
    const Point along{-heading.sin, -heading.cos};
    const double spacing = grid.ray_spacing();
    const Point central = Point{}.plus(1 / spacing, along);
    if (!grid.fan()) {
      const Point step = Point{}.plus(spacing, across);
      return {axis.plus(-grid.center, step), step, central, {}};
    }
    const double distance = grid.source_to_axis / grid.pixel_size;
    const Point step = Point{}.plus(1 / distance, across);
    return {axis.plus(-distance, along), {}, central.plus(-grid.center, step), step};
  }

  Point origin_of(double detector) const { return origin.plus(detector, origin_step); }
  Point direction_of(double detector) const { return direction.plus(detector, direction_step); }

  /// The fractional index of the ray through a point.
  double detector_of(const Point& point) const {
    const Point away = point.plus(-1, origin);
    return direction.cross(away) / (direction.cross(origin_step) - direction_step.cross(away));
  }

  Beam transposed() const {
    return {origin.transposed(), origin_step.transposed(), direction.transposed(),
            direction_step.transposed()};
  }
};

/// The length of a ray from one row or column to the next, in pixels.
inline double step_length(const Point& direction) {
  return std::sqrt(direction.column * direction.column + direction.row * direction.row) /
         direction.major();
}

/// The most entries that for_each_weight() gives for one ray.
inline std::size_t most_ray_entries(const ScanGrid& grid) {
  return 2 * std::max(grid.rows, grid.columns);
}

/// Calls visit(pixel, weight) for each nonzero entry in one ray's row of the projector's matrix.
/// `pixel` is row · columns + column; each comes at most once, in no particular order.
template <class Visit>
void for_each_weight(const ScanGrid& grid, const Heading& heading, std::size_t detector,
                     Visit&& visit) {
  const auto k = static_cast<double>(detector);
  Beam beam = Beam::of(grid, heading);
  const bool steep = beam.direction_of(k).steep();
  if (!steep) beam = beam.transposed();
  const Point origin = beam.origin_of(k);
  const Point direction = beam.direction_of(k);
  const double slope = direction.column / direction.row;
  const double length = grid.pixel_size * step_length(direction);
  const auto width = static_cast<double>(steep ? grid.columns : grid.rows);

  for (std::size_t line = 0; line < (steep ? grid.rows : grid.columns); ++line) {
    const double crossing = origin.column + (static_cast<double>(line) - origin.row) * slope;
    const double left = std::floor(crossing);
    for (const double neighbour : {left, left + 1}) {
      const double share = 1 - std::abs(crossing - neighbour);
      if (neighbour < 0 || neighbour >= width || share <= 0) continue;
      const auto i = static_cast<std::size_t>(neighbour);
      visit(steep ? line * grid.columns + i : i * grid.columns + line, length * share);
    }
  }
}

}  // namespace mlbpgd::detail
