// Finds the penalty's weight whose fit best predicts measurements that it has not seen.
#pragma once

#include "mlbpgd/function_ref.hpp"

namespace mlbpgd::detail {

struct WeightRange {
  /// Where the walk begins.
  double first;
  double weakest;
  double strongest;
};

/// Fits with a weight and returns the error of the prediction, or NaN to end the search.
/// `next_weaker` says that the trial before had the next stronger weight, and is a good start.
using SmoothingTrial = FunctionRef<double(double weight, bool next_weaker)>;

double choose_smoothing(const WeightRange& range, SmoothingTrial trial);

}  // namespace mlbpgd::detail
