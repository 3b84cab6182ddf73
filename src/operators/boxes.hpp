// Sums over boxes that lie side by side: a binning, a crop, and either on a coarser grid.
#pragma once

#include <array>
#include <cstddef>

#include "core/team.hpp"
#include "mlbpgd/view.hpp"
#include "operators/linear_operator.hpp"

namespace mlbpgd::detail {

/// Input i covers [i, i + 1). Output k is `gain` times their mean over `step` from start + k·step.
/// Only the first and the last box may reach past the inputs.
struct BoxAxis {
  std::size_t inputs = 1;
  std::size_t outputs = 1;
  double start = 0;
  std::size_t step = 1;
  double gain = 1;

  /// The same boxes over halved inputs. If they would be no whole number of those wide, the
  /// outputs are halved too.
  BoxAxis halved() const;
};

using BoxAxes = std::array<BoxAxis, max_rank>;

template <class T>
struct Boxes {
  static void forward(Team& team, const BoxAxes& axes, const T* x, T* y);
  /// `count` elements of the transpose of y, from flat index `begin`.
  static void adjoint(const BoxAxes& axes, Source<T> y, std::size_t begin, std::size_t count,
                      T* out);
};

}  // namespace mlbpgd::detail
