#include "model/noise.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Fewer patches than this leave the gain uncertain by over a tenth.
constexpr std::size_t few_patches = 16;
/// In a plane; a line's patches have fewer, but only its order of magnitude matters.
constexpr double differences_in_patch = 64;
/// So many blocks of values leave it uncertain by under 1%, even if few of each are usable.
constexpr std::size_t most_sparse_blocks = 1200;

/// The most that noise can correlate if only neighbours share it, as after averaging pairs.
constexpr double most_correlation = 0.5;
/// Detail that a narrow blur lets through passes for this much while it adds a tenth to the noise.
constexpr double least_correlation = 0.08;
/// A third of the way from pairs to the smoothest of data, at which the estimate ends: 0.62.
constexpr double smooth_correlation = 0.54;
/// On both axes, this leaves the finest detail under a tenth of the noise.
constexpr double hiding_correlation = 1.0 / 3;

/// A PSF is trusted to be no narrower than this share of its stated width. One that is wider than
/// the next figure then makes any scene's finest detail correlate by more than most_correlation.
constexpr double trusted_width = 0.75;
constexpr double least_blurring_width = 0.95;

/// Under one line, hardly a patch of noise has ten times the variance of the calmest tenth.
constexpr double rough_ratio = 10;
/// Noise with the longest of tails makes a twentieth of the patches rough and even. From twice to
/// four times that share, they come to count as noise that the line has missed.
constexpr double least_rough_share = 0.1;
/// The darkest pixel in a patch of white noise lies 2.5 deviations deep, and seldom this deep.
constexpr double noise_depth = 3.5;

/// Denoisers and lossy coders aim to stay 40 dB below the peak, and a picture's peak is about four
/// standard deviations of its detail. What they have wiped is known no better than that.
constexpr double least_processed_error = 4 * 0.01;

/// Third differences of noise whose neighbours correlate by ρ do so by (26ρ − 15)/(20 − 30ρ).
/// This is the inverse, continued as a line where ρ is below 0.
double correlation_for(double of_differences) {
  return (15 + 20 * of_differences) / (26 + 30 * std::max(of_differences, -0.75));
}

/// How third differences correlate when a bell of this width blurs white noise, the roughest scene.
double blurred_covariance(double width) {
  const auto at_lag = [width](double lag) {
    double sum = 0;
    lag -= 3;
    for (const double tap : {-1, 6, -15, 20, -15, 6, -1}) {
      sum += tap * std::exp(-std::pow(lag++ / width, 2) / 4);
    }
    return sum;
  };
  return at_lag(1) / at_lag(0);
}

/// A weighted mean of the patches' covariances along one axis.
struct Covariance {
  double weights = 0;
  double squared_weights = 0;
  double sum = 0;
  double squares = 0;

  void add(double value, double weight) {
    if (std::isnan(value)) return;
    weights += weight;
    squared_weights += weight * weight;
    sum += weight * value;
    squares += weight * value * value;
  }
  double mean() const { return sum / weights; }
  /// Student's, which has no bound for three patches or fewer.
  double error() const {
    const double spare = weights * weights / squared_weights - 3;
    return spare > 0 ? std::sqrt(std::abs(squares / weights - mean() * mean()) / spare) : HUGE_VAL;
  }
};

/// With `only_even`, faint stars and hot pixels are left out as well as those far off the line.
std::array<Covariance, max_rank> covariances_of(const NoisePatches& patches, const NoiseLine& line,
                                                bool only_even) {
  std::array<Covariance, max_rank> sums;
  for (const NoisePatch& patch : patches) {
    const double ratio = line.ratio(patch);
    // A lone photon at a patch's rim has the full ratio, but is seen by too few differences.
    const double photons = differences_in_patch * (patch.level - line.offset) / line.gain;
    const double weight = line.weight(ratio) * ratio * photons / (photons + 1) *
                          (only_even ? patch.evenness.value() : 1);
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      sums[axis].add(patch.covariance[axis].value(), weight);
    }
  }
  return sums;
}

/// Of the noise of the pixels that are compared, as far as chance and the scene do not explain it.
PerAxis correlations_of(const NoisePatches& patches,
                        const std::array<Covariance, max_rank>& covariances) {
  PerAxis correlations{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const auto of_noise = [&](double covariance) {
      return patches.runs_along(axis) ? correlation_for(covariance) : covariance;
    };
    const Covariance& seen = covariances[axis];
    const double estimate = of_noise(seen.mean());
    if (!(estimate > 0)) continue;
    const double chance = estimate - of_noise(seen.mean() - noise_significance * seen.error());
    correlations[axis] = beyond_doubt(estimate, std::max(chance, least_correlation));
  }
  return correlations;
}

/// Noise of n photons reaches only √n deviations below its mean, and has a skewness of 1/√n. The
/// darkest pixels tell that even where an offset hides n; a scene can only make them darker.
double skew_of(const NoisePatches& patches, const NoiseLine& line) {
  constexpr double normal_depth = 2.5;
  double depths = 0;
  double weights = 0;
  for (const NoisePatch& patch : patches) {
    const double weight = line.weight(line.ratio(patch));
    depths +=
        weight * std::min((patch.level - patch.least) / std::sqrt(patch.variance), noise_depth);
    weights += weight;
  }
  return depths > 0 ? std::max(weights / depths - 1 / normal_depth, 0.0) : 0;
}

/// How much a patch's detail looks like noise, and so like nothing that came through a blur.
double noisiness(const NoisePatches& patches, const NoisePatch& patch) {
  double likeness = patch.evenness.value();
  for (std::size_t axis = 0; axis < max_rank && likeness > 0; ++axis) {
    if (!patches.runs_along(axis)) continue;
    // It fades out from the correlation that hides noise to the most that neighbours can share.
    const double shared = correlation_for(patch.covariance[axis].value());
    const double room = (most_correlation - shared) / (most_correlation - hiding_correlation);
    likeness *= room > 0 ? std::min(room, 1.0) : 0;
  }
  return likeness;
}

/// Means over the patches of noise, however unevenly they share it.
struct Overall {
  double variance = 0;
  double level = 0;
  /// Of the variance against the level.
  double slope = 0;
  /// The variance of the levels of all patches.
  double detail = 0;
};

std::optional<Overall> overall_of(const NoisePatches& patches) {
  const auto count = static_cast<double>(patches.size());
  const double mean = patches.mean_level();
  double weights = 0;
  double variances = 0;
  double lights = 0;
  double squares = 0;
  double products = 0;
  double detail = 0;
  for (const NoisePatch& patch : patches) {
    const double weight = noisiness(patches, patch);
    const double light = patch.level - mean;
    weights += weight;
    variances += weight * patch.variance;
    lights += weight * light;
    squares += weight * light * light;
    products += weight * light * patch.variance;
    detail += light * light;
  }
  if (!(weights > 0)) return {};
  const double light = lights / weights;
  return Overall{variances / weights, mean + light,
                 (products - light * variances) / (squares - light * lights), detail / count};
}

struct Roughness {
  /// From 0 to 1: how surely there is noise far above the calmest patches.
  double certainty = 0;
  /// Whether the light in most calm patches varies by more than their noise. Light that varies
  /// brings noise with it, so theirs was taken out.
  bool calm_is_mottled = false;
};

Roughness roughness_of(const NoisePatches& patches, const NoiseLine& line) {
  NoisePatch* first = patches.begin();
  NoisePatch* end = gather_even(first, patches.end());
  if (static_cast<std::size_t>(end - first) < few_patches) return {};
  NoisePatch* tenth = first + (end - first) / 10;
  rank_by_gain(first, tenth, end, line.offset);
  const double limit = rough_ratio * line.ratio(*tenth);
  double rough = 0;
  double mottled = 0;
  std::for_each(first, end, [&](const NoisePatch& patch) {
    // A patch turns rough within a third of the limit, which is its own scatter.
    const double beyond = std::clamp(0.5 + 1.5 * (line.ratio(patch) / limit - 1), 0.0, 1.0);
    if (beyond > 0) rough += beyond * noisiness(patches, patch);
    const bool deep = patch.level - patch.least > noise_depth * std::sqrt(patch.variance);
    mottled += deep ? 1 - beyond : beyond - 1;
  });
  const double share = rough / static_cast<double>(patches.size());
  return {std::clamp(share / least_rough_share - 1, 0.0, 1.0), mottled > 0};
}

}  // namespace

template <class Test>
bool NoiseMeter::on_all_axes(Test test) const {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (patches_.runs_along(axis) && !test(axis)) return false;
  }
  return true;
}

bool NoiseMeter::is_blurred(std::size_t axis) const {
  return widths_[axis] >= least_blurring_width * static_cast<double>(patches_.steps()[axis]);
}

void NoiseMeter::begin(bool zeros_are_gaps) {
  finest_gain_ = 0;
  skew_ = 0;
  smoothed_ = false;
  leftover_ = 0;
  patches_.reset({1, 1, 1}, zeros_are_gaps);
}

bool NoiseMeter::is_mostly_gaps() const {
  const NoisePatches::Tally& tally = patches_.tally();
  return std::size_t{tally.varied} + tally.constant < few_patches && tally.varied < tally.thin;
}

Noise NoiseMeter::result(double expected, double highest, double margin) {
  const bool finest = patches_.steps() == Index{1, 1, 1};
  if (finest) noise_ = {0, expected, 0};
  correlations_ = {};
  patches_.finish(expected);
  const std::size_t count = patches_.size();
  // A few marks on a constant ground that are not counts of photons were drawn, and not measured.
  const NoisePatches::Tally& tally = patches_.tally();
  const bool drawn =
      tally.has_fractions && count < few_patches && std::size_t{2} * tally.constant >= count;
  if (count == 0 || drawn) return noise_;

  const bool blurred = on_all_axes([&](std::size_t axis) { return is_blurred(axis); });
  const Leak leak = sharp_ ? Leak::most : blurred || !finest ? Leak::slight : Leak::some;
  const NoiseLine line = fit_noise_line(patches_, {expected, highest, margin}, leak);
  // Without any blur, as in a sinogram, edges are everywhere, and the caller allows for them.
  const bool only_even = widths_ != PerAxis{};
  if (!sharp_) correlations_ = correlations_of(patches_, covariances_of(patches_, line, only_even));
  if (finest) {
    judge_finest(line);
  } else {
    judge_widened(line, expected);
  }
  return noise_;
}

void NoiseMeter::judge_finest(const NoiseLine& line) {
  finest_gain_ = line.gain;
  finest_offset_ = line.offset;
  skew_ = skew_of(patches_, line);
  noise_ = {line.gain, line.offset, 0};
  if (sharp_) return;
  // Correlation moves power from the finest detail to the coarse detail that is restored.
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const double shared = std::min(correlations_[axis], most_correlation);
    noise_.gain *= (1 + 2 * shared) / (patches_.runs_along(axis) ? 1 - 1.5 * shared : 1);
    noise_.correlation = std::max(noise_.correlation, shared);
  }
  if (!on_all_axes([&](std::size_t axis) { return is_blurred(axis); })) return;

  // All patches count here, since JPEG's detail is that of a few pixels, at the edges of its
  // blocks.
  const std::array<Covariance, max_rank> seen = covariances_of(patches_, line, false);
  const PerAxis shared = correlations_of(patches_, seen);
  // A frame with a blank border was shifted or turned, which explains what neighbours share.
  const double hiding = patches_.zeros_are_gaps() ? smooth_correlation : hiding_correlation;
  double excess = 0;
  const bool correlated = on_all_axes([&](std::size_t axis) {
    excess += correlation_for(seen[axis].mean()) - hiding;
    return shared[axis] > 0;
  });
  smoothed_ = correlated && excess > 0;
  const Roughness roughness = roughness_of(patches_, line);
  const std::optional<Overall> all = roughness.certainty > 0 ? overall_of(patches_) : std::nullopt;
  if (!all) return;
  // The line has settled on the calm patches alone, as on an EMCCD's dark ground.
  const double steep = all->slope > 0 ? all->level - all->variance / all->slope : line.offset;
  const double own = noise_.gain * (all->level - line.offset);
  noise_.offset +=
      roughness.certainty * (std::clamp(steep, line.offset, line.highest) - line.offset);
  noise_.gain = (own + roughness.certainty * std::max(all->variance - own, 0.0)) /
                (all->level - noise_.offset);
  if (roughness.calm_is_mottled) leftover_ = all->variance;
}

void NoiseMeter::judge_widened(const NoiseLine& line, double expected) {
  const Index& steps = patches_.steps();
  // What is as smooth as the blur would make it may be the scene, in data that has no noise.
  const std::array<Covariance, max_rank> seen = covariances_of(patches_, line, false);
  const bool is_noise = on_all_axes([&](std::size_t axis) {
    const double width = trusted_width * widths_[axis] / static_cast<double>(steps[axis]);
    return steps[axis] == 1 || seen[axis].mean() < blurred_covariance(width);
  });
  // Noise that at most four pixels share grows no more than fourfold with the step; a scene that
  // leaks through a PSF with hard edges does.
  const std::optional<Overall> all = overall_of(patches_);
  const bool wiped = all && all->variance < 4 * leftover_;
  if (!is_noise && !wiped) return;
  noise_.hidden = smoothed_ || wiped;
  const double level = patches_.mean_level();
  // If only neighbours share their noise, the finest detail has told its gain. A wider step then
  // finds at most four times as much on each axis; an eighth more is left for chance.
  double shareable = finest_gain_ * (level - finest_offset_);
  for (const std::size_t step : steps) shareable *= step > 1 ? 4.5 : 1;
  if (!wiped && line.gain * (level - line.offset) > shareable) {
    noise_ = {line.gain, line.offset, most_correlation, noise_.hidden};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      // Enlarging leaves the spectrum level below a third of the band, and smoothing lets it rise
      // to 1 + 2ρ. The power at that third is within a factor of 2 of both.
      const double shared = std::min(correlations_[axis], most_correlation);
      const bool widened = steps[axis] > 1;
      noise_.gain *= static_cast<double>(steps[axis]) * (1 + (widened ? 1 : 2) * shared) /
                     (patches_.runs_along(axis) ? 1 - 1.5 * shared : 1);
      // The correlation of neighbours, if it falls off as a bell does.
      const double power = 1 / std::pow(static_cast<double>(steps[axis]), 2);
      noise_.correlation = std::max(noise_.correlation, std::pow(shared, power));
    }
  } else if (all && noise_.hidden) {
    // Processing of the usual strength leaves from half to all of the noise at this step. What is
    // left says nothing of how the noise grew with the light.
    const double least = wiped ? least_processed_error * least_processed_error * all->detail : 0;
    const double variance = std::max(1.5 * all->variance, least);
    if (wiped || variance > noise_.gain * (all->level - noise_.offset)) {
      noise_ = {variance / (all->level - expected), expected, noise_.correlation, noise_.hidden};
    }
  }
}

bool NoiseMeter::widen() {
  Index steps = patches_.steps();
  const bool suspect = steps == Index{1, 1, 1} && (smoothed_ || leftover_ > 0);
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if ((suspect || correlations_[axis] > smooth_correlation) && patches_.runs_along(axis) &&
        is_blurred(axis) && patches_.fits(axis, 2 * steps[axis])) {
      steps[axis] *= 2;
    }
  }
  if (steps == patches_.steps()) return false;
  patches_.reset(steps, patches_.zeros_are_gaps());
  return true;
}

template <class T>
void SparseNoiseMeter::add(const Measurements<T>& data, double lift) {
  const std::size_t size = data.grid.size();
  const std::size_t pitch = std::max(block_size, size / most_sparse_blocks);
  for (std::size_t begin = 0; begin < size; begin += pitch) {
    BlockBuffer<T> buffer;
    const Block block{begin, std::min(block_size, size - begin)};
    const T* values = data.read(block, buffer);
    std::array<std::size_t, 3> last{};
    for (std::size_t i = 0, seen = 0; i < block.size; ++i) {
      if (!std::isfinite(values[i])) continue;
      last = {last[1], last[2], i};
      if (++seen < last.size()) continue;
      const double share =
          static_cast<double>(last[1] - last[0]) / static_cast<double>(i - last[0]);
      const double middle = values[last[1]];
      const double line = (1 - share) * values[last[0]] + share * values[i];
      const double variances = 1 + share * share + (1 - share) * (1 - share);
      const double deviations =
          std::abs(middle - line) / std::sqrt(variances * ((middle + line) / 2 + lift));
      if (!std::isfinite(deviations)) continue;
      sum_ += std::sqrt(deviations);
      ++count_;
    }
  }
}

double SparseNoiseMeter::gain() const {
  return count_ > 0 ? std::pow(sum_ / count_ / mean_root_of_noise, 4) : 0;
}

#define INSTANTIATE(T) template void SparseNoiseMeter::add(const Measurements<T>&, double);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
