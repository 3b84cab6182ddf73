#include "deconvolution/psf/wings.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "core/blocks.hpp"
#include "deconvolution/psf/axis_filter.hpp"

namespace mlbpgd::detail {
namespace {

/// In pixels; the first leaves the voxels as they are.
constexpr std::array<double, 5> smoothings{0, 0.7, 1.4, 2.8, 5.6};
constexpr double least_deviations = 3.5;

class WingCleaner {
 public:
  WingCleaner(const Combination& noisy, Arena& arena)
      : noisy_(noisy),
        size_(noisy.shape.size()),
        clean_(arena.take<float>(size_)),
        sums_(arena.take<float>(size_)),
        weights_(arena.take<float>(size_)),
        spare_(arena.take<float>(size_)),
        pending_(arena.take<std::size_t>(size_)) {}

  View<const float> run(const Covariance& spot, Team& team) {
    fill_array(team, clean_, size_, 0.0F);
    const double fwhm = narrowest_fwhm(spot);
    const double flatness = noisy_.shape[0] > 1 ? std::min(fwhm_along(spot, 0) / fwhm, 1.0) : 0;
    for (const double deviation : smoothings) {
      if (deviation > 1.5 * fwhm) break;
      const AxisFilter lateral = AxisFilter::gaussian(deviation);
      settle({AxisFilter::gaussian(flatness * deviation), lateral, lateral}, team);
    }
    keep_connected(spot);
    return {clean_, noisy_.shape};
  }

 private:
  using Filters = std::array<AxisFilter, max_rank>;

  void smooth(const Filters& filters, float*& values, Team& team) {
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (filters[axis].radius == 0) continue;
      team.run(noisy_.shape[0], [&](std::size_t plane, std::size_t /*worker*/) {
        filters[axis].apply(values, noisy_.shape, axis, plane, spare_);
      });
      std::swap(values, spare_);
    }
  }

  /// Gives a value to the voxels that have none yet, where their smoothed mean stands out.
  void settle(const Filters& filters, Team& team) {
    for_blocks(team, size_, [&](Block block) MLBPGD_INLINE_LAMBDA {
#pragma omp simd
      for (std::size_t i = block.begin; i < block.begin + block.size; ++i) {
        const float precision = noisy_.precisions[i];
        weights_[i] = clean_[i] > 0 ? 0 : precision;
        sums_[i] = weights_[i] * noisy_.values[i];
      }
    });
    smooth(filters, sums_, team);
    smooth(filters, weights_, team);
    const double passed =
        filters[0].noise_gain() * filters[1].noise_gain() * filters[2].noise_gain();
    const auto threshold = static_cast<float>(least_deviations * deviation(std::sqrt(passed)));
    for_blocks(team, size_, [&](Block block) MLBPGD_INLINE_LAMBDA {
#pragma omp simd
      for (std::size_t i = block.begin; i < block.begin + block.size; ++i) {
        const float mean = sums_[i] / weights_[i];
        const bool stands_out = (sums_[i] > threshold * std::sqrt(weights_[i])) & (weights_[i] > 0) &
                                (noisy_.precisions[i] > 0) & (clean_[i] == 0);
        clean_[i] = stands_out ? mean : clean_[i];
      }
    });
  }

  /// Of sum/√weight. An uneven background averages out more slowly than white noise, and shows
  /// that in its dips, which hold no light.
  double deviation(double of_white_noise) {
    const std::size_t step = size_ / 65536 | 1;
    std::size_t count = 0;
    for (std::size_t i = 0; i < size_; i += step) {
      if (clean_[i] > 0 || noisy_.precisions[i] == 0 || !(weights_[i] > 0)) continue;
      spare_[count++] = sums_[i] / std::sqrt(weights_[i]);
    }
    return std::max(of_white_noise, -quantile(spare_, count, 0.05) / 1.645);
  }

  /// Floods from the core.
  void keep_connected(const Covariance& spot) {
    const Shape& shape = noisy_.shape;
    std::fill_n(spare_, size_, 0.0F);
    std::size_t count = 0;
    const auto reach = [&](const Index& at) {
      if (at[0] >= shape[0] || at[1] >= shape[1] || at[2] >= shape[2]) return;
      const std::size_t i = (at[0] * shape[1] + at[1]) * shape[2] + at[2];
      if (!(clean_[i] > 0)) return;
      spare_[i] = std::exchange(clean_[i], 0.0F);
      pending_[count++] = i;
    };
    const PerAxis middle = place_of({shape[0] / 2, shape[1] / 2, shape[2] / 2});
    for_positions(box_around(middle, in_pixels(1.5, spot), shape), reach);
    while (count > 0) {
      const std::size_t i = pending_[--count];
      const Index at{i / shape[2] / shape[1], i / shape[2] % shape[1], i % shape[2]};
      for (std::size_t axis = 0; axis < max_rank; ++axis) {
        reach(moved(at, axis, -1));
        reach(moved(at, axis, 1));
      }
    }
    std::swap(clean_, spare_);
  }

  Combination noisy_;
  std::size_t size_;
  /// 0 where a voxel has no value yet.
  float* clean_;
  float* sums_;
  float* weights_;
  float* spare_;
  std::size_t* pending_;
};

}  // namespace

Result<View<const float>> clean_wings(const Combination& noisy, const Covariance& spot,
                                      Scratch& scratch) {
  Arena none;
  WingCleaner cleaner(noisy, none);
  const Status status = scratch.carve([&](Arena& arena) { cleaner = WingCleaner(noisy, arena); });
  if (!status) return status;
  return cleaner.run(spot, scratch.team());
}

}  // namespace mlbpgd::detail
