// Of the proximal steps on slices and on cone beams.
#pragma once

namespace mlbpgd::detail::proximal {

/// That of a parallel beam with even views. A fan, or gaps, can raise it.
inline constexpr double usual_curvature = 1.15;
inline constexpr int first_rounds = 24;
inline constexpr int rounds_a_step = 12;
inline constexpr int most_tries = 3;
/// Slopes below this share of the penalty's threshold are rounded off, so that ramps do not become
/// stairs.
inline constexpr double rounding_share = 0.05;

}  // namespace mlbpgd::detail::proximal
