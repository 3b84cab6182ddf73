// Gives any region of the image being deconvolved, from the caller's array or callback.
#pragma once

#include <optional>

#include "core/failure.hpp"
#include "core/team.hpp"
#include "deconvolution/tiling.hpp"
#include "mlbpgd/solver.hpp"
#include "model/frame.hpp"

namespace mlbpgd::detail {

inline Status reader_failure() {
  return failure(Error::callback_failed, "the tile reader reported a failure");
}

template <class T>
struct FrameSource {
  Team* team = nullptr;
  /// The image as a volume, and its rank.
  Shape shape;
  std::size_t rank = 0;
  /// `values` is empty if the measurements come from `reader`.
  Frame<T> whole;
  TileReader<T> reader;
  /// Room for a tile of each input that cannot be viewed in place.
  T* values_buffer = nullptr;
  std::uint8_t* mask_buffer = nullptr;
  T* background_buffer = nullptr;

  /// Valid until the next call; empty if the caller's reader failed.
  std::optional<Frame<T>> read(const Region& region) const;

  /// Any array of the image's shape over a region, in place or, if it wraps, in the buffer.
  template <class Element>
  View<const Element> view(const View<const Element>& array, const Region& region,
                           Element* buffer) const {
    if (array.empty()) return {};
    if (!wraps(region)) return array.crop(region.origin, region.shape);
    const View<Element> copy(buffer, region.shape);
    for_pieces(region, [&](const Region& piece, const Index& at) {
      copy_view(*team, array.crop(piece.origin, piece.shape), copy.crop(at, piece.shape));
      return true;
    });
    return copy;
  }

 private:
  bool wraps(const Region& region) const;
  /// visit(a piece that does not wrap, its place in the region), until one returns false.
  bool for_pieces(const Region& region, FunctionRef<bool(const Region&, const Index&)> visit) const;
};

}  // namespace mlbpgd::detail
