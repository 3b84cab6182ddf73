// Searches along Level::direction. Trials cost no operator: the objective keeps Ax and Ad.
#pragma once

#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// Each search moves the level and returns its step, or returns 0 and leaves the level where it
/// was. `slope` is ⟨∇ψ, direction⟩, below 0.
template <class T>
class LineSearch {
 public:
  LineSearch(Level<T>& level, double slope);

  /// The first of 1, ½, ¼, … that lowers ψ by its share of the slope.
  double armijo();
  /// Near the minimum of ψ over (0, limit].
  double minimise(double guess, double limit);

 private:
  LinePoint probe(double alpha);

  double finish(double alpha, double value);

  Level<T>& level_;
  double slope_;
  /// ψ − f along the line.
  LinePoint linear_{0, 0};
};

}  // namespace mlbpgd::detail
