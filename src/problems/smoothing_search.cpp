#include "problems/smoothing_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/precision.hpp"

namespace mlbpgd::detail {

template <class T>
double choose_smoothing(ModelHierarchy<T>& levels, Run<T>& run, T flat,
                        const SmoothingSearch& search) {
  const auto score = [&](double weight, bool warm) {
    levels.set_smoothing(weight);
    Cycle<T> cycle(levels);
    if (warm) {
      cycle.begin();
    } else {
      levels.begin_flat(cycle, run, flat);
    }
    run.minimise(levels, cycle, search.rule, {});
    return search.score ? search.score() : levels.model(0).holdout_loss(Loss::squares);
  };

  // Walk downhill until the best weight has a worse one on each side.
  double weight = search.first;
  double best = score(weight, false);
  double weaker = NAN;
  double stronger = NAN;
  while (weight / search.ratio >= search.weakest && run.keep_going(levels)) {
    weaker = score(weight / search.ratio, search.warm);
    if (!(weaker < best)) break;
    stronger = std::exchange(best, std::exchange(weaker, NAN));
    weight /= search.ratio;
  }
  while (!(stronger >= best) && weight * search.ratio <= search.strongest &&
         run.keep_going(levels)) {
    stronger = score(weight * search.ratio, false);
    if (!(stronger < best)) break;
    weaker = std::exchange(best, std::exchange(stronger, NAN));
    weight *= search.ratio;
  }

  // Too little smoothing costs in proportion to the weight's logarithm, and too much to the weight
  // itself: fit a·w − b·ln w + c to the three.
  const double r = search.ratio;
  const double a = (weaker - 2 * best + stronger) / (r - 2 + 1 / r);
  const double b = (a * (r - 1) - (stronger - best)) / std::log(r);
  return a > 0 ? weight * b / a : weight;
}

#define INSTANTIATE(T) \
  template double choose_smoothing(ModelHierarchy<T>&, Run<T>&, T, const SmoothingSearch&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
