#include "model/prior/penalty_rule.hpp"

#include <algorithm>
#include <cmath>

namespace mlbpgd::detail {
namespace {

/// The pilot is never sharper than this, which is the width of [1 2 1]/4.
constexpr double least_length = 0.7;

/// Under a Gaussian blur, a quadratic penalty of 0.09 leaves a spot as high as it is in the data.
/// Two thirds of that allows for few photons, where a spot's own noise weighs its counts down.
constexpr double linear_stiffness = 0.06;

/// Rays and joined views show no spot whose height could be kept. Their error is least about where
/// a blurred image's is, at so many times the stiffness that keeps it.
constexpr double indirect_stiffness = 2.5;

// Options::smoothing is on the scale of a plain penalty on curvature, and releases share it. These
// define that scale, and do not touch a default result.
constexpr double typical_weight = 0.5;
constexpr double typical_width = 1.5;
constexpr double weight_for_each_axis = 6;
constexpr double weight_haze_power = 0.71;
constexpr double weight_power = 0.7;

// As shares of what the noise does to the objective and to the image. About ten more iterations'
// worth of either is then still to come, which leaves the image within half of its noise.
constexpr double settled_decrease = 4e-3;
constexpr double settled_move = 0.08;

}  // namespace

PriorConstants& prior_constants() {
  static PriorConstants constants;
  return constants;
}

PenaltyRule::PenaltyRule(const Spread& spread, const Shape& grid, const PerAxis& voxel)
    : haze_(spread.haze), pixels_(static_cast<double>(grid.size())) {
  double least = HUGE_VAL;
  PerAxis pilot{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (grid[axis] == 1) continue;
    ++axes_;
    lengths_[axis] = std::max(spread.widths[axis], least_length / voxel[axis]);
    pilot[axis] = std::max(spread.widths[axis], least_length);
    if (spread.widths[axis] > 0) least = std::min(least, spread.widths[axis] * voxel[axis]);
  }
  if (spread.projected || spread.joined) indirect_ = indirect_stiffness;
  has_missing_cone_ = axes_ == 3 && spread.widths[0] > 0 && !spread.compact() && !spread.projected;
  if (least < HUGE_VAL) width_ = std::max(least, 1.0);
  energy_ = spread.energy * footprint(spread.widths) / footprint(pilot);
}

double PenaltyRule::automatic_weight() const {
  return typical_weight * std::pow(weight_for_each_axis, 2 - axes_) *
         std::pow(width_ / typical_width, 3) / std::pow(haze_, weight_haze_power);
}

double PenaltyRule::relative_stiffness(double weight) const {
  return std::pow(weight / automatic_weight(), weight_power);
}

PenaltyRule::Scales PenaltyRule::scales(const Light& light, double weight) const {
  const PriorConstants& constants = prior_constants();
  // The longer the noise's tail, the less a spot can be told from it, and the more linear the
  // result must be.
  const double caution = 1 + std::pow(light.skew / constants.tail, 2) * energy_;
  const double variance = light.gain * light.level * energy_ * caution;
  const double calm = linear_stiffness + (constants.stiffness - linear_stiffness) / caution;
  // More of a spot's height lies in its finest detail for each further axis, so the stiffness at
  // which it keeps that height halves.
  const double hazy = std::pow(haze_, constants.haze_power);
  const double stiffness =
      indirect_ * calm * std::exp2(2 - axes_) / hazy * relative_stiffness(weight);
  // The pull that holds an edge back is stiffness·unit, and stays in step with the noise's pull.
  const double unit = constants.edge * std::sqrt(variance) * hazy;
  const double entropy = has_missing_cone_ ? constants.entropy * light.level / (unit * unit) : 0;
  return {stiffness * unit * unit / light.level, unit, entropy, variance};
}

StoppingRule PenaltyRule::stop(const Light& light, StepRule steps) const {
  StoppingRule rule = unsmoothed_stop;
  // Other steps are short even far from the minimum.
  if (steps != StepRule::conjugate) return rule;
  // Fitting the noise gains about `gain` for each spot that the frame can resolve. A haze leaves
  // the PSF's core 1/√haze of the light, and undoing that multiplies the noise in the image.
  const double fitted_noise = light.gain * pixels_ * energy_ * haze_;
  // The hazier the PSF, the more iterations are still to come.
  const double patience = std::sqrt(std::sqrt(haze_));
  rule.settled = {settled_decrease * fitted_noise / patience,
                  settled_move * std::sqrt(fitted_noise * light.level * haze_)};
  return rule;
}

}  // namespace mlbpgd::detail
