// How stiffly the penalty holds each pixel: 1 in a calm image at the mean light.
//
// The stiffness is inverse to the light, as the loss's curvature is, so a faint spot is treated
// alike on any ground. It is relaxed where the pilot shows more than noise could: at a crest, on a
// slope, and throughout a texture, whose many faint crests add up.
#pragma once

#include <cstdint>

#include "model/linear_model.hpp"
#include "model/penalty/adaptive_penalty.hpp"
#include "model/prior/penalty_rule.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// Of the mean light. Where no photon came, the stiffness would be infinite, and the steps slow.
inline constexpr float least_light = 0.02F;

/// Writes ByteFloat codes. The level holds what make_pilot() left, and its scratch is overwritten.
/// The penalty has its axis factors. `variance` is as in PenaltyRule::Scales.
template <class T>
void read_stiffness(Level<T>& level, const LinearModel<T>& model, const AdaptivePenalty<T>& penalty,
                    const ImageFacts<T>& facts, double variance, std::uint8_t* codes);

}  // namespace mlbpgd::detail
