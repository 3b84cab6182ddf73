#include "operators/projection/scan_geometry.hpp"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/failure.hpp"

namespace mlbpgd {
namespace detail {
namespace {

// The kernels hold positions in 32-bit integers, and in floats relative to a tile.
constexpr std::size_t longest_axis = std::size_t{1} << 20;
constexpr double most_rays_per_pixel = 256;

Status check_length(const char* name, double length) {
  if (length >= 1e-15 && length <= 1e15) return {};
  return failure(Error::invalid_argument, "the %s is %g; it must be positive, from 1e-15 to 1e15",
                 name, length);
}

Status check_angles(const View<const double>& angles) {
  if (angles.empty() || angles.size() == 0) {
    return failure(Error::invalid_argument, "the scan has no angles");
  }
  if (angles.shape().rank() != 1 || angles.size() > longest_axis) {
    return failure(Error::invalid_argument, "the angles are %s; they must be a list of at most %zu",
                   text(angles.shape()).data(), longest_axis);
  }
  for (std::size_t view = 0; view < angles.size(); ++view) {
    if (std::isfinite(angles(view))) continue;
    return failure(Error::invalid_argument, "the angle of view %zu is %g", view, angles(view));
  }
  return {};
}

}  // namespace

Status check_scan(const Scan& scan) {
  if (const Status status = check_angles(scan.angles); !status) return status;
  if (scan.detectors == 0 || scan.detectors > longest_axis) {
    return failure(Error::invalid_argument, "the scan has %zu detectors; it needs 1 to %zu",
                   scan.detectors, longest_axis);
  }
  const FanBeam fan = scan.fan.value_or(FanBeam{1, 0});
  for (const auto& [name, length] :
       {std::pair{"detector spacing", scan.detector_spacing},
        {"pixel size", scan.pixel_size},
        {"distance from source to origin", fan.source_origin},
        {"distance from source to detector", fan.source_origin + fan.origin_detector}}) {
    if (const Status status = check_length(name, length); !status) return status;
  }
  const auto last = static_cast<double>(scan.detectors - 1);
  if (scan.center && !(*scan.center >= -0.5 && *scan.center <= last + 0.5)) {
    return failure(Error::invalid_argument,
                   "the center is %g; it is a detector index, from 0 to %g, and the middle is %g",
                   *scan.center, last, last / 2);
  }
  const double spacing = grid_of(scan, {1, 1}).ray_spacing();
  if (spacing > most_rays_per_pixel || spacing * most_rays_per_pixel < 1) {
    return failure(Error::invalid_argument,
                   "pixels are %g wide and rays %g apart at the axis; give both in the same unit",
                   scan.pixel_size, spacing * scan.pixel_size);
  }
  return {};
}

Status check_scan(const Scan& scan, const Shape& image) {
  if (const Status status = check_scan(scan); !status) return status;
  if (image.rank() != 2 || image.size() == 0 || std::max(image[0], image[1]) > longest_axis) {
    return failure(Error::invalid_argument,
                   "the image is %s; a slice has rows and columns, 1 to %zu of each",
                   text(image).data(), longest_axis);
  }
  const double radius = scan.pixel_size *
                        std::hypot(static_cast<double>(image[0]), static_cast<double>(image[1])) /
                        2;
  if (scan.fan && scan.fan->source_origin <= radius) {
    return failure(Error::invalid_argument,
                   "the source, %g from the origin, passes through the %s image, whose corners are "
                   "%g away; check the pixel size (%g)",
                   scan.fan->source_origin, text(image).data(), radius, scan.pixel_size);
  }
  return {};
}

Status check_sinogram(const void* data, const Shape& shape, std::size_t views,
                      std::size_t detectors) {
  if (data == nullptr) return failure(Error::invalid_argument, "the sinogram is missing");
  if (shape == Shape{views, detectors}) return {};
  return failure(Error::shape_mismatch,
                 "the sinogram is %s, but the scan is %zux%zu (views by detectors)%s",
                 text(shape).data(), views, detectors,
                 shape == Shape{detectors, views} ? "; transpose it" : "");
}

const char* angle_warning(const View<const double>& angles) {
  double least = angles(0);
  double most = least;
  for (std::size_t view = 1; view < angles.size(); ++view) {
    least = std::min(least, angles(view));
    most = std::max(most, angles(view));
  }
  if (most - least > 4.1 * pi) {
    return "the angles span more than two turns; were degrees taken for radians?";
  }
  // A whole turn in radians, read as degrees, spans 6.3°.
  if (most > least && most - least < 6.5 * pi / 180) {
    return "the angles span less than 6.5 degrees; were radians taken for degrees?";
  }
  return "";
}

bool is_whole_turn(const View<const double>& angles) {
  // Every sector holds a view; few views get few sectors.
  std::bitset<32> seen;
  const std::size_t sectors = std::clamp<std::size_t>(angles.size() / 2, 4, seen.size());
  for (std::size_t view = 0; view < angles.size(); ++view) {
    const double turns = wrapped(angles(view), 2 * pi) / (2 * pi);
    seen[static_cast<std::size_t>(turns * static_cast<double>(sectors)) % sectors] = true;
  }
  return seen.count() == sectors;
}

ScanGrid grid_of(const Scan& scan, const Shape& image) {
  ScanGrid grid = ScanGrid::centred(image[0], image[1], scan.detectors);
  grid.pixel_size = scan.pixel_size;
  grid.detector_spacing = scan.detector_spacing;
  grid.center = scan.center.value_or(grid.center);
  if (scan.fan) {
    grid.source_to_axis = scan.fan->source_origin;
    grid.source_to_detector = scan.fan->source_origin + scan.fan->origin_detector;
  }
  return grid;
}

double wrapped(double angle, double period) {
  const double within = angle - period * std::floor(angle / period);
  return within >= 0 && within < period ? within : 0;
}

void sort_views(const View<const double>& angles, double period, std::size_t* order) {
  std::iota(order, order + angles.size(), std::size_t{0});
  std::sort(order, order + angles.size(), [&](std::size_t a, std::size_t b) {
    return std::pair(wrapped(angles(a), period), a) < std::pair(wrapped(angles(b), period), b);
  });
}

}  // namespace detail

Shape field_of_view(const Scan& scan) {
  if (!detail::check_scan(scan)) return {};
  const detail::ScanGrid grid = detail::grid_of(scan, {1, 1});
  auto rays = static_cast<double>(scan.detectors);
  const double farther = std::max(grid.center + 0.5, rays - 0.5 - grid.center);
  if (farther > 2 * rays / 3 && detail::is_whole_turn(scan.angles)) rays = 2 * farther;
  double width = rays * grid.ray_spacing();
  if (grid.fan()) width /= std::hypot(1.0, width * grid.pixel_size / (2 * grid.source_to_axis));
  const auto side = static_cast<std::size_t>(std::max(1.0, std::round(width)));
  return {side, side};
}

}  // namespace mlbpgd
