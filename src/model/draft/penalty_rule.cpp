#include "model/draft/penalty_rule.hpp"

#include <algorithm>
#include <cmath>

namespace mlbpgd::detail {
namespace {

// The forms below follow from scaling. The factors and powers were fitted: docs/method.md says how.
constexpr double typical_width = 1.5;
constexpr double typical_passed_noise = 0.035;
constexpr double typical_photons = 100;
constexpr double typical_contrast = 3;

constexpr double haze_power = 0.85;
/// Rays pass coarse detail far better than a haze does.
constexpr double ray_haze_power = 0.62;
/// On each axis: that of a blur of half a pixel. Less blur calls for no more smoothing.
constexpr double most_passed_noise = 0.55;
constexpr double weight_haze_power = 0.71;
/// The hazier a PSF, the less well it is known.
constexpr double compact_haze = 2;
constexpr double caution_power = 0.12;
constexpr double strength_factor = 0.396;
constexpr double width_power = 1.15;
constexpr double contrast_power = 0.0728;
constexpr double unit_factor = 0.0696;
constexpr double photons_power = 0.117;
constexpr double unit_contrast_power = -0.203;
/// A penalty that grows linearly smooths more, for each step in weight, than a quadratic one.
constexpr double weight_power = 0.7;

constexpr int most_iterations = 100;
constexpr double typical_tolerance = 6e-4;
constexpr double tolerance_growth = 0.1;

}  // namespace

double PenaltyRule::passed_noise() const {
  const double passed =
      optics_.energy * std::pow(optics_.haze, optics_.rays ? ray_haze_power : haze_power);
  return std::min(passed, std::pow(most_passed_noise, optics_.axes));
}

double PenaltyRule::automatic_weight(double contrast) const {
  return std::pow(6, 3 - optics_.axes) * std::pow(optics_.width / typical_width, 3) /
         std::pow(optics_.haze, weight_haze_power) / contrast;
}

PenaltyRule::Scales PenaltyRule::scales(const Light& light, double weight) const {
  const double strength = strength_factor * light.gain * passed_noise() *
                          std::pow(optics_.width / typical_width, width_power);
  const double photons = light.level / light.gain / typical_photons;
  const double contrast = light.contrast / typical_contrast;
  const double doubt = optics_.rays ? 1 : std::max(optics_.haze / compact_haze, 1.0);
  return {strength * std::pow(doubt, caution_power) * std::pow(contrast, contrast_power) *
              std::pow(weight / automatic_weight(light.contrast), weight_power),
          std::sqrt(unit_factor * strength * light.level * std::pow(photons, photons_power) *
                    std::pow(contrast, unit_contrast_power))};
}

// Under a wide PSF, a change in the image shows less in the objective.
StoppingRule PenaltyRule::stop() const {
  const double share = std::min(passed_noise() / typical_passed_noise, 1.0);
  return {most_iterations, typical_tolerance * std::sqrt(share), {}, tolerance_growth};
}

}  // namespace mlbpgd::detail
