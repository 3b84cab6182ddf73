#include "deconvolution/frame_source.hpp"

#include <algorithm>

#include "core/precision.hpp"

namespace mlbpgd::detail {

template <class T>
bool FrameSource<T>::wraps(const Region& region) const {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (region.origin[axis] + region.shape[axis] > shape[axis]) return true;
  }
  return false;
}

template <class T>
bool FrameSource<T>::for_pieces(const Region& region,
                                FunctionRef<bool(const Region&, const Index&)> visit) const {
  for (unsigned wrapped_axes = 0; wrapped_axes < 1U << max_rank; ++wrapped_axes) {
    Region piece = region;
    Index at{};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      piece.shape[axis] = std::min(region.shape[axis], shape[axis] - region.origin[axis]);
      if ((wrapped_axes >> axis & 1U) == 0) continue;
      at[axis] = piece.shape[axis];
      piece.origin[axis] = 0;
      piece.shape[axis] = region.shape[axis] - at[axis];
    }
    if (piece.shape.size() > 0 && !visit(piece, at)) return false;
  }
  return true;
}

template <class T>
std::optional<Frame<T>> FrameSource<T>::read(const Region& region) const {
  Frame<T> frame{view(whole.values, region, values_buffer), view(whole.mask, region, mask_buffer),
                 view(whole.background_image, region, background_buffer)};
  if (!reader) return frame;
  const View<T> copy(values_buffer, region.shape);
  const auto read_piece = [&](const Region& piece, const Index& at) {
    return reader(with_rank(piece.origin, rank), with_rank(copy.crop(at, piece.shape), rank));
  };
  if (!for_pieces(region, read_piece)) return {};
  frame.values = copy;
  return frame;
}

MLBPGD_INSTANTIATE_CLASS(FrameSource)

}  // namespace mlbpgd::detail
