// Joseph's projector and its exact transpose, for parallel and fan beams, with no matrix.
#pragma once

#include <cstddef>

#include "core/arena.hpp"
#include "core/team.hpp"
#include "mlbpgd/function_ref.hpp"
#include "mlbpgd/view.hpp"
#include "operators/projection/rays.hpp"

namespace mlbpgd::detail {

/// Every `stride`-th entry of a table of angles.
struct Views {
  const Heading* first = nullptr;
  std::size_t count = 0;
  std::size_t stride = 1;

  const Heading& operator[](std::size_t view) const { return first[view * stride]; }

  /// Views `offset`, `offset + step`, …
  Views every(std::size_t step, std::size_t offset = 0) const {
    return {first + offset * stride, ceil_div(count - offset, step), stride * step};
  }
};

/// Follows bundles of neighbouring rays through bands of rows or columns.
template <class T>
class ForwardProjector {
 public:
  /// Serves any grid and any number of views up to these.
  ForwardProjector(const ScanGrid& largest, std::size_t most_views, Team& team, Arena& arena);

  /// Row i of the sinogram is for views[i].
  void run(const ScanGrid& grid, Views views, View<const T> image, View<T> sinogram) const;

 private:
  Team* team_;
  std::size_t strip_size_;
  T* strips_;     // one for each worker
  T* band_sums_;  // [band][view of the batch][detector]
};

/// How the pixels of a grid fall on the detector in one view.
struct Footprint;

/// Sums, for each tile of pixels, the rays that touch it.
template <class T>
class BackProjector {
 public:
  /// Takes the finished rows that begin at `first_row`, while they are in the cache. It is called
  /// from any thread, once for each row.
  using Sink = FunctionRef<void(std::size_t first_row, View<T> rows)>;

  /// Writes the sinogram's row for views[view]; any thread may call it.
  using Rays = FunctionRef<void(std::size_t view, T* row)>;

  BackProjector(const ScanGrid& largest, std::size_t most_views, Team& team, Arena& arena);

  void run(const ScanGrid& grid, Views views, Rays rays, Sink sink) const;
  void write(const ScanGrid& grid, Views views, Rays rays, View<T> image) const;

 private:
  Team* team_;
  std::size_t band_size_;
  T* bands_;  // one for each worker
  Footprint* footprints_;
  T* values_;   // the sinogram, scaled and padded
  T* reaches_;  // of each ray of a fan, laid out like values_
};

/// Both directions. They keep nothing between calls, so they share their scratch.
template <class T>
struct ProjectorPair {
  static ProjectorPair carve(const ScanGrid& largest, std::size_t most_views, Team& team,
                             Arena& arena) {
    const std::size_t start = arena.position();
    const ForwardProjector<T> forward(largest, most_views, team, arena);
    const std::size_t forward_end = arena.position();
    arena.move_to(start);
    const BackProjector<T> back(largest, most_views, team, arena);
    arena.move_to(std::max(forward_end, arena.position()));
    return {forward, back};
  }

  ForwardProjector<T> forward;
  BackProjector<T> back;
};

}  // namespace mlbpgd::detail
