#include "deconvolution/psf/neighbours.hpp"

#include <algorithm>
#include <cmath>

namespace mlbpgd::detail {
namespace {

/// Anything fainter, or nearer in FWHMs, may be the PSF's own rings and lobes. If it is not, the
/// other points outvote it.
constexpr double least_brightness = 0.05;
constexpr double least_distance = 1.5;

/// The inner half of its aperture, or more if it is brighter, as far as that is nearer to it than
/// to the middle.
void mask(const PerAxis& place, double brightness, const Covariance& spot, const Ruler& lateral,
          const Aperture& aperture, const View<float>& stamp) {
  const PerAxis middle = middle_of(stamp.shape());
  const double in_focus = 2 * std::pow(std::max(brightness, 1.0), 0.25);
  for (std::size_t plane = 0; plane < stamp.shape()[0]; ++plane) {
    const PerAxis centre{static_cast<double>(plane), place[1], place[2]};
    const double defocus = std::abs(centre[0] - place[0]);
    if (defocus > middle[0] + 1) continue;
    const double radius = in_focus + (aperture.radius(defocus) - aperture.radius(0)) / 2;
    const PerAxis reach{0, radius * fwhm_along(spot, 1), radius * fwhm_along(spot, 2)};
    for_positions(box_around(centre, reach, stamp.shape()), [&](const Index& at) {
      const double squared = lateral.squared(place_of(at), centre);
      if (squared < std::min(radius * radius, lateral.squared(place_of(at), middle))) {
        stamp(at[0], at[1], at[2]) = NAN;
      }
    });
  }
}

/// The background was fitted to a ring that the neighbours lifted; what is left of it shows by how
/// much.
void relevel(const Stamps::Plane& known, const Ruler& lateral, const View<float>& plane) {
  const PerAxis middle = middle_of(plane.shape());
  const float clip = 3 * std::sqrt(known.variance);
  double sum = 0;
  double ring = 0;
  double disc = 0;
  for_elements(plane, [&](const Index& at, float value) {
    if (!(std::abs(value) < clip)) return;
    const bool outside = lateral.squared(place_of(at), middle) > known.radius * known.radius;
    ++(outside ? ring : disc);
    sum += outside ? value : 0;
  });
  if (4 * ring <= disc) return;
  const auto level = static_cast<float>(sum / ring);
  for_elements(plane, [level](const Index& /*at*/, float& value) { value -= level; });
}

}  // namespace

void mask_neighbours(const Selection& selection, const Aperture& aperture, const Stamps& stamps,
                     Team& team) {
  const Ruler lateral = Ruler::lateral(selection.shape);
  team.run(stamps.count, [&](std::size_t i, std::size_t /*worker*/) {
    const Spot& point = selection.points[i];
    for (const Peak& peak : selection.neighbours) {
      if (peak.height < least_brightness * point.height) break;
      if (lateral.squared(peak.place, point.centre) < least_distance * least_distance) continue;
      PerAxis place = middle_of(stamps.shape);
      for (std::size_t axis = 0; axis < max_rank; ++axis) {
        place[axis] += peak.place[axis] - point.centre[axis];
      }
      mask(place, peak.height / point.height, selection.shape, lateral, aperture,
           {stamps.stamp(i), stamps.shape});
    }
    const Shape flat{1, stamps.shape[1], stamps.shape[2]};
    for (std::size_t plane = 0; plane < stamps.shape[0]; ++plane) {
      relevel(stamps.plane(i, plane), lateral, {stamps.stamp(i) + plane * flat.size(), flat});
    }
  });
}

}  // namespace mlbpgd::detail
