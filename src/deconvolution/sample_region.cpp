#include "deconvolution/sample_region.hpp"

#include <algorithm>

#include "core/arena.hpp"

namespace mlbpgd::detail {
namespace {

/// Enough held-out pixels to tell neighbouring weights apart.
constexpr std::size_t region_pixels = std::size_t{1} << 18;

std::size_t longest_beside_psf(const Shape& shape, const Index& radii) {
  const auto length = [&](std::size_t axis) {
    return static_cast<double>(shape[axis] - 1) / static_cast<double>(radii[axis] + 4);
  };
  std::size_t longest = 0;
  for (std::size_t axis = 1; axis < max_rank; ++axis) {
    if (length(axis) > length(longest)) longest = axis;
  }
  return longest;
}

std::size_t with_margins(const Shape& shape, const Index& reaches) {
  return (shape[0] + reaches[0]) * (shape[1] + reaches[1]) * (shape[2] + reaches[2]);
}

/// Where the index-th of `counts` boxes begins, if they are spread evenly over `outer`.
Index spread(const Shape& outer, const Shape& box, const Shape& counts, std::size_t index) {
  Index origin{};
  for (std::size_t axis = max_rank; axis-- > 0; index /= counts[axis]) {
    origin[axis] = (outer[axis] - box[axis]) * (index % counts[axis]) /
                   std::max<std::size_t>(counts[axis] - 1, 1);
  }
  return origin;
}

}  // namespace

SampleRegion::SampleRegion(const Shape& image, const Shape& tile, const Index& radii,
                           const Index& reaches)
    : image_(image), region_(image) {
  while (region_.size() > region_pixels) {
    std::size_t& extent = region_[longest_beside_psf(region_, radii)];
    extent -= ceil_div(extent, 64);
  }
  // A crop has open margins, so one nearly as large as the image saves nothing.
  if (3 * with_margins(region_, reaches) > 2 * with_margins(image, reaches)) region_ = image;

  piece_ = region_;
  while (tile != image && piece_.size() > 1 && 3 * piece_.size() > 2 * tile.size()) {
    const std::size_t axis = longest_beside_psf(piece_, radii);
    piece_[axis] = ceil_div(region_[axis], ++pieces_[axis]);
  }

  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    places_[axis] = ceil_div(image[axis], region_[axis]) | 1;
  }
  while (places_.size() > most_places) {
    std::size_t& most = *std::max_element(&places_[0], &places_[0] + max_rank);
    most = (most * 3 / 4 - 1) | 1;
  }
}

Region SampleRegion::piece(std::size_t place, std::size_t index) const {
  Index origin = spread(image_, region_, places_, place);
  const Index within = spread(region_, piece_, pieces_, index);
  for (std::size_t axis = 0; axis < max_rank; ++axis) origin[axis] += within[axis];
  return {origin, piece_};
}

}  // namespace mlbpgd::detail
