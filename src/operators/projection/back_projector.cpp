// Joseph's weights seen from the pixel, so that nothing is scattered.
//
// For a ray with direction d, let reach = max(|d.row|, |d.column|). The ray crosses a pixel's row
// or column |d × (pixel − origin)| / reach away from it. That cross product is depth · (t − k),
// where k is the ray's index, t is where the pixel falls on the detector, and depth is 1 in a
// parallel beam. So the weight is (step length / reach) · max(0, reach − depth · |t − k|).
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <new>

#include "core/precision.hpp"
#include "core/simd.hpp"
#include "core/volume.hpp"
#include "operators/projection/projector.hpp"
#include "operators/projection/window.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t pixel_band_rows = 8;
// Summing in batches keeps a band's detectors in the cache, and rounding errors small.
constexpr std::size_t summed_views = 32;
// Keeps rounding from moving a pixel out of its window.
constexpr double margin = 1.0 / 256;

std::size_t band_stride(const ScanGrid& grid) {
  return (ceil_div(grid.columns, most_lanes) | 1) * most_lanes;
}
/// Neighbouring views share the zeros between them.
std::size_t view_stride(const ScanGrid& grid) {
  return (ceil_div(grid.detectors + longest_window, most_lanes) | 1) * most_lanes;
}

/// A function of the pixel.
struct Affine {
  double at_origin;
  double per_column;
  double per_row;

  MLBPGD_INLINE double operator()(const Point& pixel) const {
    return at_origin + per_column * pixel.column + per_row * pixel.row;
  }
  MLBPGD_INLINE Affine minus(double times, const Affine& other) const {
    return {at_origin - times * other.at_origin, per_column - times * other.per_column,
            per_row - times * other.per_row};
  }
  /// The least that it gains from a tile's first pixel to any other.
  MLBPGD_INLINE double least_gain(const Point& extent) const {
    return std::min(0.0, per_column * extent.column) + std::min(0.0, per_row * extent.row);
  }
  MLBPGD_INLINE double spread(const Point& extent) const {
    return std::abs(per_column) * extent.column + std::abs(per_row) * extent.row;
  }
};

}  // namespace

struct Footprint {
  Footprint(const Beam& beam, std::size_t detectors)
      : moment{-beam.direction.cross(beam.origin), -beam.direction.row, beam.direction.column},
        depth{beam.direction.cross(beam.origin_step) + beam.direction_step.cross(beam.origin),
              beam.direction_step.row, -beam.direction_step.column},
        longest_reach(std::max(beam.direction.major(),
                               beam.direction_of(static_cast<double>(detectors - 1)).major())) {}

  Affine moment;  // depth · t
  Affine depth;
  double longest_reach;
};

namespace {

/// Where a tile's pixels fall on the detector, relative to the t of its first pixel: each lies
/// gain / depth further. It meets at most `taps` consecutive rays, from ⌊t − taps/2 + 1⌋ on.
template <class T>
struct Shadow {
  Shadow() = default;
  MLBPGD_INLINE Shadow(const Footprint& view, const Affine& gain, double corner_depth,
                       const Point& extent)
      : gain_per_column(static_cast<T>(gain.per_column)),
        gain_per_row(static_cast<T>(gain.per_row)),
        depth(static_cast<T>(corner_depth)),
        depth_per_column(static_cast<T>(view.depth.per_column)),
        depth_per_row(static_cast<T>(view.depth.per_row)),
        reach(static_cast<T>(view.longest_reach)) {
    const double stretch = 1 / (corner_depth + view.depth.least_gain(extent));
    const double width = std::max(2.0, std::ceil(2 * view.longest_reach * stretch - 1e-12));
    taps = static_cast<int>(width);
    first_tap = 1 - width / 2;
    lowest = first_tap + stretch * gain.least_gain(extent) - margin;
    span = stretch * gain.spread(extent) + width + 2 * margin;
  }

  T gain_per_column;
  T gain_per_row;
  T depth;
  T depth_per_column;
  T depth_per_row;
  T reach;
  int taps;
  double first_tap;
  /// The whole tile's rays lie in (t + lowest − 1, t + lowest + span).
  double lowest;
  double span;
};

/// A few rows of one vector of pixels, summed in registers.
template <class T, std::size_t Bytes, bool Fan>
class Tile {
  using L = Lanes<T, Bytes>;
  using Values = typename L::Values;
  using Indices = typename L::Indices;
  static constexpr auto window = static_cast<std::int32_t>(Window<T, Bytes>::length);

 public:
  static constexpr std::size_t rows = std::min<std::size_t>(pixel_band_rows, window / 2);

  MLBPGD_INLINE void add_view(const Shadow<T>& shadow, double t, double detectors, const T* values,
                              const T* reaches) {
    const double lowest = t + shadow.lowest;
    if (lowest >= detectors || lowest + shadow.span <= 0) return;
    const double first = std::floor(lowest);
    const auto start = static_cast<std::ptrdiff_t>(first);
    const auto shift = static_cast<T>(t + shadow.first_tap - first);
    if (shadow.span < window) {
      if (shadow.taps == 2) return add_rays<2>(shadow, shift, values, reaches, start, 0);
      if (shadow.taps == 3) return add_rays<3>(shadow, shift, values, reaches, start, 0);
    }
    const auto end = static_cast<std::ptrdiff_t>(std::min(lowest + shadow.span + 1, detectors));
    for (std::ptrdiff_t ray = std::max<std::ptrdiff_t>(start, 0); ray < end; ray += window) {
      add_rays<0>(shadow, shift, values, reaches, ray, static_cast<T>(ray - start));
    }
  }

  MLBPGD_INLINE void add_to(T* band, std::size_t stride, bool overwrite) const {
#pragma GCC unroll 8
    for (std::size_t row = 0; row < rows; ++row) {
      Values before{};
      if (!overwrite) load(before, band + row * stride);
      store(band + row * stride, before + sums_[row]);
    }
  }

 private:
  /// The rays of the window at `start`. Taps is 0 where a tile needs several windows; this one then
  /// begins `skipped` rays after the tile's first.
  template <int Taps>
  MLBPGD_INLINE void add_rays(const Shadow<T>& shadow, T shift, const T* all_values,
                              const T* all_reaches, std::ptrdiff_t start, T skipped) {
    const int taps = Taps > 0 ? Taps : shadow.taps;
    const Window<T, Bytes> values(all_values + start);
    const Window<T, Bytes> reaches(all_reaches + start);
    Values lane;
    L::number(lane);
    const Values gain = lane * shadow.gain_per_column + (Fan ? 0 : shift);
    const Values top_depth = lane * shadow.depth_per_column + shadow.depth;
#pragma GCC unroll 8
    for (std::size_t row = 0; row < rows; ++row) {
      Values position = gain + static_cast<T>(row) * shadow.gain_per_row;
      Values depth = Values{} + 1;
      if constexpr (Fan) {
        depth = top_depth + static_cast<T>(row) * shadow.depth_per_row;
        position = position / depth + shift;
      }
      Indices first;
      Values fraction;
      L::split(position, first, fraction);
      for (int tap = 0; tap < taps; ++tap) {
        Indices ray = first + tap;
        Values distance = tap == 0 && Taps == 2 ? fraction : fraction + (T(taps) / 2 - T(1 + tap));
        Values value;
        if constexpr (Taps > 0) {
          values.pick(value, ray);
        } else {
          const Values index = __builtin_convertvector(ray, Values) - skipped;
          ray = __builtin_convertvector(index, Indices);
          values.pick(value, ray);
          value = index < 0 ? 0 : value;
          value = index < static_cast<T>(window) ? value : 0;
        }
        if (Taps > 0 && tap == Taps - 1) {
          distance = -distance;
        } else if (Taps == 0 || tap > 0) {
          distance = distance > -distance ? distance : -distance;
        }
        Values reach = shadow.reach - Values{};
        if constexpr (Fan) reaches.pick(reach, ray);
        const Values weight = reach - depth * distance;
        sums_[row] += value * (weight > 0 ? weight : 0);
      }
    }
  }

  Values sums_[rows] = {};
};

template <class T>
struct StagedViews {
  const Footprint* footprints;
  const T* values;
  const T* reaches;
  std::size_t count;
};

template <bool Fan, class T, std::size_t Bytes>
MLBPGD_INLINE void sum_band(const ScanGrid grid, const StagedViews<T> views, std::size_t first_row,
                            T* band, VectorBytes<Bytes>) {
  using Pixels = Tile<T, Bytes, Fan>;
  const std::size_t stride = band_stride(grid);
  const std::size_t rays = view_stride(grid);
  constexpr std::size_t lanes = Lanes<T, Bytes>::count;
  const auto point = [](std::size_t column, std::size_t row) {
    return Point{static_cast<double>(column), static_cast<double>(row)};
  };
  const auto detectors = static_cast<double>(grid.detectors);
  for (std::size_t first = 0; first < views.count; first += summed_views) {
    const std::size_t batch = std::min(summed_views, views.count - first);
    const Footprint* footprints = views.footprints + first;
    Shadow<T> shadows[summed_views];
    double ts[summed_views];
    // In a parallel beam every tile casts the same shadow.
    for (std::size_t i = 0; !Fan && i < batch; ++i) {
      shadows[i] = {footprints[i], footprints[i].moment, 1, point(lanes - 1, Pixels::rows - 1)};
    }
    for (std::size_t row = first_row; row < std::min(first_row + pixel_band_rows, grid.rows);
         row += Pixels::rows) {
      for (std::size_t column = 0; column < grid.columns; column += lanes) {
        const Point corner = point(column, row);
        const Point extent = point(std::min(lanes, grid.columns - column) - 1,
                                   std::min(Pixels::rows, grid.rows - row) - 1);
        for (std::size_t i = 0; Fan && i < batch; ++i) {
          const Footprint& view = footprints[i];
          const double depth = view.depth(corner);
          ts[i] = view.moment(corner) / depth;
          shadows[i] = {view, view.moment.minus(ts[i], view.depth), depth, extent};
        }
        Pixels tile;
        for (std::size_t i = 0; i < batch; ++i) {
          const std::size_t offset = (first + i) * rays;
          tile.add_view(shadows[i], Fan ? ts[i] : footprints[i].moment(corner), detectors,
                        views.values + offset, views.reaches + offset);
        }
        tile.add_to(band + (row - first_row) * stride + column, stride, first == 0);
      }
    }
  }
}

/// Folds the factor that depends on the ray alone into one view's values.
template <class T>
MLBPGD_INLINE void stage(const ScanGrid grid, const Beam beam, T* values, T* reaches) {
  const auto detectors = static_cast<int>(grid.detectors);
  std::fill(values + detectors, values + view_stride(grid), T{0});
  if (!grid.fan()) {
    const auto factor =
        static_cast<T>(grid.pixel_size * step_length(beam.direction) / beam.direction.major());
#pragma omp simd
    for (int k = 0; k < detectors; ++k) values[k] *= factor;
    return;
  }
#pragma omp simd
  for (int k = 0; k < detectors; ++k) {
    const Point direction = beam.direction_of(k);
    values[k] *= static_cast<T>(grid.pixel_size * step_length(direction) / direction.major());
    reaches[k] = static_cast<T>(direction.major());
  }
  std::fill(reaches + detectors, reaches + view_stride(grid), T{0});
}

}  // namespace

template <class T>
BackProjector<T>::BackProjector(const ScanGrid& largest, std::size_t most_views, Team& team,
                                Arena& arena)
    : team_(&team),
      band_size_(pixel_band_rows * band_stride(largest)),
      bands_(arena.take<T>(team.size() * band_size_)),
      footprints_(arena.take<Footprint>(most_views)),
      values_(arena.take<T>(longest_window + most_views * view_stride(largest))),
      reaches_(largest.fan() ? arena.take<T>(longest_window + most_views * view_stride(largest))
                             : values_) {}

template <class T>
void BackProjector<T>::run(const ScanGrid& grid, Views views, Rays rays, Sink sink) const {
  T* values = std::fill_n(values_, longest_window, T{0});
  T* reaches = std::fill_n(reaches_, longest_window, T{0});
  team_->run(views.count, [&](std::size_t view, std::size_t) {
    const Beam beam = Beam::of(grid, views[view]);
    new (footprints_ + view) Footprint(beam, grid.detectors);
    const std::size_t offset = view * view_stride(grid);
    rays(view, values + offset);
    dispatch([&] { stage(grid, beam, values + offset, reaches + offset); });
  });

  const StagedViews<T> staged{footprints_, values, reaches, views.count};
  team_->run(ceil_div(grid.rows, pixel_band_rows), [&](std::size_t task, std::size_t worker) {
    const std::size_t row = task * pixel_band_rows;
    T* band = bands_ + worker * band_size_;
    if (grid.fan()) {
      dispatch([&](auto bytes) { sum_band<true>(grid, staged, row, band, bytes); });
    } else {
      dispatch([&](auto bytes) { sum_band<false>(grid, staged, row, band, bytes); });
    }
    sink(row, {band,
               {std::min(pixel_band_rows, grid.rows - row), grid.columns},
               {static_cast<std::ptrdiff_t>(band_stride(grid)), 1}});
  });
}

template <class T>
void BackProjector<T>::write(const ScanGrid& grid, Views views, Rays rays, View<T> image) const {
  run(grid, views, rays, [&](std::size_t first_row, View<T> rows) {
    for (std::size_t row = 0; row < rows.shape()[0]; ++row) {
      copy_strided(&rows(row, 0), 1, grid.columns, &image(first_row + row, 0), image.strides()[1]);
    }
  });
}

MLBPGD_INSTANTIATE_CLASS(BackProjector)

}  // namespace mlbpgd::detail
