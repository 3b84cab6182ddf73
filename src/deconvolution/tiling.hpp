// Cuts an image into overlapping tiles of one shape, so that one plan serves them all.
#pragma once

#include <array>
#include <cstddef>

#include "core/volume.hpp"

namespace mlbpgd::detail {

class Tiling {
 public:
  /// One tile: the whole volume. On a periodic image, tiles at an edge wrap around it.
  Tiling(const Shape& image, const Index& halos, bool periodic);

  /// Cuts the longest side of the tiles further. False if every side would be mostly halo.
  bool refine();

  /// For a caller that cuts the image itself, and has a tile of this shape to solve.
  void set_tile_shape(const Shape& tile) { tile_ = tile; }

  const Index& halos() const { return halos_; }
  std::size_t count() const { return counts_.size(); }
  bool cuts(std::size_t axis) const { return counts_[axis] > 1; }
  const Shape& tile_shape() const { return tile_; }

  struct Tile {
    /// What is solved. On a periodic image it may run past the end and continue at the start.
    Region region;
    /// What is kept, in the image; the cores cover it exactly once.
    Region core;
    /// Where the core begins in the tile.
    Index inset;
  };
  Tile operator[](std::size_t index) const;

 private:
  std::size_t extent_for(std::size_t axis, std::size_t count) const;

  Shape image_;
  Index halos_;
  bool periodic_;
  Shape counts_{1, 1, 1};
  Shape tile_;
};

}  // namespace mlbpgd::detail
