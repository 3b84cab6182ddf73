// Whether two sinograms are of neighbouring slices of one object.
#pragma once

#include <cstddef>

#include "mlbpgd/view.hpp"

namespace mlbpgd::detail {

/// Slices without detail, or with too much noise to show it, are `unknown`.
enum class Likeness { unlike, unknown, alike };

/// Both have one shape, and may hold NaN. `order` lists the views by angle; null if they are
/// sorted.
template <class T>
Likeness likeness_of(const View<const T>& a, const View<const T>& b, const std::size_t* order);

}  // namespace mlbpgd::detail
