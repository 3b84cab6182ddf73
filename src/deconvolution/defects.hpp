// Finds the pixels of a frame that are not measurements: hot, dead or blank.
#pragma once

#include <cstdint>

#include "core/arena.hpp"
#include "core/team.hpp"
#include "mlbpgd/summary.hpp"
#include "model/frame.hpp"

namespace mlbpgd::detail {

/// One bit for each pixel of a frame, as Measurements::defects takes them.
template <class T>
class DefectMap {
 public:
  DefectMap(Team& team, const Shape& frame, const PerAxis& widths)
      : team_(team), shape_(frame), widths_(widths) {}
  void carve_scratch(Arena& arena) { bits_ = arena.take<std::uint8_t>(ceil_div(shape_.size(), 8)); }
  void set_widths(const PerAxis& widths) { widths_ = widths; }

  /// Adds those in `core` to the counts. `copy` is scratch of the frame's size. Returns the bits,
  /// or null if there is no defect.
  const std::uint8_t* find(const Frame<T>& frame, const ImageFacts<T>& facts, const Region& core,
                           T* copy, Repairs& counts);

  /// Sets the pixels of `image` to 0 that are blank in the frame.
  void clear_blanks(const Frame<T>& frame, const View<T>& image) const;

 private:
  void mark(std::size_t index) { bits_[index / 8] |= static_cast<std::uint8_t>(1U << index % 8); }
  bool is_marked(std::size_t index) const { return (bits_[index / 8] >> index % 8 & 1U) != 0; }
  bool mark_blanks(T* values, bool with_rims);
  bool is_spike(const T* values, std::size_t index, const ImageFacts<T>& facts) const;
  double count(const Region& core, FunctionRef<bool(std::size_t)> counts) const;

  Team& team_;
  Shape shape_;
  PerAxis widths_;
  std::uint8_t* bits_ = nullptr;
};

}  // namespace mlbpgd::detail
