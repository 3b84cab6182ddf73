#include "operators/projection/gridded_operator.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

/// Joseph's time grows with the views, and gridding's hardly does. They cross at about half this.
constexpr std::size_t least_views = 320;
constexpr std::size_t least_side = 256;
/// Joseph's rays interpolate over this share of a pixel, on average over their directions.
constexpr double interpolated_width = 0.9;

}  // namespace

template <class T>
bool GriddedOperator<T>::is_quicker(const ScanGrid& grid, std::size_t views) {
  const double spacing = grid.ray_spacing();
  return !grid.fan() && views >= least_views && std::min(grid.rows, grid.columns) >= least_side &&
         spacing > 0.5 && spacing < 1.1 && grid.detectors < 3 * std::min(grid.rows, grid.columns);
}

template <class T>
GriddedOperator<T>::GriddedOperator(const ScanGrid& grid, Views views, Team& team, Arena& arena)
    : team_(team),
      views_(views),
      detectors_(grid.detectors),
      wide_(widened(grid)),
      first_(static_cast<std::size_t>(std::lround(wide_.center - grid.center))),
      gridding_(wide_, team, arena),
      response_(arena.take<T>(wide_.detectors / 2)) {}

template <class T>
void GriddedOperator<T>::carve_scratch(Arena& arena) {
  rows_ = arena.take<T>(views_.count * wide_.detectors);
  gridding_.carve_scratch(arena);
}

template <class T>
bool GriddedOperator<T>::prepare() {
  for (std::size_t m = 0; m < wide_.detectors / 2; ++m) {
    const double phase = pi * interpolated_width * static_cast<double>(m) /
                         (static_cast<double>(wide_.detectors) * wide_.ray_spacing());
    const double blur = m == 0 ? 1 : std::sin(phase) / phase;
    response_[m] = static_cast<T>(blur * blur * wide_.pixel_size / wide_.ray_spacing());
  }
  gridding_.response = response_;
  return gridding_.prepare();
}

template <class T>
void GriddedOperator<T>::forward(const T* x, T* y) {
  gridding_.project(views_, x, rows_);
  team_.run(views_.count, [&](std::size_t view, std::size_t /*worker*/) {
    std::copy_n(rows_ + view * wide_.detectors + first_, detectors_, y + view * detectors_);
  });
}

template <class T>
void GriddedOperator<T>::adjoint(Source<T> y, T* x) {
  team_.run(views_.count, [&](std::size_t view, std::size_t /*worker*/) {
    T* row = rows_ + view * wide_.detectors;
    std::fill_n(row, wide_.detectors, T{0});
    y(view * detectors_, detectors_, row + first_);
  });
  gridding_.back_project(views_, rows_, x);
}

MLBPGD_INSTANTIATE_CLASS(GriddedOperator)

}  // namespace mlbpgd::detail
