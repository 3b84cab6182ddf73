#include "model/prior/stiffness.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "model/penalty/byte_float.hpp"
#include "model/prior/local_mean.hpp"

namespace mlbpgd::detail {
namespace {

/// A feature of over 6 deviations speaks for itself. It fades out of the texture, so that one star
/// or edge does not relax the ground around it.
constexpr float plain_feature = 36;
/// In PSF widths. The mean over this reach holds 30 independent crests in a plane, so noise moves
/// it by a third; a wider one would not fit a tile's halo.
constexpr double texture_reach = 5;
/// The least share of the stiffness under clipped counts. Less changes no result, but slows it.
constexpr double least_clipped_share = 0.003;

/// The pilot on one block. The light is a share of the mean, and the squared crest and slope are
/// multiples of the noise's variance at that light.
template <class T>
struct PilotBlock {
  MLBPGD_INLINE PilotBlock(const Level<T>& level, const LinearModel<T>& model,
                           const AdaptivePenalty<T>& penalty, const ImageFacts<T>& facts,
                           double variance, Block block) {
    penalty.differences(level.x, block, slope.data(), crest.data());
    const T* added = model.background_image.values.empty()
                         ? Bound<T>{nullptr, facts.background + facts.offset}.read(block, light)
                         : model.read_background(block, light);
    // The squares weigh every measurement as one at the mean light.
    const T own_share = model.loss.loss == Loss::squares ? 0 : 1;
    const auto per_level = static_cast<T>(own_share / facts.level);
    const auto per_variance = static_cast<T>(1 / variance);
    const T* pilot = level.x + block.begin;
    const T* coverage = level.gradient + block.begin;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) {
      light[i] = std::max((pilot[i] + added[i]) * per_level, T{0}) + (1 - own_share + least_light);
      const T scale = std::min(std::max(T{coverage[i]}, T{0}), T{1}) * per_variance / light[i];
      const T concave = std::min(T{crest[i]}, T{0});
      crest[i] = scale * concave * concave;
      slope[i] *= scale;
    }
  }

  BlockBuffer<T> light;
  BlockBuffer<T> crest;
  BlockBuffer<T> slope;
};

}  // namespace

template <class T>
void read_stiffness(Level<T>& level, const LinearModel<T>& model, const AdaptivePenalty<T>& penalty,
                    const ImageFacts<T>& facts, double variance, std::uint8_t* codes) {
  Team& team = *level.space.team;
  const PriorConstants& constants = prior_constants();
  for_blocks(team, level.space.size, [&](Block block) {
    const PilotBlock<T> pilot(level, model, penalty, facts, variance, block);
    T* texture = level.spare + block.begin;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) {
      const T plain = (pilot.crest[i] + pilot.slope[i]) / plain_feature;
      texture[i] = pilot.crest[i] / (1 + plain * plain);
    }
  });
  PerAxis reaches = penalty.axis_factors;
  for (double& reach : reaches) reach = texture_reach * std::sqrt(reach);
  take_local_means(team, View<T>(level.spare, penalty.grid), reaches);

  for_blocks(team, level.space.size, [&](Block block) {
    const PilotBlock<T> pilot(level, model, penalty, facts, variance, block);
    const T* texture = level.spare + block.begin;
    const T ceiling = model.loss.ceiling;
    // Light that is clipped at many times the mean may rise as many times again, as a star's does,
    // and the penalty must not decide how far.
    const auto clipped_share = static_cast<float>(
        std::clamp(std::pow(facts.level / ceiling, 2), least_clipped_share, 1.0));
    BlockBuffer<T> buffer;
    const T* counts = std::isinf(ceiling) ? texture : model.data.read(block, buffer);
    const auto per_crest = static_cast<T>(std::pow(constants.crest, -2));
    const auto per_slope = static_cast<T>(std::pow(constants.slope, -2));
    const auto per_texture = static_cast<T>(1 / constants.texture);
    const auto power = static_cast<float>(constants.relief_power);
    const auto least = static_cast<float>(constants.textured_stiffness);
    BlockBuffer<std::int32_t> wide;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) {
      const auto evidence =
          static_cast<float>(pilot.crest[i] * per_crest + pilot.slope[i] * per_slope);
      const auto busy = static_cast<float>(texture[i] * per_texture);
      const float calm = 1 / (1 + busy * busy * busy * busy);
      const float relief =
          inline_exp(-power * inline_log(1 + evidence)) * (least + (1 - least) * calm);
      const float share = counts[i] >= ceiling ? clipped_share : 1;
      wide[i] = ByteFloat::encode(share * relief / static_cast<float>(pilot.light[i]));
    }
    std::copy_n(wide.data(), block.size, codes + block.begin);
  });
}

#define INSTANTIATE(T)                                                                      \
  template void read_stiffness(Level<T>&, const LinearModel<T>&, const AdaptivePenalty<T>&, \
                               const ImageFacts<T>&, double, std::uint8_t*);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
