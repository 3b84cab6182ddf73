// What the program asks of a deconvolution beyond the public interface: to begin at a later tile,
// and to show its fit.
#pragma once

#include <cstddef>
#include <cstdint>

#include "mlbpgd/solver.hpp"

namespace mlbpgd::detail {

/// The part of a tile that is kept, as volumes.
template <class T>
struct SolvedTile {
  Index origin;
  View<const T> data;
  /// Empty if there is none.
  View<const std::uint8_t> mask;
  View<const T> image;
  /// What the image predicts for the data, once `fitted_offset` is subtracted.
  View<const T> fitted;
  T fitted_offset;
};

template <class T>
struct TileWalk {
  /// So many of `tiles` are done, and have this summary. A solve begins after them, unless it has
  /// another number of tiles, and brings all three up to date before it writes a tile.
  std::size_t done = 0;
  std::size_t tiles = 0;
  Summary so_far{};
  FunctionRef<void(const SolvedTile<T>&)> on_solved{};
};

/// `solver` must be a deconvolution's.
template <class T>
Summary walk_tiles(Solver<T>& solver, const Request<T>& request, TileWalk<T>& walk);

}  // namespace mlbpgd::detail
