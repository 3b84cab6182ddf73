#include "deconvolution/psf/wings.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/blocks.hpp"
#include "core/elementary.hpp"
#include "deconvolution/psf/axis_filter.hpp"
#include "deconvolution/psf/profile.hpp"

namespace mlbpgd::detail {
namespace {

/// In pixels.
constexpr std::array<double, 4> smoothings{0.7, 1.4, 2.8, 5.6};
constexpr double least_deviations = 3;
/// Of the background's variance. A ring cannot show the dust lane or the cell beneath a point, so
/// some of its scatter is taken never to average out.
constexpr double least_uneven_share = 0.25;

using Filters = std::array<AxisFilter, max_rank>;

double overlap(const Filters& a, const Filters& b) {
  return a[0].overlap(b[0]) * a[1].overlap(b[1]) * a[2].overlap(b[2]);
}

class WingCleaner {
 public:
  WingCleaner(const Combination& noisy, Arena& arena)
      : noisy_(noisy),
        size_(noisy.shape.size()),
        clean_(arena.take<float>(size_)),
        finer_(arena.take<float>(size_)),
        coarser_(arena.take<float>(size_)),
        variances_(arena.take<float>(size_)),
        spare_(arena.take<float>(size_)),
        pending_(arena.take<std::size_t>(size_)) {}

  Result<View<const float>> run(const Covariance& spot, Scratch& scratch) {
    if (const Status status = fit_profiles(noisy_, spot, scratch, clean_); !status) return status;
    Team& team = scratch.team();
    float* departures = noisy_.values;
    for_blocks(team, size_, [&](Block block) MLBPGD_INLINE_LAMBDA {
#pragma omp simd
      for (std::size_t i = block.begin; i < block.begin + block.size; ++i) {
        const float departure = departures[i] - clean_[i];
        finer_[i] = departures[i] = noisy_.precisions[i] > 0 ? departure : 0;
      }
    });
    const double fwhm = narrowest_fwhm(spot);
    const double flatness = noisy_.shape[0] > 1 ? std::min(fwhm_along(spot, 0) / fwhm, 1.0) : 0;
    const AxisFilter none = AxisFilter::gaussian(0);
    Filters fine{none, none, none};
    for (const double deviation : smoothings) {
      if (deviation > 1.5 * fwhm) break;
      const AxisFilter lateral = AxisFilter::gaussian(deviation);
      const Filters coarse{AxisFilter::gaussian(flatness * deviation), lateral, lateral};
      smooth(coarse, departures, coarser_, team);
      smooth(coarse, noisy_.variances, variances_, team);
      add_detail(overlap(fine, fine) - 2 * overlap(fine, coarse) + overlap(coarse, coarse), team);
      std::swap(finer_, coarser_);
      fine = coarse;
    }
    fill_array(team, coarser_, size_, 0.0F);
    add_detail(overlap(fine, fine), team);
    keep_connected(spot);
    return View<const float>(clean_, noisy_.shape);
  }

 private:
  void smooth(const Filters& filters, const float* in, float* out, Team& team) {
    const Shape& shape = noisy_.shape;
    team.run(shape[0], [&](std::size_t plane, std::size_t /*worker*/) {
      filters[0].apply(in, shape, 0, plane, out);
      filters[1].apply(out, shape, 1, plane, spare_);
      filters[2].apply(spare_, shape, 2, plane, out);
    });
  }

  /// What lies between two smoothings, which passes that share of white noise. It is shrunk to 0 at
  /// the threshold, and hardly at all far above it.
  void add_detail(double passed, Team& team) {
    const auto white = static_cast<float>(least_deviations * least_deviations * passed);
    const auto uneven = static_cast<float>(least_deviations * least_deviations *
                                           std::max(typical_share() - passed, least_uneven_share));
    for_blocks(team, size_, [&](Block block) MLBPGD_INLINE_LAMBDA {
#pragma omp simd
      for (std::size_t i = block.begin; i < block.begin + block.size; ++i) {
        const float detail = finer_[i] - coarser_[i];
        // Infinite where no stamp has a value.
        const float noise = white * std::max(variances_[i], noisy_.variances[i]) +
                            (uneven + tiny<float>) / noisy_.precisions[i];
        const float shrunk = detail - noise / detail;
        clean_[i] += detail * detail > noise ? shrunk : 0;
      }
    });
  }

  /// An uneven background averages out more slowly than white noise.
  double typical_share() {
    const std::size_t step = size_ / 16384 | 1;
    std::size_t count = 0;
    for (std::size_t i = 0; i < size_; i += step) {
      if (noisy_.precisions[i] == 0 || !(variances_[i] > 0)) continue;
      spare_[count++] = (finer_[i] - coarser_[i]) * (finer_[i] - coarser_[i]) / variances_[i];
    }
    return quantile(spare_, count, 0.5) / (0.6745 * 0.6745);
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
    for_positions(box_around(middle_of(shape), in_pixels(1.5, spot), shape), reach);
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
  float* clean_;
  float* finer_;
  float* coarser_;
  float* variances_;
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
  return cleaner.run(spot, scratch);
}

}  // namespace mlbpgd::detail
