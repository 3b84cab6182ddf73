// Chooses the penalty's weight by how well a fit predicts measurements that it has not seen.
#pragma once

#include "problems/model_hierarchy.hpp"

namespace mlbpgd::detail {

struct SmoothingSearch {
  /// Where the walk begins.
  double first = 1;
  double weakest = 1e-6;
  double strongest = 1e4;
  /// Between neighbouring trials.
  double ratio = 4;
  /// Whether a weaker trial starts from the fit before. That saves work, but a loose fit then
  /// gains from the extra steps and not only from its weight.
  bool warm = true;
  /// For each trial's fit.
  StoppingRule rule{30, 1e-4};
  /// Judges the current fit, lower being better. If empty, the squared error of what is held out
  /// does: unlike the likelihood, it lets a few bright stars outweigh an empty sky.
  FunctionRef<double()> score;
};

/// The finest model's data has Holdout::Use::fitted, and `flat` is as in begin_flat(). The levels
/// end with some trial's weight and x.
template <class T>
double choose_smoothing(ModelHierarchy<T>& levels, Run<T>& run, T flat,
                        const SmoothingSearch& search);

}  // namespace mlbpgd::detail
