// How the cone's kernels hold a volume or a panel: each column in one piece.
#pragma once

#include <cstddef>

#include "core/arena.hpp"

namespace mlbpgd::detail {

/// The longest vector, and the longest window.
inline constexpr std::size_t column_step = 16;
inline constexpr std::size_t column_padding = 32;

/// Columns side by side, with a window of zeros before and after each.
template <class T>
struct Columns {
  T* memory;
  std::size_t length;

  std::size_t stride() const { return round_up(length, column_step) + column_padding; }
  std::size_t room_for(std::size_t count) const { return count * stride() + column_padding; }
  T* operator[](std::size_t index) const { return memory + column_padding + index * stride(); }
};

}  // namespace mlbpgd::detail
