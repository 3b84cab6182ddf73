// Measurements with gaps on a coarser grid.
#pragma once

#include "core/blocks.hpp"
#include "solver/multilevel/transfer.hpp"

namespace mlbpgd::detail {

/// Writes to the dense `coarse` the mean of the fine neighbours that are there, or NaN where their
/// share is `least_coverage` or less. `coverage` is scratch of the same size.
template <class T>
void restrict_with_gaps(Team& team, const Transfer<T>& transfer, BlockReader<T> fine,
                        T least_coverage, const View<T>& coarse, T* coverage);

}  // namespace mlbpgd::detail
