// The data b as a loss sees it, read in place from the caller's arrays.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

#include "core/blocks.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::detail {

/// An array placed in a grid that may be larger. Views and shapes are volumes.
template <class T>
struct Measurements {
  Measurements() = default;
  /// The frame fills the grid.
  explicit Measurements(const View<const T>& frame)
      : grid(as_volume(frame.shape())), values(as_volume(frame)) {}

  Shape grid;
  /// Where the views begin in the grid.
  Index origin{};
  View<const T> values;
  /// Optional: nonzero where a value is bad.
  View<const std::uint8_t> mask;
  /// Optional: more such marks, one bit for each value in C order.
  const std::uint8_t* defects = nullptr;
  /// Added to every value; the result is raised to `floor`.
  T offset = 0;
  T floor = std::numeric_limits<T>::lowest();
  /// Promises that no value is infinite or below the floor, which spares a copy.
  bool in_range = false;

  /// A block of the grid, in place or in the buffer. NaN marks what is not to be used: outside
  /// the frame, masked, or not finite.
  const T* read(Block block, BlockBuffer<T>& buffer) const;
};

/// Of the unmasked values in the frame, before the offset and the floor.
struct Survey {
  double usable = 0;
  double non_finite = 0;
  double negative = 0;
  double zero = 0;
  double sum = 0;
  double negative_sum = 0;
  double positive_sum = 0;
  /// Of the negative values' magnitudes. A sum of roots is not swayed by a few wild ones.
  double negative_roots = 0;
  double negative_squares = 0;
  double least = std::numeric_limits<double>::infinity();
  double most = -std::numeric_limits<double>::infinity();
  double positive_roots = 0;

  Survey& operator+=(const Survey& other);
};

template <class T>
Survey survey(Team& team, const Measurements<T>& measurements);

}  // namespace mlbpgd::detail
