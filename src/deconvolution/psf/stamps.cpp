#include "deconvolution/psf/stamps.hpp"

#include <algorithm>
#include <cmath>
#include <new>
#include <utility>

#include "deconvolution/psf/axis_filter.hpp"
#include "deconvolution/psf/quadrature.hpp"

namespace mlbpgd::detail {
namespace {

// In FWHMs. A star's wings hold under 1% of its light beyond the first. The cone of a widefield
// microscope widens by 3.5 lateral FWHMs for each axial one, and its faint rim by more.
constexpr double wing_radius = 5;
constexpr double cone_slope = 4;
constexpr double axial_reach = 4;

constexpr double ring_width = Aperture::ring_width;
constexpr int interpolation_radius = 5;
constexpr std::size_t most_points = 100;
/// Large stamps are limited to this many voxels in all, but not to fewer than a median needs.
constexpr std::size_t most_voxels = std::size_t{1} << 24;
constexpr std::size_t least_points = 5;

/// How far from any of the points the image goes on.
PerAxis room_around(const Selection& selection, const Shape& image) {
  PerAxis room{};
  for (std::size_t i = 0; i < selection.count; ++i) {
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const double centre = std::round(selection.points[i].centre[axis]);
      room[axis] = std::max({room[axis], centre, static_cast<double>(image[axis] - 1) - centre});
    }
  }
  return room;
}

std::size_t odd_extent(double reach) { return 2 * static_cast<std::size_t>(std::ceil(reach)) + 1; }

class StampCutter {
 public:
  StampCutter(const Field& field, const Selection& selection, const Aperture& aperture,
              Arena& arena)
      : field_(field),
        selection_(selection),
        aperture_(aperture),
        lateral_(Ruler::lateral(selection.shape)),
        margins_{field.values.shape()[0] > 1 ? std::size_t{interpolation_radius} : 0,
                 interpolation_radius, interpolation_radius},
        padded_{aperture.box[0] + 2 * margins_[0], aperture.box[1] + 2 * margins_[1],
                aperture.box[2] + 2 * margins_[2]},
        ring_(4096, arena),
        block_(arena.take<float>(padded_.size())),
        spare_(arena.take<float>(padded_.size())) {}

  /// Returns the height by which the stamp was divided.
  double cut(const Spot& point, const View<float>& stamp, Stamps::Plane* planes) {
    copy_without_background(point, planes);
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (margins_[axis] == 0) continue;
      const double shift = point.centre[axis] - std::round(point.centre[axis]);
      const AxisFilter filter = AxisFilter::interpolating(shift, interpolation_radius);
      for (std::size_t plane = margins_[0]; plane < padded_[0] - margins_[0]; ++plane) {
        filter.apply(block_, padded_, axis, plane, spare_);
      }
      std::swap(block_, spare_);
    }
    const auto centred = View<const float>(block_, padded_).crop(margins_, stamp.shape());
    const double height = height_of(centred);
    copy_known(point, planes, centred, static_cast<float>(1 / height), stamp);
    for (std::size_t plane = 0; plane < stamp.shape()[0]; ++plane) {
      planes[plane].variance /= static_cast<float>(height * height);
    }
    return height * point.height;
  }

 private:
  /// Where index 0 of a box about the point lies in the image.
  static std::ptrdiff_t start(const Spot& point, const Shape& box, std::size_t axis) {
    return std::lround(point.centre[axis]) - static_cast<std::ptrdiff_t>(box[axis] / 2);
  }

  std::size_t inside(std::ptrdiff_t index, std::size_t axis) const {
    const auto last = static_cast<std::ptrdiff_t>(field_.values.shape()[axis]) - 1;
    return static_cast<std::size_t>(std::clamp<std::ptrdiff_t>(index, 0, last));
  }

  /// Each plane has its own, since lamps flicker and a bead's medium glows on one side only. A ring
  /// that lies mostly outside the image is drawn in.
  Background background_of(const Spot& point, std::size_t plane, double& radius) {
    const PerAxis centre{static_cast<double>(plane), point.centre[1], point.centre[2]};
    const double unit_area = fwhm_of_a_deviation * fwhm_of_a_deviation * half_turn *
                             std::sqrt(cofactor(selection_.shape, 0, 0));
    for (radius = aperture_.radius(centre[0] - point.centre[0]);; radius *= 0.85) {
      PerAxis reach = in_pixels(ring_width * radius, selection_.shape);
      reach[0] = 0;
      const Region box = box_around(centre, reach, field_.values.shape());
      const double each =
          ring_.gather(field_.values, box, centre, lateral_, radius, ring_width * radius);
      const double whole = unit_area * radius * radius * (ring_width * ring_width - 1);
      if (3 * each * static_cast<double>(ring_.count) > whole || radius < 1.5) break;
    }
    return ring_.count > 0 ? fit_background(ring_, field_.least_noise) : point.background;
  }

  /// In units of the point's height. Edges are repeated, so that interpolation sees no step.
  void copy_without_background(const Spot& point, Stamps::Plane* planes) {
    Background background;
    double radius = 0;
    std::size_t fitted = SIZE_MAX;
    float* out = block_;
    for (std::size_t i = 0; i < padded_[0]; ++i) {
      const std::size_t plane =
          inside(start(point, padded_, 0) + static_cast<std::ptrdiff_t>(i), 0);
      if (std::exchange(fitted, plane) != plane) background = background_of(point, plane, radius);
      if (i - margins_[0] < aperture_.box[0]) {
        planes[i - margins_[0]] = {
            static_cast<float>(std::pow(background.scatter / point.height, 2)),
            static_cast<float>(radius)};
      }
      const std::ptrdiff_t top = start(point, padded_, 1);
      const std::ptrdiff_t left = start(point, padded_, 2);
      const double scale = 1 / point.height;
      for_positions({{}, {1, padded_[1], padded_[2]}}, [&](const Index& at) {
        const std::size_t row = inside(top + static_cast<std::ptrdiff_t>(at[1]), 1);
        const std::size_t column = inside(left + static_cast<std::ptrdiff_t>(at[2]), 2);
        const double light = field_.values(plane, row, column) -
                             background.at(0, static_cast<double>(row) - point.centre[1],
                                           static_cast<double>(column) - point.centre[2]);
        *out++ = std::isnan(light) ? 0 : static_cast<float>(light * scale);
      });
    }
  }

  /// By the shape that all points share, so that their stamps agree.
  double height_of(const View<const float>& centred) const {
    const Ruler ruler(selection_.shape);
    const PerAxis middle = middle_of(centred.shape());
    double overlap = 0;
    double energy = 0;
    for_positions(box_around(middle, in_pixels(1.5, selection_.shape), centred.shape()),
                  [&](const Index& at) {
                    const double model =
                        std::exp(-gaussian_decay * ruler.squared(place_of(at), middle));
                    overlap += model * centred(at[0], at[1], at[2]);
                    energy += model * model;
                  });
    // A far brighter neighbour can lift the ring above the point.
    return std::max(overlap / energy, 0.5);
  }

  void copy_known(const Spot& point, const Stamps::Plane* planes, const View<const float>& centred,
                  float scale, const View<float>& stamp) const {
    const Shape& box = stamp.shape();
    const Shape& image = field_.values.shape();
    const PerAxis middle = middle_of(box);
    Index origin{};  // Wraps before the image's start.
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      origin[axis] = static_cast<std::size_t>(start(point, box, axis));
    }
    for (std::size_t plane = 0; plane < box[0]; ++plane) {
      const double radius = ring_width * planes[plane].radius;
      for_positions({{plane, 0, 0}, {1, box[1], box[2]}}, [&](const Index& at) {
        const Index from{origin[0] + plane, origin[1] + at[1], origin[2] + at[2]};
        const bool known = from[0] < image[0] && from[1] < image[1] && from[2] < image[2] &&
                           lateral_.squared(place_of(at), middle) <= radius * radius &&
                           !std::isnan(field_.values(from[0], from[1], from[2]));
        stamp(plane, at[1], at[2]) = known ? scale * centred(plane, at[1], at[2]) : NAN;
      });
    }
  }

  const Field& field_;
  const Selection& selection_;
  const Aperture& aperture_;
  Ruler lateral_;
  Index margins_;
  Shape padded_;
  Samples ring_;
  float* block_;
  float* spare_;
};

}  // namespace

Aperture::Aperture(const Selection& selection, const Shape& image)
    : box(image),
      focal_radius(wing_radius),
      axial_fwhm(std::max(fwhm_along(selection.shape, 0), 1.0)) {
  const PerAxis room = room_around(selection, image);
  const double planes = std::min(axial_reach * axial_fwhm, room[0]);
  PerAxis reach = in_pixels(radius(planes), selection.shape);
  reach[0] = planes;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    box[axis] = odd_extent(std::min(reach[axis], room[axis]));
  }
}

Aperture::Aperture(const Selection& selection, const Shape& image, const Shape& wanted)
    : Aperture(selection, image) {
  const PerAxis room = room_around(selection, image);
  const PerAxis half = middle_of(wanted);
  const PerAxis fwhm = in_pixels(1, selection.shape);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    box[axis] = odd_extent(std::min(std::max(half[axis], 2 * fwhm[axis]), room[axis]));
  }
  const double asked = std::min(half[1] / fwhm[1], half[2] / fwhm[2]);
  focal_radius += std::max(asked - radius(middle_of(box)[0]), 0.0);
  for (std::size_t axis = 1; axis < max_rank; ++axis) {
    const double ring = std::min(ring_width * focal_radius * fwhm[axis], room[axis]);
    box[axis] = std::max(box[axis], odd_extent(ring));
  }
}

double Aperture::radius(double planes) const {
  return focal_radius + cone_slope * std::abs(planes) / axial_fwhm;
}

Result<Stamps> cut_stamps(const Field& field, const Selection& selection, const Aperture& aperture,
                          Scratch& scratch) {
  Stamps stamps;
  stamps.shape = aperture.box;
  stamps.count = std::min(selection.count,
                          std::clamp(most_voxels / aperture.box.size(), least_points, most_points));
  Team& team = scratch.team();
  StampCutter* cutters = nullptr;
  const Status status = scratch.carve([&](Arena& arena) {
    stamps.values = arena.take<float>(stamps.count * stamps.shape.size());
    stamps.planes = arena.take<Stamps::Plane>(stamps.count * stamps.shape[0]);
    stamps.gains = arena.take<float>(stamps.count);
    cutters = arena.take<StampCutter>(team.size());
    for (std::size_t worker = 0; worker < team.size(); ++worker) {
      const StampCutter cutter(field, selection, aperture, arena);
      if (cutters != nullptr) new (cutters + worker) StampCutter(cutter);
    }
  });
  if (!status) return status;
  for (std::size_t i = 0; i < stamps.count; ++i) {
    stamps.gains[i] = static_cast<float>(selection.points[i].gain);
  }
  const double gain = quantile(stamps.gains, stamps.count, 0.5);
  team.run(stamps.count, [&](std::size_t i, std::size_t worker) {
    const double height = cutters[worker].cut(selection.points[i], {stamps.stamp(i), stamps.shape},
                                              &stamps.plane(i, 0));
    stamps.gains[i] = static_cast<float>(gain / height);
  });
  return stamps;
}

}  // namespace mlbpgd::detail
