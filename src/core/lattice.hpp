// Places spread evenly over a volume, for statistics that must not depend on how it is tiled.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/arena.hpp"
#include "core/volume.hpp"

namespace mlbpgd::detail {

inline Shape lattice_counts(const Shape& volume, const Index& pitches) {
  return {ceil_div(volume[0], pitches[0]), ceil_div(volume[1], pitches[1]),
          ceil_div(volume[2], pitches[2])};
}

/// The pitches, widened where the places lie densest until there are no more than `most`.
inline Index thinned(const Shape& volume, Index pitches, std::size_t most) {
  for (Shape counts; (counts = lattice_counts(volume, pitches)).size() > most;) {
    const std::size_t axis = counts[0] > std::max(counts[1], counts[2]) ? 0
                             : counts[1] > counts[2]                    ? 1
                                                                        : 2;
    pitches[axis] += ceil_div(pitches[axis], 8);
  }
  return pitches;
}

/// visit(position) for the multiples of the pitches that lie in a region.
template <class Visit>
void for_lattice(const Region& region, const Index& pitches, Visit&& visit) {
  Region multiples = region;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    multiples.origin[axis] = ceil_div(region.origin[axis], pitches[axis]);
    multiples.shape[axis] =
        ceil_div(region.origin[axis] + region.shape[axis], pitches[axis]) - multiples.origin[axis];
  }
  for_positions(multiples, [&](const Index& k) {
    visit(Index{k[0] * pitches[0], k[1] * pitches[1], k[2] * pitches[2]});
  });
}

/// Steps by the golden ratio, which fall evenly from 0 to 1 and keep in time with no period.
inline double golden_fraction(std::size_t step) {
  return std::fmod(static_cast<double>(step) * 0.6180339887498949, 1.0);
}

}  // namespace mlbpgd::detail
