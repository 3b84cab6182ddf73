#include "operators/cone/cone_projector.hpp"

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "operators/cone/column_resampling.hpp"

namespace mlbpgd::detail {
namespace {

/// A tile of the volume, with all its slices, stays in the second-level cache. A rim of one voxel
/// spares the kernels all tests at its edges.
constexpr std::size_t cone_tile = 16;
constexpr std::size_t rimmed_tile = cone_tile + 2;
/// Threads meet once for so many tiles.
constexpr std::size_t tiles_at_once = 4;
constexpr std::size_t views_a_task = 4;
/// Keeps a voxel beside the source from covering more rows than positions can count.
constexpr double least_slices_a_row = 1e-4;

/// visit(voxel in the tile, voxel in the volume)
template <class Tile, class Value, class Visit>
void for_tile_voxels(const Tile& tile, const View<Value>& volume, Visit visit) {
  const std::size_t stride = tile.voxels.stride();
  const std::ptrdiff_t step = volume.strides()[2];
  for (std::size_t row = 0; row < tile.rows.size(); ++row) {
    auto* own = tile.voxels[(row + 1) * rimmed_tile + 1];
    for (std::size_t slice = 0; slice < tile.voxels.length; ++slice) {
      Value* line = &volume(slice, tile.rows.begin() + row, tile.columns.begin());
      prefetch(line, static_cast<std::size_t>(volume.strides()[1]), cone_tile + 1);
      for (std::size_t i = 0; i < tile.columns.size(); ++i)
        visit(own[i * stride + slice], line[static_cast<std::ptrdiff_t>(i) * step]);
    }
  }
}

/// One view in pixel indices.
struct ConeView {
  ConeView(const ScanGrid& fan, const Heading& heading)
      : source{fan.axis_column + fan.source_to_axis / fan.pixel_size * heading.sin,
               fan.axis_row + fan.source_to_axis / fan.pixel_size * heading.cos},
        ahead{-heading.sin, -heading.cos},
        along{heading.cos, -heading.sin},
        focus(fan.source_to_detector / fan.detector_spacing) {}

  double depth_of(double column, double row) const {
    return (column - source.column) * ahead.column + (row - source.row) * ahead.row;
  }
  double offset_of(double column, double row) const {
    return (column - source.column) * along.column + (row - source.row) * along.row;
  }

  Point source;
  Point ahead;
  Point along;
  /// From the source to the panel, in detectors.
  double focus;
};

}  // namespace

template <class T>
ConeProjector<T>::ConeProjector(std::size_t slices, const Shape& projections, Team& team,
                                Arena& arena)
    : team_(&team),
      panel_{nullptr, projections[1]},
      places_(std::max(team.size(), tiles_at_once)),
      tile_room_(Columns<T>{nullptr, slices}.room_for(rimmed_tile * rimmed_tile)) {
  panel_.memory = arena.take<T>(Shape{projections[0], projections[2] + 1, panel_.stride()}.size());
  tiles_ = arena.take<T>(places_ * tile_room_);
}

template <class T>
void ConeProjector<T>::begin(const ConeGrid& grid, Views views) {
  grid_ = grid;
  views_ = views;
  panel_.length = grid.panel_rows;
  fill_array(*team_, panel_.memory, panel_.room_for(views.count * grid.fan.detectors), T{0});
}

template <class T>
std::size_t ConeProjector<T>::tile_count() const {
  return ceil_div(grid_.fan.rows, cone_tile) * ceil_div(grid_.fan.columns, cone_tile);
}

template <class T>
typename ConeProjector<T>::Tile ConeProjector<T>::tile_at(std::size_t index,
                                                          std::size_t place) const {
  const std::size_t across = ceil_div(grid_.fan.columns, cone_tile);
  const auto side = [](std::size_t at, std::size_t count) {
    return Stretch::of(at * cone_tile, cone_tile).within(Stretch::of(0, count));
  };
  return {side(index / across, grid_.fan.rows),
          side(index % across, grid_.fan.columns),
          {tiles_ + place * tile_room_, grid_.slices}};
}

template <class T>
template <bool Forward>
void ConeProjector<T>::trace(const Tile& tile, std::size_t view) const {
  const ScanGrid& fan = grid_.fan;
  const ConeView cone(fan, views_[view]);
  auto lowest = static_cast<double>(fan.detectors);
  double highest = -1;
  for (const std::ptrdiff_t column : {tile.columns.first - 1, tile.columns.end}) {
    for (const std::ptrdiff_t row : {tile.rows.first - 1, tile.rows.end}) {
      const Point corner{static_cast<double>(column), static_cast<double>(row)};
      const double detector =
          fan.center + cone.focus * cone.offset_of(corner.column, corner.row) /
                           std::max(cone.depth_of(corner.column, corner.row), 1e-9);
      lowest = std::min(lowest, detector);
      highest = std::max(highest, detector);
    }
  }
  const auto index = [&](double k) {
    return static_cast<std::size_t>(std::clamp(k + 1, 0.0, static_cast<double>(fan.detectors)));
  };
  const Point source{cone.source.column - static_cast<double>(tile.columns.first - 1),
                     cone.source.row - static_cast<double>(tile.rows.first - 1)};
  dispatch([&, first = index(lowest), end = index(highest), voxels = tile.voxels, panel = panel_,
            top_slice = grid_.center_slice + 0.5,
            top_row = grid_.center_row + 0.5](auto bytes) MLBPGD_INLINE_LAMBDA {
    constexpr std::size_t vector_bytes = decltype(bytes)::value;
    for (std::size_t k = first; k < end; ++k) {
      const double offset = static_cast<double>(k) - fan.center;
      const Point ray{cone.focus * cone.ahead.column + offset * cone.along.column,
                      cone.focus * cone.ahead.row + offset * cone.along.row};
      const bool by_rows = std::abs(ray.row) >= std::abs(ray.column);
      const std::size_t planes = by_rows ? tile.rows.size() : tile.columns.size();
      const auto rim = static_cast<double>((by_rows ? tile.columns.size() : tile.rows.size()) + 1);
      const std::size_t to_plane = voxels.stride() * (by_rows ? rimmed_tile : 1);
      const std::size_t to_side = voxels.stride() * (by_rows ? 1 : rimmed_tile);
      const double per_plane = 1 / (by_rows ? ray.row : ray.column);
      const double slope = (by_rows ? ray.column : ray.row) * per_plane;
      const double length = fan.pixel_size * std::sqrt(1 + slope * slope);
      const double from_plane = by_rows ? source.row : source.column;
      const double from_side = by_rows ? source.column : source.row;
      T* rays = panel[view * fan.detectors + k];
      for (std::size_t plane = 1; plane <= planes; ++plane) {
        const double gone = static_cast<double>(static_cast<int>(plane)) - from_plane;
        const double crossing = from_side + gone * slope;
        const double slices_a_row = gone * per_plane;
        if (!(crossing > 0 && crossing < rim && slices_a_row > least_slices_a_row)) continue;
        const double rows_a_slice = 1 / slices_a_row;
        const auto side = static_cast<int>(crossing);
        const double share = crossing - side;
        T* near = voxels[0] + plane * to_plane + static_cast<std::size_t>(side) * to_side;
        const double weight = Forward ? length * rows_a_slice : length;
        const std::array<T, 2> weights{static_cast<T>(weight * (1 - share)),
                                       static_cast<T>(weight * share)};
        if constexpr (Forward) {
          add_resampled<vector_bytes, T, 2, 1>(
              {top_slice - top_row * slices_a_row, slices_a_row, rows_a_slice, slices_a_row},
              {near, near + to_side}, weights, voxels.length, {rays}, {1}, panel.length);
        } else {
          add_resampled<vector_bytes, T, 1, 2>(
              {top_row - top_slice * rows_a_slice, rows_a_slice, slices_a_row, rows_a_slice},
              {rays}, {1}, panel.length, {near, near + to_side}, weights, voxels.length);
        }
      }
    }
  });
}

template <class T>
void ConeProjector<T>::shade(const Tile& tile, std::size_t view) const {
  const ScanGrid& fan = grid_.fan;
  const ConeView cone(fan, views_[view]);
  dispatch([&, voxels = tile.voxels, panel = panel_, center_slice = grid_.center_slice,
            top_row = grid_.center_row + 0.5, at_axis = fan.ray_spacing(),
            last = static_cast<double>(fan.detectors - 1),
            per_focus = 1 / cone.focus](auto bytes) MLBPGD_INLINE_LAMBDA {
    for (std::ptrdiff_t row = tile.rows.first; row < tile.rows.end; ++row) {
      T* out = voxels[static_cast<std::size_t>(row - tile.rows.first + 1) * rimmed_tile];
      for (std::ptrdiff_t column = tile.columns.first; column < tile.columns.end; ++column) {
        out += voxels.stride();
        const Point at{static_cast<double>(column), static_cast<double>(row)};
        const double slices_a_row = cone.depth_of(at.column, at.row) * per_focus;
        const double step = 1 / slices_a_row;
        const double detector = fan.center + cone.offset_of(at.column, at.row) * step;
        if (!(detector >= 0 && detector < last && slices_a_row > least_slices_a_row)) continue;
        const auto left = static_cast<int>(detector);
        const double share = detector - left;
        // Where rows are coarser than slices, a window of one row interpolates between them.
        const double width = std::max(step, 1.0);
        const double weight = at_axis * at_axis * step * std::min(step, 1.0);
        const T* rays = panel[view * fan.detectors + static_cast<std::size_t>(left)];
        add_resampled<decltype(bytes)::value, T, 2, 1>(
            {top_row - center_slice * step - width / 2, step, slices_a_row, width},
            {rays, rays + panel.stride()},
            {static_cast<T>(weight * (1 - share)), static_cast<T>(weight * share)}, panel.length,
            {out}, {1}, voxels.length);
      }
    }
  });
}

// A ray meets the tiles in their order, whichever thread has its view.
template <class T>
void ConeProjector<T>::project(const View<const T>& volume) {
  for_stretches(tile_count(), places_, [&](const Stretch& group) {
    team_->run(group.size(), [&](std::size_t place, std::size_t /*worker*/) {
      const Tile tile = tile_at(group.begin() + place, place);
      std::fill_n(tile.voxels.memory, tile.voxels.room_for(rimmed_tile * rimmed_tile), T{0});
      for_tile_voxels(tile, volume, [](T& own, T value) { own = value; });
    });
    team_->run(ceil_div(views_.count, views_a_task), [&](std::size_t task, std::size_t /*worker*/) {
      const std::size_t end = std::min((task + 1) * views_a_task, views_.count);
      for (std::size_t place = 0; place < group.size(); ++place) {
        const Tile tile = tile_at(group.begin() + place, place);
        for (std::size_t view = task * views_a_task; view < end; ++view) trace<true>(tile, view);
      }
    });
  });
}

template <class T>
template <class Gather>
void ConeProjector<T>::add_by_tiles(const View<T>& volume, Gather gather) {
  team_->run(tile_count(), [&](std::size_t index, std::size_t worker) {
    const Tile tile = tile_at(index, worker);
    std::fill_n(tile.voxels.memory, tile.voxels.room_for(rimmed_tile * rimmed_tile), T{0});
    for (std::size_t view = 0; view < views_.count; ++view) gather(tile, view);
    for_tile_voxels(tile, volume, [](T own, T& value) { value += own; });
  });
}

template <class T>
void ConeProjector<T>::add_adjoint(const View<T>& volume) {
  add_by_tiles(volume, [this](const Tile& tile, std::size_t view) { trace<false>(tile, view); });
}

template <class T>
void ConeProjector<T>::add_shadows(const View<T>& volume) {
  add_by_tiles(volume, [this](const Tile& tile, std::size_t view) { shade(tile, view); });
}

// visit(view and row in the box, detector, the panel's value, the ray's length over its level part)
template <class T>
template <class Visit>
void ConeProjector<T>::for_rays_in(const Index& origin, const Shape& box, Visit visit) const {
  const ScanGrid& fan = grid_.fan;
  const double focus = fan.source_to_detector / fan.detector_spacing;
  team_->run(box[0], [&](std::size_t view, std::size_t /*worker*/) {
    for_stretches(box[1], most_lanes, [&](const Stretch& rows) {
      const std::size_t first = origin[1] + rows.begin();
      const auto top = static_cast<T>(static_cast<double>(first) - grid_.center_row);
      for (std::size_t k = 0; k < box[2]; ++k) {
        const double offset = static_cast<double>(k) - fan.center;
        const auto per_square = static_cast<T>(1 / (focus * focus + offset * offset));
        std::array<T, most_lanes> lengths;
#pragma omp simd
        for (int i = 0; i < static_cast<int>(most_lanes); ++i) {
          const T height = top + static_cast<T>(i);
          lengths[i] = std::sqrt(1 + height * height * per_square);
        }
        T* own = panel_[(origin[0] + view) * fan.detectors + k] + first;
        for (std::size_t i = 0; i < rows.size(); ++i)
          visit(view, rows.begin() + i, k, own[i], lengths[i]);
      }
    });
  });
}

template <class T>
void ConeProjector<T>::unload(const Index& origin, const View<T>& rays) const {
  for_rays_in(origin, rays.shape(),
              [rays](std::size_t view, std::size_t row, std::size_t k, T own, T length) {
                rays(view, row, k) += length * own;
              });
}

template <class T>
void ConeProjector<T>::load(const Index& origin, const View<const T>& rays, bool oblique) {
  for_rays_in(origin, rays.shape(),
              [rays, oblique](std::size_t view, std::size_t row, std::size_t k, T& own, T length) {
                own = (oblique ? length : 1) * rays(view, row, k);
              });
}

template <class T>
void ConeProjector<T>::repeat_edges(const Stretch& loaded) {
  team_->run(views_.count, [&](std::size_t view, std::size_t /*worker*/) {
    for (std::size_t k = 0; k < grid_.fan.detectors; ++k) {
      T* own = panel_[view * grid_.fan.detectors + k];
      std::fill(own, own + loaded.first, own[loaded.first]);
      std::fill(own + loaded.end, own + panel_.length, own[loaded.end - 1]);
    }
  });
}

MLBPGD_INSTANTIATE_CLASS(ConeProjector)

}  // namespace mlbpgd::detail
