#include "tomography/smoothing_search.hpp"

#include <cmath>
#include <utility>

namespace mlbpgd::detail {

double choose_smoothing(const WeightRange& range, SmoothingTrial trial) {
  constexpr double ratio = 4;
  // Walk downhill until the best weight has a worse one on each side.
  double weight = range.first;
  double best = trial(weight, false);
  double weaker = NAN;
  double stronger = NAN;
  while (weight / ratio >= range.weakest) {
    weaker = trial(weight / ratio, true);
    if (!(weaker < best)) break;
    stronger = std::exchange(best, std::exchange(weaker, NAN));
    weight /= ratio;
  }
  while (!(stronger >= best) && weight * ratio <= range.strongest) {
    stronger = trial(weight * ratio, false);
    if (!(stronger < best)) break;
    weaker = std::exchange(best, std::exchange(stronger, NAN));
    weight *= ratio;
  }

  // Too little smoothing costs in proportion to the weight's logarithm, and too much to the weight
  // itself: fit a·w − b·ln w + c to the three.
  const double a = (weaker - 2 * best + stronger) / (ratio - 2 + 1 / ratio);
  const double b = (a * (ratio - 1) - (stronger - best)) / std::log(ratio);
  return a > 0 ? weight * b / a : weight;
}

}  // namespace mlbpgd::detail
