#include "model/nodes/spread.hpp"

#include <algorithm>
#include <cmath>

namespace mlbpgd::detail {
namespace {

double overlap_for_width(double width) { return width > 0 ? std::exp(-0.25 / width / width) : 0; }

}  // namespace

double footprint(const PerAxis& widths) {
  double pixels = 1;
  for (const double width : widths) pixels *= std::max(2 * std::sqrt(M_PI) * width, 1.0);
  return pixels;
}

double width_for_overlap(double overlap) {
  return overlap > 0 ? 0.5 / std::sqrt(-std::log(std::min(overlap, 1 - 1e-6))) : 0;
}

void Spread::blur_by(const Spread& kernel) {
  const bool sharp = energy == 1;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t along = projected && axis == 1 ? 2 : axis;
    const double width = kernel.widths[along] * pitch[along];
    widths[axis] = std::hypot(widths[axis], width);
    if (width == 0) continue;
    const int coarser = static_cast<int>(std::log2(std::max(pitch[along], 1.0)));
    halvings[axis] = std::max(halvings[axis], kernel.halvings[along] + coarser);
  }
  // A ray is as long as before, so more of its length lies within the blur.
  if (projected) haze = std::max(haze / std::max(2 * kernel.widths[2] * pitch[2], 1.0), 1.0);
  haze = std::max(haze, kernel.haze);
  energy = sharp ? kernel.energy : std::min(energy, 1 / (haze * footprint(widths)));
}

// The views' AᵀA add up, and with them their energies and their overlaps. What a view tells
// through its photon noise is in proportion to its light.
void Spread::merge(const Spread& view) {
  brightness += view.brightness;
  const double share = brightness > 0 ? view.brightness / brightness : 0;
  const double own_energy = (1 - share) * energy;
  const double added_energy = share * view.energy;
  energy = own_energy + added_energy;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    widths[axis] = width_for_overlap((own_energy * overlap_for_width(widths[axis]) +
                                      added_energy * overlap_for_width(view.widths[axis])) /
                                     energy);
    halvings[axis] = std::min(halvings[axis], view.halvings[axis]);
  }
  haze = (own_energy * haze + added_energy * view.haze) / energy;
  even = even && view.even;
  opaque = opaque || view.opaque;
  has_backgrounds = has_backgrounds || view.has_backgrounds;
  has_gaps = has_gaps || view.has_gaps;
  has_pattern = has_pattern || view.has_pattern;
}

}  // namespace mlbpgd::detail
