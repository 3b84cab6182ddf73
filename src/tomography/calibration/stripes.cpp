#include "tomography/calibration/stripes.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "core/simd.hpp"
#include "tomography/calibration/mean_view.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t least_size = 16;
constexpr std::size_t views_per_round = 96;
constexpr int sampled_rounds = 3;
/// A difference counts up to this many spreads from the typical one: more is a zinger or a passing
/// edge.
constexpr double counted_spreads = 8;
constexpr double least_ring_weight = 0.01;
/// In deviations of the offsets, and in detectors.
constexpr double kink_bend = 8;
constexpr std::size_t kink_reach = 2;
constexpr double lone_deviations = 6;
constexpr double usual_deviations = 3;
/// As a share of a detector's excess.
constexpr double faint_twin = 0.2;
/// Of the ratio of two roughnesses, times the root of the count of detectors: four standard errors.
constexpr double chance_excess = 9;
/// The lowest octile is a less exact measure than the median, and counts only if it is far lower.
constexpr double octile_slack = 1.5;

}  // namespace

template <class T>
void StripeFilter<T>::carve_scratch(std::size_t detectors, Arena& arena) {
  size_ = detectors;
  for (T** row : {&steps_, &typical_, &spread_, &first_spread_, &sums_[0], &sums_[1]})
    *row = arena.take<T>(detectors);
  for (double** row : {&common_, &discord_, &sorted_}) *row = arena.take<double>(detectors);
  trusted_ = arena.take<bool>(detectors);
  trend_.carve_scratch(detectors, arena);
}

template <class T>
void StripeFilter<T>::take_steps(const T* row) {
  const T sum = dispatch([row, steps = steps_, count = size_ - 1] {
    T total = 0;
#pragma omp simd reduction(+ : total)
    for (std::size_t k = 0; k < count; ++k) {
      steps[k] = row[k + 1] - row[k];
      total += steps[k];
    }
    return total;
  });
  if (!std::isnan(sum)) return;
  T last = row[0];
  for (std::size_t k = 0; k + 1 < size_; ++k) {
    steps_[k] = std::isnan(row[k + 1] - last) ? 0 : row[k + 1] - last;
    last = std::isnan(row[k + 1]) ? last : row[k + 1];
  }
}

template <class T>
void StripeFilter<T>::refine_steps(const Sinogram<T>& sinogram, std::size_t first, std::size_t end,
                                   std::size_t stride) {
  for (T* sum : sums_) std::fill_n(sum, size_, T{0});
  for (std::size_t view = first; view < end; view += stride) {
    // The halves are the middle views and the outer ones: an object that is its own mirror image
    // would make the first and the second half agree.
    take_steps(sinogram.row((view + sinogram.views.count / 4) % sinogram.views.count));
    dispatch([sum = sums_[0], sizes = sums_[1], steps = steps_, typical = typical_,
              spread = spread_, count = size_ - 1] {
#pragma omp simd
      for (std::size_t k = 0; k < count; ++k) {
        const T limit = static_cast<T>(counted_spreads) * spread[k];
        const T away = steps[k] - typical[k];
        const T counted = away > limit ? limit : away < -limit ? -limit : away;
        sum[k] += counted;
        sizes[k] += std::abs(counted);
      }
    });
  }
  const auto count = static_cast<T>(ceil_div(end - first, stride));
  for (std::size_t k = 0; k + 1 < size_; ++k) {
    typical_[k] += sums_[0][k] / count;
    spread_[k] = sums_[1][k] / count;
  }
}

template <class T>
void StripeFilter<T>::find_profile(const Sinogram<T>& sinogram, std::size_t first, std::size_t end,
                                   double* profile) {
  std::fill_n(typical_, size_, T{0});
  for (int round = 0; round < sampled_rounds; ++round) {
    // The first round only centres the values.
    if (round < 2) std::fill_n(spread_, size_, std::numeric_limits<T>::infinity());
    refine_steps(sinogram, first, end, ceil_div(end - first, views_per_round));
  }
  refine_steps(sinogram, first, end, 1);
  profile[0] = 0;
  for (std::size_t k = 0; k + 1 < size_; ++k) profile[k + 1] = profile[k] + typical_[k];
}

template <class T>
double StripeFilter<T>::roughness(FunctionRef<double(std::size_t)> profile, std::size_t begin,
                                  std::size_t end, bool everywhere) const {
  const std::size_t count = end - begin - 3;
  for (std::size_t i = 0, k = begin; i < count; ++i, ++k) {
    sorted_[i] = std::abs(profile(k) - profile(k + 3) + 3 * (profile(k + 2) - profile(k + 1)));
  }
  std::nth_element(sorted_, sorted_ + count / 2, sorted_ + count);
  // The median size of a third difference of unit noise, and the lowest octile.
  const double typical = sorted_[count / 2] / 3.016;
  std::nth_element(sorted_, sorted_ + count / 8, sorted_ + count / 2);
  return everywhere ? std::min(typical, octile_slack * sorted_[count / 8] / 0.703) : typical;
}

template <class T>
double StripeFilter<T>::measure(const Sinogram<T>& sinogram, const RayNoise& noise,
                                double deviation) {
  scale_ = share_ = 0;
  if (size_ < least_size || sinogram.views.count < least_size) return 0;
  find_profile(sinogram, 0, sinogram.views.count / 2, common_);
  std::copy_n(spread_, size_, first_spread_);
  find_profile(sinogram, sinogram.views.count / 2, sinogram.views.count, discord_);
  for (std::size_t k = 0; k < size_; ++k) {
    discord_[k] = (common_[k] - discord_[k]) / 2;
    common_[k] -= discord_[k];
  }
  deviation_ = deviation;
  const double unseen = std::sqrt(noise.least_variance);
  const double chance =
      std::max(roughness([&](std::size_t k) { return discord_[k]; }, 0, size_), unseen);
  scale_ = roughness([&](std::size_t k) { return common_[k]; }, 0, size_);
  const auto twice = static_cast<std::size_t>(std::lround(std::max(2 * sinogram.grid.center, 0.0)));
  const std::size_t begin = twice - std::min(twice, size_ - 1);
  const std::size_t end = std::min(twice + 1, size_);
  const auto lopsided = [&](std::size_t k) {
    return (common_[k] - common_[twice - k]) / std::sqrt(2.0);
  };
  const bool symmetric =
      end >= begin + least_size / 2 && roughness(lopsided, begin, end) < scale_ / 2;
  // An object's own roughness leaves some detectors smooth; stripes do not.
  const double spread_out = roughness([&](std::size_t k) { return common_[k]; }, 0, size_, true);
  if (!symmetric &&
      spread_out > chance * (1 + chance_excess / std::sqrt(static_cast<double>(size_)))) {
    share_ = 1 - chance * chance / (scale_ * scale_);
  }
  scale_ = std::max(scale_, unseen);
  return scale_ * std::sqrt(share_);
}

template <class T>
bool StripeFilter<T>::is_lone_stripe(std::size_t k, double center) const {
  if (k < 2 || k + 2 >= size_) return false;
  const MeanView mean{common_, size_, center};
  const double excess = mean.excess(k);
  if (std::abs(excess) < lone_deviations * scale_ ||
      std::abs(MeanView{discord_, size_, center}.excess(k)) > std::abs(excess) / 2)
    return false;
  // An edge that lingers there varies from view to view; an offset does not. The object's texture
  // varies too, but on both sides as well; it may double what is allowed.
  const double texture = std::min(std::max(spread_[k - 2], first_spread_[k - 2]),
                                  std::max(spread_[k + 1], first_spread_[k + 1]));
  const double spread =
      std::max({spread_[k - 1], spread_[k], first_spread_[k - 1], first_spread_[k]});
  const double allowed = std::abs(excess) / 4;
  if (spread > allowed + std::max(std::min(texture, allowed), deviation_)) return false;
  // A twin no larger than the other stripes may be one of them.
  const double by_chance = usual_deviations * scale_ * std::sqrt(share_) / std::abs(excess);
  return !mean.is_by_wall(k) && !mean.has_twin(k, std::max(faint_twin, by_chance));
}

// What is left of the offsets is noise that all views share. But where the profile has a kink there
// is a true ring, which the penalty must not wear down.
template <class T>
void StripeFilter<T>::weigh_rings(const double* trend, std::size_t views, T* weights) const {
  const double shared = static_cast<double>(views) * share_ * std::pow(scale_ / deviation_, 2);
  const double least = std::max(1 / (1 + shared), least_ring_weight);
  for (std::size_t k = 0; k < size_; ++k) {
    double bend = 0;
    for (std::size_t near = std::max(k, kink_reach + 1) - kink_reach;
         near < std::min(k + kink_reach + 1, size_ - 1); ++near) {
      bend = std::max(bend, std::abs(trend[near - 1] - 2 * trend[near] + trend[near + 1]));
    }
    weights[k] = static_cast<T>(std::min(least + std::pow(bend / (kink_bend * scale_), 2), 1.0));
  }
}

template <class T>
double StripeFilter<T>::remove(const Sinogram<T>& sinogram, const SpikeFilter<T>& spikes,
                               T* ring_weights) {
  if (!(scale_ > 0)) return 0;
  bool any = share_ > 0;
  for (std::size_t k = 0; k < size_; ++k) {
    const bool dead =
        spikes.is_dead(k) ||
        std::isnan(std::fmax(sinogram.row(0)[k], sinogram.row(sinogram.views.count / 2)[k]));
    const bool lone = !dead && is_lone_stripe(k, sinogram.grid.center);
    trusted_[k] = !dead && !lone;
    steps_[k] = static_cast<T>(dead ? 0 : lone ? 1 : share_);
    any = any || lone;
  }
  if (!any) return 0;
  const double* trend = trend_.fit(common_, trusted_, scale_);
  weigh_rings(trend, sinogram.views.count, ring_weights);
  // The trend cannot follow a thin wall, which must not be taken for what is left.
  const MeanView mean{common_, size_, sinogram.grid.center};
  for (std::size_t k = 0; k < size_; ++k) {
    if (!(mean.excess(k) > usual_deviations * scale_ && trusted_[k] && mean.is_wall(k))) continue;
    for (std::size_t near = k - std::min(k, kink_reach); near < std::min(k + kink_reach + 1, size_);
         ++near) {
      if (trusted_[near]) steps_[near] = 0;
      ring_weights[near] = 1;
    }
  }
  double squares = 0;
  for (std::size_t k = 0; k < size_; ++k) {
    steps_[k] *= static_cast<T>(common_[k] - trend[k]);
    squares += static_cast<double>(steps_[k]) * steps_[k];
  }
  for (std::size_t view = 0; view < sinogram.views.count; ++view) {
    T* row = sinogram.row(view);
    for (std::size_t k = 0; k < size_; ++k) row[k] -= steps_[k];
  }
  return std::sqrt(squares / static_cast<double>(size_));
}

MLBPGD_INSTANTIATE_CLASS(StripeFilter)

}  // namespace mlbpgd::detail
