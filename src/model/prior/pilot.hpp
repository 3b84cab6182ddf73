// The pilot: the data seen through the PSF's matched filter. It is linear in the data, so what is
// read from it changes smoothly with the data, and turns with it.
#pragma once

#include "model/frame.hpp"
#include "model/linear_model.hpp"
#include "model/nodes/spread.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// Where less of a pixel's light than this is measured, the pilot fades into the flat image.
inline constexpr float least_pilot_coverage = 0.02F;

/// Leaves the pilot in the level's x: Richardson–Lucy's first step from a flat image. Leaves in its
/// gradient the coverage Aᵀ1, the share of each pixel's light that is measured. Overwrites the
/// other arrays.
template <class T>
void make_pilot(Level<T>& level, LinearModel<T>& model, const Spread& spread,
                const ImageFacts<T>& facts);

}  // namespace mlbpgd::detail
