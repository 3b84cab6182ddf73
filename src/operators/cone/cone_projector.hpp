// Projects a slab of slices on a band of an upright panel's rows, for a batch of views.
//
// Within a slice the weights are Joseph's. Across slices they are the overlap of a voxel and a
// detector's shadow. All the rays of a panel's column share their path through the slices, so the
// vectors run down the columns, and both volume and panel are turned over for the purpose.
#pragma once

#include "core/team.hpp"
#include "operators/cone/columns.hpp"
#include "operators/cone/cone_grid.hpp"
#include "operators/projection/projector.hpp"

namespace mlbpgd::detail {

inline Views part_of(const Views& views, const Stretch& batch) {
  return {&views[batch.begin()], batch.size(), views.stride};
}

/// Forward: begin(), project(), unload(). Back: begin(), load(), and one of the last two.
template <class T>
class ConeProjector {
 public:
  /// Turning the volume over costs as much as a few views.
  static constexpr std::size_t usual_batch = 64;

  ConeProjector() = default;
  /// For at most so many slices, and projections of at most this shape.
  ConeProjector(std::size_t slices, const Shape& projections, Team& team, Arena& arena);

  /// The views must last until the next call.
  void begin(const ConeGrid& grid, Views views);

  void project(const View<const T>& volume);
  /// Adds a box of the projections, {views, rows, detectors} with whole rows, to `rays`.
  void unload(const Index& origin, const View<T>& rays) const;

  /// For add_adjoint(), `oblique` weighs each ray by its slope as project() does.
  void load(const Index& origin, const View<const T>& rays, bool oblique);
  /// The rows above and below these repeat the outermost.
  void repeat_edges(const Stretch& loaded);
  void add_adjoint(const View<T>& volume);
  /// Feldkamp's: each view's value at a voxel's shadow, times the square of its magnification over
  /// that at the axis.
  void add_shadows(const View<T>& volume);

 private:
  struct Tile {
    Stretch rows;
    Stretch columns;
    Columns<T> voxels;
  };

  std::size_t tile_count() const;
  Tile tile_at(std::size_t index, std::size_t place) const;
  template <class Visit>
  void for_rays_in(const Index& origin, const Shape& box, Visit visit) const;
  template <bool Forward>
  void trace(const Tile& tile, std::size_t view) const;
  void shade(const Tile& tile, std::size_t view) const;
  template <class Gather>
  void add_by_tiles(const View<T>& volume, Gather gather);

  Team* team_ = nullptr;
  ConeGrid grid_;
  Views views_{};
  Columns<T> panel_{};
  std::size_t places_ = 0;
  std::size_t tile_room_ = 0;
  T* tiles_ = nullptr;
};

}  // namespace mlbpgd::detail
