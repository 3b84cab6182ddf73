#include "tomography/calibration/trend.hpp"

#include <algorithm>
#include <cmath>

namespace mlbpgd::detail {
namespace {

/// Detail shorter than about 2π times the fourth root of this is taken for noise.
constexpr double most_stiffness = 45;
constexpr double first_stiffness = 180;
/// In deviations of the noise: the bend at which the stiffness has halved.
constexpr double yielding_bend = 0.025;
constexpr double yielding_power = 0.67;
constexpr int rounds = 8;

}  // namespace

void Trend::carve_scratch(std::size_t size, Arena& arena) {
  size_ = size;
  for (double** row : {&trend_, &stiffness_, &bands_[0], &bands_[1], &bands_[2]})
    *row = arena.take<double>(size);
}

void Trend::solve(const double* values, const bool* trusted) {
  const auto [diagonal, next, beyond] = bands_;
  for (std::size_t k = 0; k < size_; ++k) {
    diagonal[k] = trusted[k] ? 1 : 1e-6;
    trend_[k] = diagonal[k] * values[k];
    next[k] = beyond[k] = 0;
  }
  for (std::size_t k = 1; k + 1 < size_; ++k) {
    const double s = stiffness_[k];
    diagonal[k - 1] += s;
    diagonal[k] += 4 * s;
    diagonal[k + 1] += s;
    next[k - 1] -= 2 * s;
    next[k] -= 2 * s;
    beyond[k - 1] += s;
  }
  for (std::size_t k = 0; k + 1 < size_; ++k) {
    const double first = next[k] / diagonal[k];
    diagonal[k + 1] -= first * next[k];
    next[k + 1] -= first * beyond[k];
    trend_[k + 1] -= first * trend_[k];
    if (k + 2 == size_) break;
    const double second = beyond[k] / diagonal[k];
    diagonal[k + 2] -= second * beyond[k];
    trend_[k + 2] -= second * trend_[k];
  }
  for (std::size_t k = size_; k-- > 0;) {
    if (k + 1 < size_) trend_[k] -= next[k] * trend_[k + 1];
    if (k + 2 < size_) trend_[k] -= beyond[k] * trend_[k + 2];
    trend_[k] /= diagonal[k];
  }
}

const double* Trend::fit(const double* values, const bool* trusted, double noise) {
  std::fill_n(stiffness_, size_, first_stiffness);
  solve(values, trusted);
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t k = 1; k + 1 < size_; ++k) {
      const double bend = (trend_[k - 1] - 2 * trend_[k] + trend_[k + 1]) / (yielding_bend * noise);
      stiffness_[k] = most_stiffness / std::pow(1 + bend * bend, yielding_power);
    }
    solve(values, trusted);
  }
  return trend_;
}

}  // namespace mlbpgd::detail
