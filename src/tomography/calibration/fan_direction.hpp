// A fan that turned the other way gives a blurred image, where a parallel beam's is only mirrored.
#pragma once

#include "tomography/sinogram.hpp"
#include "tomography/view_table.hpp"

namespace mlbpgd::detail {

/// Whether rays that should be each other's reverse agree far better with the angles negated.
template <class T>
bool turns_the_other_way(const Sinogram<T>& sinogram, const ViewTable& views);

}  // namespace mlbpgd::detail
