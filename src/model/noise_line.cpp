#include "model/noise_line.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/elementary.hpp"

namespace mlbpgd::detail {
namespace {

/// A line that begins so many mean levels below the expected offset is level to a tenth.
constexpr double deepest_offset = 10;
/// The relative variance of a patch of normal noise, whose 64 differences are worth 16 free ones.
constexpr double normal_scatter = 2.0 / 16;
/// β times the weighted scatter. It leaves the fit 94% of a plain mean's efficiency.
constexpr double robustness = 0.2;
/// The first β suits the widest noise that a patch can hold: that of one event, with a scatter
/// of 1.
constexpr double first_strictness = robustness / (1 - robustness);
constexpr double normal_strictness = first_strictness / normal_scatter;
/// This leaves a patch of twice the line's variance under a third of its weight.
constexpr double sharp_strictness = 2 * normal_strictness;
/// Each round leaves about a third of the error, so the fit settles in half of these.
constexpr int most_rounds = 24;
/// A hundredth of the error that the patches leave.
constexpr double settled = 1e-4;

// Weights need no more than single precision, which is twice as quick.
float deviance(double ratio) {
  const auto bounded = static_cast<float>(std::clamp<double>(ratio, tiny<float>, 1 / tiny<float>));
  return bounded - 1 - std::log(bounded);
}

double weight_of(float misfit, double strictness) {
  return std::exp(-static_cast<float>(strictness) * misfit);
}

/// The highest offset that leaves next to no pixel, and no patch, below it.
double highest_offset(const NoisePatches& patches, const OffsetRange& range) {
  // The darkest twentieth may hold dead pixels. A mean of the next is steadier than any one.
  const auto darker = [](const NoisePatch& a, const NoisePatch& b) { return a.least < b.least; };
  NoisePatch* first = patches.begin() + patches.size() / 20;
  NoisePatch* last = patches.begin() + patches.size() / 10;
  std::nth_element(patches.begin(), last, patches.end(), darker);
  std::nth_element(patches.begin(), first, last, darker);
  double dark = 0;
  for (const NoisePatch* patch = first; patch <= last; ++patch) dark += patch->least;
  double highest =
      std::min(range.highest, dark / static_cast<double>(last + 1 - first) - range.margin);
  for (const NoisePatch& patch : patches) {
    // The standard error of a level of 8 × 8 pixels, but not that of a hot one among them.
    const double error = std::min(std::sqrt(patch.variance), patch.level - patch.least) / 8;
    const double rounding = std::numeric_limits<float>::epsilon() * (patch.level - range.expected);
    highest = std::min(highest, patch.level - std::max(error, rounding));
  }
  return std::max(highest, range.expected);
}

/// Near enough for the weights to find the noise: of three offsets, the one under which the even
/// patches agree best, and their typical gain.
NoiseLine first_line(const NoisePatches& patches, const std::array<double, 3>& offsets,
                     bool sharp) {
  NoisePatch* first = patches.begin();
  NoisePatch* end = gather_even(first, patches.end());
  if (end == first) end = patches.end();
  const auto even = static_cast<std::size_t>(end - first);
  NoiseLine line{1, offsets[0], sharp ? sharp_strictness : first_strictness};
  double least_scatter = HUGE_VAL;
  for (const double offset : offsets) {
    double sum = 0;
    double squares = 0;
    for (const NoisePatch* patch = first; patch < end; ++patch) {
      const double logarithm = std::log(patch->variance / (patch->level - offset) + tiny<double>);
      sum += logarithm;
      squares += logarithm * logarithm;
    }
    const double scatter = squares - sum * sum / static_cast<double>(even);
    if (scatter < least_scatter) line.offset = offset;
    least_scatter = std::min(least_scatter, scatter);
  }
  // A sharp scene is taken to leave a quarter of the patches calm; this is their median.
  NoisePatch* typical = first + even / (sharp ? 8 : 2);
  rank_by_gain(first, typical, end, line.offset);
  line.gain = line.ratio(*typical);
  return line;
}

/// Weighted sums for the regression of the ratio r on x = 1/(level − offset).
struct Regression {
  double w = 0;
  double wx = 0;
  double wxx = 0;
  double wr = 0;
  double wrx = 0;

  void add(double weight, double x, double r) {
    w += weight;
    wx += weight * x;
    wxx += weight * x * x;
    wr += weight * r;
    wrx += weight * r * x;
  }
};

struct Round {
  Regression all;
  /// A faint star raises a patch's level and its variance together, so only these give the slope.
  Regression even;
  /// The relative variance of the patches, from those below the line.
  double scatter = 0;
};

Round regress(const NoisePatches& patches, const NoiseLine& line) {
  Round sums;
  // One patch of normal noise keeps the scatter of a few others in bounds.
  double below = 1;
  double deviances = normal_scatter / 2;
  const double per_gain = 1 / line.gain;
  for (const NoisePatch& patch : patches) {
    const double x = 1 / (patch.level - line.offset);
    const double r = patch.variance * per_gain * x;
    const float misfit = deviance(r);
    const double w = weight_of(misfit, line.strictness);
    sums.all.add(w, x, r);
    sums.even.add(w * patch.evenness.value(), x, r);
    // A patch changes sides over a tenth of the line's height, which is well within the scatter.
    const double low = w * std::clamp(0.5 + 10 * (1 - r), 0.0, 1.0);
    below += low;
    deviances += low * misfit;
  }
  sums.scatter = 2 * deviances / below;
  return sums;
}

/// The line pivots on the weighted mean level, where its height is independent of its slope.
double next_offset(const Regression& sums, double scatter, double offset, double expected) {
  const double pivot = sums.wx / sums.wxx;
  const double height = sums.wrx / sums.wxx;
  const double leverage = sums.w - pivot * sums.wx;
  if (!(leverage > settled * settled * sums.w)) return expected;
  // Slopes are shares of the height. The weights follow the line, which widens its error.
  const double plain = 1 / (offset + pivot - expected);
  const double seen = (sums.wr - pivot * sums.wrx) / leverage / height;
  const double error = std::sqrt(scatter / leverage) / height / (1 - robustness);
  const double slope = plain + beyond_doubt(seen - plain, noise_significance * error);
  return slope > 0 ? expected + (1 / plain - 1 / slope) : -HUGE_VAL;
}

}  // namespace

double beyond_doubt(double estimate, double doubt) {
  const double size = std::abs(estimate);
  return std::copysign(std::clamp(1.5 * (size - doubt), 0.0, size), estimate);
}

double NoiseLine::weight(double ratio) const { return weight_of(deviance(ratio), strictness); }

NoiseLine fit_noise_line(const NoisePatches& patches, const OffsetRange& range, Leak leak) {
  const double lowest = range.expected - deepest_offset * (patches.mean_level() - range.expected);
  const double highest = highest_offset(patches, range);
  NoiseLine line = first_line(patches, {range.expected, highest, lowest}, leak == Leak::most);
  line.highest = highest;
  const double least = leak == Leak::slight ? 0
                       : leak == Leak::some ? normal_strictness
                                            : sharp_strictness;
  for (int round = 0; round < most_rounds; ++round) {
    const auto [sums, even, scatter] = regress(patches, line);
    if (!(sums.wrx > 0)) break;
    const double offset =
        std::clamp(next_offset(even, scatter, line.offset, range.expected), lowest, highest);
    const double lengthening = 1 + (line.offset - offset) * sums.wx / sums.w;
    const double growth = sums.wr / sums.w;
    const double before = line.strictness;
    line = {line.gain * growth / lengthening, offset, std::max(robustness / scatter, least),
            highest};
    // β moves the line a hundred times less than itself.
    const double change = std::abs(growth - 1) + std::abs(lengthening - 1) +
                          std::abs(line.strictness / before - 1) / 100;
    if (change < settled) break;
  }
  return line;
}

}  // namespace mlbpgd::detail
