#include "deconvolution/psf/background.hpp"

#include <algorithm>
#include <cmath>

namespace mlbpgd::detail {
namespace {

constexpr double clip_deviations = 3;

double residual(const Samples& samples, std::size_t i, const Background& fit) {
  return samples.values[i] -
         fit.at(samples.offsets[0][i], samples.offsets[1][i], samples.offsets[2][i]);
}

double scatter_about(const Samples& samples, const Background& fit) {
  for (std::size_t i = 0; i < samples.count; ++i) {
    samples.spare[i] = static_cast<float>(std::abs(residual(samples, i, fit)));
  }
  return quantile(samples.spare, samples.count, 0.5) / 0.6745;
}

/// One step of least squares on the samples that lie near the fit.
void refit(const Samples& samples, Background& fit) {
  double count = 0;
  double sum = 0;
  PerAxis mean{};
  PerAxis trend{};
  Covariance spread{};
  for (std::size_t i = 0; i < samples.count; ++i) {
    const double excess = residual(samples, i, fit);
    if (std::abs(excess) > clip_deviations * fit.scatter) continue;
    const PerAxis at{samples.offsets[0][i], samples.offsets[1][i], samples.offsets[2][i]};
    ++count;
    sum += excess;
    for (std::size_t a = 0; a < max_rank; ++a) {
      mean[a] += at[a];
      trend[a] += at[a] * excess;
      for (std::size_t b = 0; b < max_rank; ++b) spread[a][b] += at[a] * at[b];
    }
  }
  if (count == 0) return;
  for (std::size_t a = 0; a < max_rank; ++a) {
    trend[a] -= mean[a] * sum / count;
    for (std::size_t b = 0; b < max_rank; ++b) spread[a][b] -= mean[a] * mean[b] / count;
  }
  // An axis along which the samples do not spread keeps no slope.
  const Covariance solve = inverse(widened(spread, 1e-3));
  fit.level += sum / count;
  for (std::size_t a = 0; a < max_rank; ++a) {
    const double slope = solve[a][0] * trend[0] + solve[a][1] * trend[1] + solve[a][2] * trend[2];
    fit.slopes[a] += slope;
    fit.level -= slope * mean[a] / count;
  }
}

}  // namespace

float quantile(float* values, std::size_t count, double share) {
  if (count == 0) return 0;
  float* chosen = values + static_cast<std::size_t>(share * static_cast<double>(count - 1));
  std::nth_element(values, chosen, values + count);
  return *chosen;
}

Samples::Samples(std::size_t room, Arena& arena)
    : capacity(room),
      offsets{arena.take<float>(room), arena.take<float>(room), arena.take<float>(room)},
      values(arena.take<float>(room)),
      spare(arena.take<float>(room)) {}

double Samples::gather(const View<const float>& volume, const Region& box, const PerAxis& centre,
                       const Ruler& ruler, double inner, double outer) {
  Index steps{1, 1, 1};
  Index taken{box.shape[0], box.shape[1], box.shape[2]};
  while (taken[0] * taken[1] * taken[2] > capacity) {
    const auto axis =
        static_cast<std::size_t>(std::max_element(taken.begin(), taken.end()) - taken.begin());
    taken[axis] = ceil_div(box.shape[axis], ++steps[axis]);
  }
  count = 0;
  for_positions({{}, Shape::of(taken)}, [&](Index at) {
    PerAxis offset{};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      at[axis] = box.origin[axis] + at[axis] * steps[axis];
      offset[axis] = static_cast<double>(at[axis]) - centre[axis];
    }
    const double squared = ruler.squared(offset[0], offset[1], offset[2]);
    if (squared < inner * inner || squared > outer * outer) return;
    values[count] = volume(at[0], at[1], at[2]);
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      offsets[axis][count] = static_cast<float>(offset[axis]);
    }
    count += std::isnan(values[count]) ? 0 : 1;
  });
  return static_cast<double>(steps[0] * steps[1] * steps[2]);
}

Background fit_background(const Samples& samples, double least_noise) {
  Background fit;
  std::copy_n(samples.values, samples.count, samples.spare);
  fit.level = quantile(samples.spare, samples.count, 0.5);
  for (int round = 0;; ++round) {
    fit.scatter = std::max(scatter_about(samples, fit), least_noise);
    if (round == 3) break;
    refit(samples, fit);
  }
  std::size_t pairs = 0;
  for (; pairs + 1 < samples.count; ++pairs) {
    samples.spare[pairs] = static_cast<float>(
        std::abs(residual(samples, pairs + 1, fit) - residual(samples, pairs, fit)));
  }
  const double step = quantile(samples.spare, pairs, within_one_deviation) / std::sqrt(2.0);
  fit.noise = std::max(step, least_noise);
  // The median of a few whole numbers can be 0 where their deviation is not.
  fit.scatter = std::max(fit.scatter, fit.noise);
  return fit;
}

}  // namespace mlbpgd::detail
