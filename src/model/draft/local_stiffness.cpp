#include "model/draft/local_stiffness.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// A PSF this many pixels wide passes next to nothing that the grid cannot hold.
constexpr double resolved_width = 2;

/// A pixel's neighbourhood is a bell this many PSF widths wide, but within these counts of pixels.
constexpr double neighbourhood_share = 0.393;
constexpr double least_neighbourhood = 1;
constexpr double most_neighbourhood = 12;
constexpr double widths_to_cut = 2.5;

/// A residual counts as missed detail beyond this many standard deviations: one pixel in a
/// thousand.
constexpr double significant_pull = 3.47;
constexpr double most_squared_pull = 8100;
constexpr double bending_for_pull = 2350;

// A stiffness is 2^height/(light·(floor + roughness)^power), where the roughness is the draft's
// mean square over the light. A power of 1 would be a Gaussian prior with the draft's own variance;
// less than that allows for the draft's errors. The constants were fitted with PenaltyRule's.
constexpr float least_light = 0.0311F;
constexpr float roughness_scale = 2.8F;
constexpr float bending_height = 1.93F;
constexpr float bending_floor = 0.0439F;
constexpr float bending_power = 0.617F;
constexpr float slope_height = 3.69F;
constexpr float slope_floor = 0.299F;
constexpr float slope_power = 0.778F;
constexpr float slope_photons_power = -0.03F;
/// A crest has no slope of its own, but must be free to rise.
constexpr float bending_in_slope = 0.147F;
/// Where the draft slopes far more than it bends, it is a smooth ramp, and is held to that.
constexpr float ramp_threshold = -0.571F;
constexpr float ramp_power = 1.18F;
// The coarser draft lacks detail, so it is left freer to bend.
constexpr float early_bending_height = -1.2F;
constexpr float early_slope_height = 0.916F;

/// The width of the PSF where it is sharpest, among the axes that it blurs, in the least pixels.
double least_width(const PerAxis& widths, const PerAxis& voxel) {
  double least = HUGE_VAL;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (widths[axis] > 0) least = std::min(least, widths[axis] * voxel[axis]);
  }
  return least < HUGE_VAL ? std::max(least, 1.0) : 1;
}

int long_axes(const Shape& grid) {
  return (grid[0] > 1 ? 1 : 0) + (grid[1] > 1 ? 1 : 0) + (grid[2] > 1 ? 1 : 0);
}

PerAxis neighbourhood(const PerAxis& widths) {
  PerAxis around{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    around[axis] =
        std::clamp(neighbourhood_share * widths[axis], least_neighbourhood, most_neighbourhood);
  }
  return around;
}

ConvolutionAxes blur_axes(const Shape& grid, const PerAxis& widths) {
  ConvolutionAxes axes;
  for (std::size_t index = 0; index < max_rank; ++index) {
    ConvolutionAxis& axis = axes[index];
    axis.extent = static_cast<std::ptrdiff_t>(grid[index]);
    axis.window = axis.whole();
    axis.lead = axis.trail =
        std::min<std::ptrdiff_t>(std::lround(widths_to_cut * widths[index]), axis.extent - 1);
  }
  return axes;
}

template <class T>
void write_bell(const ConvolutionAxes& axes, const PerAxis& widths, T* taps) {
  const View<T> kernel(taps, taps_of(axes));
  double sum = 0;
  for_elements(kernel, [&](const Index& at, T& tap) {
    double exponent = 0;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const auto distance = static_cast<std::ptrdiff_t>(at[axis]) - axes[axis].lead;
      exponent -= std::pow(static_cast<double>(distance) / widths[axis], 2) / 2;
    }
    tap = static_cast<T>(std::exp(exponent));
    sum += tap;
  });
  for_elements(kernel, [&](const Index& /*at*/, T& tap) { tap /= static_cast<T>(sum); });
}

MLBPGD_INLINE float binary_log(float value) { return 1.442695F * inline_log(value); }

}  // namespace

template <class T>
LocalStiffness<T>::LocalStiffness(Team& team, ModelLevels<T>& levels, const Spread& spread,
                                  const PerAxis& voxel, Arena& arena)
    : team_(team),
      levels_(levels),
      rule_({}),
      voxel_(voxel),
      even_(spread.compact() && spread.even),
      shows_image_(spread.shows_image),
      widths_(spread.widths) {
  while (detail_level_ + 1 < levels.size() && holds_detail(detail_level_ + 1)) ++detail_level_;
  for (std::size_t k = 0; k < blurs_.size() && detail_level_ + k < levels.size(); ++k) {
    const std::size_t level = detail_level_ + k;
    blurs_[k].emplace(team,
                      blur_axes(as_volume(levels[level].shape), neighbourhood(widths_on(level))),
                      true, arena);
    levels.graph().make_room(blurs_[k]->scratch_size(), taps_of(blurs_[k]->axes()).size());
  }
  Penalty<T>& finest = levels.model(0).penalty;
  finest.kind = PenaltyKind::adaptive;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    finest.axis_factors[axis] = 1 / (voxel[axis] * voxel[axis]);
  }
  for (std::size_t level = 1; level < levels.size(); ++level) {
    levels.model(level).penalty = levels.model(level - 1).penalty.coarsened(levels[level].shape);
  }
  set_spread(spread);
}

template <class T>
void LocalStiffness<T>::set_spread(const Spread& spread) {
  rule_ = PenaltyRule({least_width(spread.widths, voxel_), spread.energy, spread.haze,
                       long_axes(as_volume(levels_[0].shape)), spread.projected});
  for (std::size_t level = 0; level < levels_.size(); ++level)
    levels_.model(level).penalty.length = rule_.optics().width;
}

template <class T>
void LocalStiffness<T>::carve_scratch(Arena& arena) {
  for (std::size_t level = 0; level < levels_.size(); ++level) {
    const std::size_t size = levels_[level].space.size;
    codes_[level] = arena.take<StiffnessCode>(size);
    levels_.model(level).penalty.stiffness = codes_[level];
    levels_[level].nearly_quadratic = true;
    scalings_[level].attach(levels_[level], levels_.model(level),
                            even_ ? nullptr : arena.take<std::uint8_t>(size));
  }
}

template <class T>
PerAxis LocalStiffness<T>::widths_on(std::size_t level) const {
  PerAxis widths = widths_;
  for (std::size_t finer = 0; finer < level; ++finer) {
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (as_volume(levels_[finer].shape)[axis] != as_volume(levels_[finer + 1].shape)[axis])
        widths[axis] /= 2;
    }
  }
  return widths;
}

template <class T>
bool LocalStiffness<T>::holds_detail(std::size_t level) const {
  const PerAxis widths = widths_on(level);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const bool halved = as_volume(levels_[level].shape)[axis] != as_volume(levels_[0].shape)[axis];
    if (halved && widths[axis] < resolved_width) return false;
  }
  return true;
}

template <class T>
Status LocalStiffness<T>::prepare() {
  const Lineage<T> room = levels_.graph().lineage(0);
  T* taps = room.taps[0];
  for (std::size_t k = 0; k < blurs_.size() && blurs_[k]; ++k) {
    write_bell(blurs_[k]->axes(), neighbourhood(widths_on(detail_level_ + k)), taps);
    if (const Status status = blurs_[k]->prepare(taps, room.operator_scratch); !status)
      return status;
  }
  return {};
}

template <class T>
void LocalStiffness<T>::begin(const ImageFacts<T>& facts, double weight) {
  const PenaltyRule::Scales scales =
      rule_.scales({facts.level, facts.gain, facts.contrast}, weight);
  const StiffnessCode even = Stiffness::encode(0, -HUGE_VALF);
  for (std::size_t level = 0; level < levels_.size(); ++level) {
    Penalty<T>& penalty = levels_.model(level).penalty;
    penalty.weight = scales.weight;
    penalty.unit = scales.unit;
    fill_array(team_, codes_[level], levels_[level].space.size, even);
    scalings_[level].measure_coverage(facts);
  }
}

template <class T>
const T* LocalStiffness<T>::read_background(std::size_t level, Block block,
                                            const ImageFacts<T>& facts,
                                            BlockBuffer<T>& buffer) const {
  if (shows_image_) return levels_.model(level).read_background(block, buffer);
  return Bound<T>{nullptr, facts.background + facts.offset}.read(block, buffer);
}

// A faint star that the draft has flattened shows only in the data's pull on it, so that counts
// too.
template <class T>
void LocalStiffness<T>::measure_draft(std::size_t index, const ImageFacts<T>& facts) {
  Level<T>& level = levels_[index];
  LinearModel<T>& model = levels_.model(index);
  const double weight = std::exchange(model.penalty.weight, 0);
  model.gradient(level.x, level.spare);
  model.penalty.weight = weight;
  const PenaltyRule::Optics& optics = rule_.optics();
  const double variance = optics.energy * facts.gain;
  const auto per_variance = static_cast<T>(1 / variance);
  const auto threshold = static_cast<T>(significant_pull * significant_pull);
  const auto most = static_cast<T>(most_squared_pull);
  const auto as_bending = static_cast<T>(
      bending_for_pull * variance / std::pow(model.penalty.unit * optics.width * optics.width, 2));
  for_blocks(team_, level.space.size, [&](Block block) {
    T* bending = level.gradient + block.begin;
    AdaptivePenalty<T>::energies(model.penalty, level.x, block, bending,
                                 level.direction + block.begin);
    const T* pull = level.spare + block.begin;
    const T* light = model.prediction + block.begin;
    BlockBuffer<T> own_light;
    if (!shows_image_) {
      const T* x = level.x + block.begin;
      const T added = facts.background + facts.offset;
#pragma omp simd
      for (std::size_t i = 0; i < block.size; ++i) own_light[i] = std::abs(x[i] + added);
      light = own_light.data();
    }
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) {
      const T excess = pull[i] * pull[i] * light[i] * per_variance - threshold;
      bending[i] += as_bending * light[i] * std::min(std::max(excess, T{0}), most);
    }
  });
  Convolution<T>& blur = *blurs_[index - detail_level_];
  blur.forward(level.gradient, level.spare);
  blur.forward(level.direction, level.gradient);
}

template <class T>
void LocalStiffness<T>::adapt(std::size_t index, const ImageFacts<T>& facts) {
  measure_draft(index, facts);
  const Level<T>& level = levels_[index];
  const bool early = index > detail_level_;
  const auto hundreds_of_photons = static_cast<float>(facts.level / facts.gain / 100);
  const float bending_top = bending_height + (early ? early_bending_height : 0);
  const float slope_top = slope_height + (early ? early_slope_height : 0) +
                          slope_photons_power * std::log2(hundreds_of_photons);
  const auto per_level = static_cast<T>(1 / facts.level);
  for_blocks(team_, level.space.size, [&](Block block) {
    BlockBuffer<T> buffer;
    BlockBuffer<std::int32_t> codes;
    const T* background = read_background(index, block, facts, buffer);
    const T* draft = level.x + block.begin;
    const T* bendings = level.spare + block.begin;
    const T* slopes = level.gradient + block.begin;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) {
      const float light =
          std::abs(static_cast<float>((draft[i] + background[i]) * per_level)) + least_light;
      const float bending = std::abs(static_cast<float>(bendings[i])) * roughness_scale / light;
      const float slope = std::abs(static_cast<float>(slopes[i])) * roughness_scale / light;
      const float log_light = binary_log(light);
      const float log_bending = binary_log(bending_floor + bending);
      const float log_slope = binary_log(slope_floor + slope + bending_in_slope * bending);
      const float ramp =
          std::max(log_slope - binary_log(slope_floor + bending) + ramp_threshold, 0.0F);
      codes[i] = Stiffness::encode(
          bending_top - bending_power * log_bending + ramp_power * ramp - log_light,
          slope_top - slope_power * log_slope - log_light);
    }
    std::copy_n(codes.data(), block.size, codes_[index] + block.begin);
  });
}

template <class T>
void LocalStiffness<T>::copy_up_to(std::size_t level) {
  const View<const StiffnessCode> coarse(codes_[level + 1], as_volume(levels_[level + 1].shape));
  const View<StiffnessCode> fine(codes_[level], as_volume(levels_[level].shape));
  const auto under = [&](std::size_t axis, std::size_t index) {
    return coarse.shape()[axis] == fine.shape()[axis]
               ? index
               : std::min(index / 2, coarse.shape()[axis] - 1);
  };
  for_positions({{}, {fine.shape()[0], fine.shape()[1], 1}}, [&](const Index& at) {
    const StiffnessCode* from = &coarse(under(0, at[0]), under(1, at[1]), 0);
    StiffnessCode* to = &fine(at[0], at[1], 0);
    const std::size_t count = coarse.shape()[2];
    if (count == fine.shape()[2]) return void(std::copy_n(from, count, to));
    for (std::size_t j = 0; j < count; ++j) to[2 * j] = to[2 * j + 1] = from[j];
    to[fine.shape()[2] - 1] = from[count - 1];
  });
}

template <class T>
void LocalStiffness<T>::copy_down() {
  // The map is as smooth as the PSF, so samples of it will do.
  for (std::size_t level = 1; level < levels_.size(); ++level) {
    const View<const StiffnessCode> fine(codes_[level - 1], as_volume(levels_[level - 1].shape));
    const Shape coarse = as_volume(levels_[level].shape);
    Index first{};
    Strides strides = fine.strides();
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (coarse[axis] == fine.shape()[axis]) continue;
      first[axis] = 1;
      strides[axis] *= 2;
    }
    copy_view<StiffnessCode>(team_, {&fine(first[0], first[1], first[2]), coarse, strides},
                             {codes_[level], coarse});
  }
}

MLBPGD_INSTANTIATE_CLASS(LocalStiffness)

}  // namespace mlbpgd::detail
