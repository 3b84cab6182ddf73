// Small parts that are far denser than the rest, such as metal pins. The beam hardens or starves in
// them, and pixels model their rims badly, so the rays through them would draw streaks. Those rays
// are left out, and the parts are laid over the result as filtered back-projection shows them.
#pragma once

#include "tomography/corrections/sketch.hpp"

namespace mlbpgd::detail {

template <class T>
struct DensePixel {
  std::size_t index;
  T value;
};

/// Looks in the sketch's image, and lists their pixels; none if there are more than `room`. If any
/// are listed, the sketch's projection is above 0 in their shadows.
template <class T>
std::size_t find_dense_parts(Sketch<T>& sketch, DensePixel<T>* pixels, std::size_t room);

}  // namespace mlbpgd::detail
