// Stencils over a block of a volume, as flat loops however short the rows are.
#pragma once

#include <algorithm>
#include <cstddef>

#include "core/blocks.hpp"

namespace mlbpgd::detail {

/// The neighbours on one side along one axis. A pixel at that edge is its own neighbour.
class Neighbours {
 public:
  Neighbours(const Shape& volume, std::size_t axis, bool after)
      : size_(volume.size()),
        stride_(axis == 2 ? 1 : volume[2] * (axis == 1 ? 1 : volume[1])),
        period_(stride_ * volume[axis]),
        after_(after) {}

  std::size_t stride() const { return stride_; }

  /// The part of a block whose flat index can move by the stride, and where it then lies.
  Block movable(Block block) const {
    const std::size_t begin = after_ ? block.begin : std::max(block.begin, stride_);
    const std::size_t end = std::min(block.begin + block.size, after_ ? size_ - stride_ : size_);
    return {std::min(begin, block.begin + block.size), end - std::min(begin, end)};
  }
  Block moved(Block part) const {
    return {after_ ? part.begin + stride_ : part.begin - stride_, part.size};
  }

  /// visit(first, end), counted from the block's start, for each run of pixels at the edge.
  template <class Visit>
  MLBPGD_INLINE void for_edges(Block block, Visit&& visit) const {
    const std::size_t end = block.begin + block.size;
    std::size_t edge = block.begin / period_ * period_ + (after_ ? period_ - stride_ : 0);
    for (; edge < end; edge += period_) {
      const std::size_t first = std::max(edge, block.begin);
      const std::size_t last = std::min(edge + stride_, end);
      if (first < last) visit(first - block.begin, last - block.begin);
    }
  }

  /// The neighbours of a block of `array`: in place if no edge is in the way, else in the buffer.
  template <class T>
  MLBPGD_INLINE const T* read(const T* array, Block block, T* buffer) const {
    const Block part = movable(block);
    const T* source = part.size > 0 ? array + moved(part).begin : array;
    bool copied = false;
    for_edges(block, [&](std::size_t first, std::size_t last) {
      if (!copied) std::copy_n(source, part.size, buffer + (part.begin - block.begin));
      copied = true;
      for (std::size_t i = first; i < last; ++i) buffer[i] = array[block.begin + i];
    });
    return copied ? buffer : source;
  }

 private:
  std::size_t size_;
  std::size_t stride_;
  std::size_t period_;
  bool after_;
};

/// The axes of a volume that have more than one pixel, with the neighbours on both sides.
struct StencilAxis {
  std::size_t index;
  Neighbours before;
  Neighbours after;
};

template <class Visit>
MLBPGD_INLINE void for_stencil_axes(const Shape& volume, Visit&& visit) {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (volume[axis] > 1) visit(StencilAxis{axis, {volume, axis, false}, {volume, axis, true}});
  }
}

}  // namespace mlbpgd::detail
