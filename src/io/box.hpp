// A frame or a tile within a file's array.
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/view.hpp"

namespace mlbpgd::io {

/// As a View, but counted from the array's first value. No stride is negative.
struct Box {
  std::size_t offset = 0;
  Shape shape;
  Strides strides{};

  std::size_t offset_of(const Index& at) const {
    std::size_t position = offset;
    for (std::size_t axis = 0; axis < shape.rank(); ++axis)
      position += at[axis] * static_cast<std::size_t>(strides[axis]);
    return position;
  }
  /// One past its last value.
  std::size_t end() const { return offset_of({shape[0] - 1, shape[1] - 1, shape[2] - 1}) + 1; }
  Box crop(const Index& origin, const Shape& part) const {
    return {offset_of(origin), part, strides};
  }
};

/// Values that lie next to each other in memory, and `step` apart in the file.
template <class T>
struct Run {
  std::size_t offset;
  std::size_t step;
  std::size_t count;
  T* values;

  std::size_t span() const { return (count - 1) * step + 1; }
};

/// Beyond the samples of a colour picture, picking a frame's values out of the file would read all
/// of it for each frame.
inline constexpr std::size_t widest_picked_step = 4;

/// The box in runs that are as long as both layouts allow. The view's last axis is dense.
template <class T>
class Runs {
 public:
  Runs(const Box& box, const View<T>& view) : box_(box), view_(view), outer_(box.shape) {
    for (std::size_t axis = outer_.rank(); axis-- > 0;) {
      if (outer_[axis] == 1) continue;
      const auto stride = static_cast<std::size_t>(box.strides[axis]);
      if (static_cast<std::size_t>(view.strides()[axis]) != count_) break;
      if (count_ == 1) step_ = stride;
      // Rows are joined only where nothing has to be picked, which needs a buffer for the run.
      if (count_ > 1 && (step_ > 1 || stride != count_)) break;
      count_ *= outer_[axis];
      outer_[axis] = 1;
    }
  }

  std::size_t step() const { return step_; }
  std::size_t length() const { return count_; }
  std::size_t size() const { return outer_.size(); }

  Run<T> operator[](std::size_t index) const {
    const Index at{index / outer_[2] / outer_[1], index / outer_[2] % outer_[1], index % outer_[2]};
    return {box_.offset_of(at), step_, count_, &view_(at[0], at[1], at[2])};
  }

 private:
  Box box_;
  View<T> view_;
  Shape outer_;
  std::size_t step_ = 1;
  std::size_t count_ = 1;
};

}  // namespace mlbpgd::io
