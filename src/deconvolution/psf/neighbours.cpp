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
  });
}

}  // namespace mlbpgd::detail
