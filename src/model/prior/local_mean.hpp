// Means over wide neighbourhoods, in place, at a cost that does not grow with their width.
#pragma once

#include "core/team.hpp"
#include "core/volume.hpp"

namespace mlbpgd::detail {

/// Along each axis in turn, a pixel's weight falls by e with each `lengths` of distance. Only
/// pixels inside the volume count, so a constant stays constant.
template <class T>
void take_local_means(Team& team, const View<T>& dense, const PerAxis& lengths);

}  // namespace mlbpgd::detail
