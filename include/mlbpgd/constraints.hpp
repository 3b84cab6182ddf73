// What the two kinds of users' own problem share.
#pragma once

#include <cstddef>
#include <limits>
#include <optional>

#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// The feasible set: a box, or with `sum` a simplex.
template <class T>
struct Constraints {
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
  /// Optional, of the unknown's shape: further bounds for each element. plan() copies them.
  View<const T> lower_values;
  View<const T> upper_values;
  /// Fixes Σx. It needs a finite lower bound and no upper one.
  std::optional<double> sum;
};

/// Passed to a problem's callbacks. They run on the thread that called solve(), on dense arrays in
/// C order that do not overlap.
template <class T>
struct Context {
  /// 0 for the problem's own grid. Each further level halves the longer axes, rounding down;
  /// its index j lies on index 2j + 1 of the level before.
  std::size_t level = 0;
  /// The elements that the problem asked for, in the workspace. All its callbacks share them.
  T* scratch = nullptr;
};

}  // namespace mlbpgd
