// Keeps bright points from digging holes.
//
// A star between pixels is sharper than the grid can hold, and a PSF is never exact. A fit makes
// up for both with a dark ring, which under a bright star reaches zero whatever the penalty. So the
// image is bounded below by the darkest of the pilot nearby, less a slack. The slack is next to
// nothing where a point stands on an even sky, and grows without a threshold as more of the
// neighbourhood is lit, since dark detail may lie there. A bound costs the star no flux.
#pragma once

#include "core/arena.hpp"
#include "solver/feasible_set.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// The bound is stored at the corners of cells a few pixels wide, and is linear in between.
template <class T>
class SkyFloor final : public BoundSource<T> {
 public:
  /// `widths` are the PSF's.
  SkyFloor(const Shape& grid, const PerAxis& widths);
  void carve_scratch(Arena& arena) { nodes_ = arena.take<T>(counts_.size()); }

  /// The level holds what make_pilot() left; its scratch is overwritten. False if the floor is
  /// nowhere above the darkness.
  bool fit(Level<T>& level, T darkness);

  void read(Block block, T* out) const override;

 private:
  /// Writes the darkest and the brightest pilot in each cell of one row to the level's scratch.
  void survey_cells(Level<T>& level, std::size_t plane, std::size_t row, T darkness) const;
  void fit_nodes(const Level<T>& level, const Index& first, std::size_t count, T darkness);

  Shape grid_;
  Index spacings_{};
  /// A node's neighbourhood reaches this many cells to either side.
  Index reaches_{};
  Shape cells_;
  Shape counts_;
  T* nodes_ = nullptr;
};

}  // namespace mlbpgd::detail
