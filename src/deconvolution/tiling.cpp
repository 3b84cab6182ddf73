#include "deconvolution/tiling.hpp"

#include <algorithm>
#include <cstdint>

#include "core/arena.hpp"

namespace mlbpgd::detail {
namespace {

/// The product may not fit in a size_t of 32 bits.
std::size_t share_of(std::uint64_t whole, std::size_t parts, std::size_t count) {
  return static_cast<std::size_t>(whole * parts / count);
}

}  // namespace

Tiling::Tiling(const Shape& image, const Index& halos, bool periodic)
    : image_(image), halos_(halos), periodic_(periodic), tile_(image) {}

std::size_t Tiling::extent_for(std::size_t axis, std::size_t count) const {
  const std::size_t seams = periodic_ ? count : count - 1;
  return ceil_div(image_[axis] + 2 * halos_[axis] * seams, count);
}

bool Tiling::refine() {
  std::size_t best = max_rank;
  std::size_t best_count = 0;
  double longest = 0;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t count = counts_[axis] + 1 + counts_[axis] / 16;
    const std::size_t extent = extent_for(axis, count);
    const double length = static_cast<double>(tile_[axis]) / static_cast<double>(halos_[axis] + 1);
    if (count > image_[axis] || extent >= image_[axis] || extent < 3 * halos_[axis] ||
        length <= longest) {
      continue;
    }
    best = axis;
    best_count = count;
    longest = length;
  }
  if (best == max_rank) return false;
  counts_[best] = best_count;
  tile_[best] = extent_for(best, best_count);
  return true;
}

Tiling::Tile Tiling::operator[](std::size_t index) const {
  Tile tile{{{}, tile_}, {{}, tile_}, {}};
  for (std::size_t axis = max_rank; axis-- > 0; index /= counts_[axis]) {
    const std::size_t count = counts_[axis];
    if (count == 1) continue;
    const std::size_t extent = image_[axis];
    const std::size_t halo = halos_[axis];
    const std::size_t i = index % count;
    const auto seam = [&](std::size_t k) {
      if (periodic_ || k == 0 || k == count) return share_of(extent, k, count);
      return halo + share_of(extent - 2 * halo, k, count);
    };
    tile.core.origin[axis] = seam(i);
    tile.core.shape[axis] = seam(i + 1) - seam(i);
    if (periodic_) {
      tile.inset[axis] = halo;
      tile.region.origin[axis] = (seam(i) + extent - halo) % extent;
    } else {
      tile.region.origin[axis] = std::min(seam(i) - std::min(seam(i), halo), extent - tile_[axis]);
      tile.inset[axis] = seam(i) - tile.region.origin[axis];
    }
  }
  return tile;
}

}  // namespace mlbpgd::detail
