#include "operators/cone/cone_grid.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd {
namespace detail {
namespace {

/// Keeps every product of two extents, and every position, far from overflowing.
constexpr std::size_t longest_cone_axis = std::size_t{1} << 15;

/// The cells that a stretch covers on another axis, if lengths from the orbit's plane are
/// multiplied by anything between two factors.
Stretch shadow_of(const Stretch& cells, double from, double to, double least, double most) {
  const double top = static_cast<double>(cells.first) - 0.5 - from;
  const double bottom = static_cast<double>(cells.end) - 0.5 - from;
  const auto cell_at = [](double position) {
    return static_cast<std::ptrdiff_t>(std::floor(std::clamp(position + 0.5, -1e8, 1e8)));
  };
  return {cell_at(to + std::min(top * least, top * most)),
          cell_at(to + std::max(bottom * least, bottom * most)) + 1};
}

}  // namespace

double ConeGrid::radius() const {
  return std::hypot(
      std::max(fan.axis_row, static_cast<double>(fan.rows) - 1 - fan.axis_row) + 1,
      std::max(fan.axis_column, static_cast<double>(fan.columns) - 1 - fan.axis_column) + 1);
}

Stretch ConeGrid::rows_seeing(const Stretch& slab) const {
  const double spread = radius() * fan.pixel_size / fan.source_to_axis;
  return shadow_of(slab, center_slice, center_row, 1 / (fan.ray_spacing() * (1 + spread)),
                   1 / (fan.ray_spacing() * std::max(1 - spread, 1e-3)));
}

Stretch ConeGrid::slices_crossed(const Stretch& band) const {
  const double spread = static_cast<double>(std::max(fan.rows, fan.columns)) / 2 * fan.pixel_size /
                        fan.source_to_axis;
  return shadow_of(band, center_row, center_slice, fan.ray_spacing() * (1 - spread),
                   fan.ray_spacing() * (1 + spread));
}

std::ptrdiff_t ConeGrid::tilt_margin() const {
  if (tilt == 0) return 0;
  const double farthest =
      std::hypot(std::max(fan.center, static_cast<double>(fan.detectors) - fan.center),
                 std::max(center_row, static_cast<double>(panel_rows) - center_row));
  return static_cast<std::ptrdiff_t>(std::ceil(farthest * std::abs(tilt))) + 2;
}

ConeGrid ConeGrid::part(const Stretch& slab, const Stretch& band) const {
  ConeGrid own = *this;
  own.slices = slab.size();
  own.center_slice -= static_cast<double>(slab.first);
  own.panel_rows = band.size();
  own.center_row -= static_cast<double>(band.first);
  return own;
}

ConeGrid ConeGrid::halved() const {
  return {fan.halved(),           slices / 2,           panel_rows / 2,
          (center_slice - 1) / 2, (center_row - 1) / 2, tilt};
}

Status check_cone(const ConeScan& cone) {
  if (!cone.scan.fan) {
    return failure(Error::invalid_argument,
                   "a cone beam needs the distances from the origin to the source and the panel");
  }
  if (const Status status = check_scan(cone.scan); !status) return status;
  if (cone.rows == 0 || std::max(cone.rows, cone.scan.detectors) > longest_cone_axis) {
    return failure(Error::invalid_argument, "the panel is %zux%zu; it needs 1 to %zu of each",
                   cone.rows, cone.scan.detectors, longest_cone_axis);
  }
  if (!(std::abs(cone.center_row.value_or(0)) <= longest_cone_axis)) {
    return failure(Error::invalid_argument,
                   "the center row is %g; it is a row index, and the middle is %g",
                   cone.center_row.value_or(0), static_cast<double>(cone.rows - 1) / 2);
  }
  if (!(std::abs(cone.tilt) <= pi / 4)) {
    return failure(Error::invalid_argument, "the tilt is %g degrees; it must be from -45 to 45",
                   cone.tilt * 180 / pi);
  }
  return check_shape("stack of projections", projections_of(cone));
}

Status check_cone(const ConeScan& cone, const Shape& volume) {
  if (const Status status = check_cone(cone); !status) return status;
  if (volume.rank() != max_rank || volume.size() == 0 ||
      std::max({volume[0], volume[1], volume[2]}) > longest_cone_axis) {
    return failure(Error::invalid_argument,
                   "the volume is %s; it has slices, rows and columns, 1 to %zu of each",
                   text(volume).data(), longest_cone_axis);
  }
  const Status status = check_scan(cone.scan, {volume[1], volume[2]});
  return status ? check_shape("volume", volume) : status;
}

Status check_projections(const void* data, const Shape& shape, const Shape& expected) {
  if (data == nullptr) return failure(Error::invalid_argument, "the projections are missing");
  if (shape == expected) return {};
  return failure(Error::shape_mismatch,
                 "the projections are %s, but the scan is %s (views by rows by detectors)",
                 text(shape).data(), text(expected).data());
}

ConeGrid grid_of(const ConeScan& cone, const Shape& volume) {
  return {grid_of(cone.scan, {volume[1], volume[2]}),
          volume[0],
          cone.rows,
          static_cast<double>(volume[0] - 1) / 2,
          cone.center_row.value_or(static_cast<double>(cone.rows - 1) / 2),
          cone.tilt};
}

PanelMap::PanelMap(const ConeGrid& from, const ConeGrid& to)
    : from_{from.fan.center, from.center_row},
      to_{to.fan.center, to.center_row},
      turn_(Heading::of(from.tilt - to.tilt)) {}

}  // namespace detail

Shape field_of_view(const ConeScan& cone) {
  if (!detail::check_cone(cone)) return {};
  const detail::ConeGrid grid = detail::grid_of(cone, {1, 1, 1});
  const double rows =
      2 * std::max(grid.center_row + 0.5, static_cast<double>(cone.rows) - 0.5 - grid.center_row);
  const Shape slice = field_of_view(cone.scan);
  return {static_cast<std::size_t>(std::max(1.0, std::round(rows * grid.fan.ray_spacing()))),
          slice[0], slice[1]};
}

}  // namespace mlbpgd
