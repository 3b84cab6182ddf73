// A better start for a star whose core is saturated.
//
// Only the wings of such a star are measured. They hardly tell a point from a fainter disc, so a
// solve that begins with the disc of the clipped data creeps towards the point for hundreds of
// iterations. Begun from the point, it finds the flux in a few.
#pragma once

#include "core/volume.hpp"

namespace mlbpgd::detail {

/// Draws most of a box's light above `sky` to its centre of mass. `widths` are the PSF's.
template <class T>
void concentrate(const View<T>& box, T sky, const PerAxis& widths);

}  // namespace mlbpgd::detail
