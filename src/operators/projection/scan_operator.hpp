// The projector on one grid, as the objective sees it.
#pragma once

#include <cstddef>

#include "operators/linear_operator.hpp"
#include "operators/projection/projector.hpp"

namespace mlbpgd::detail {

template <class T>
struct ScanOperator final : LinearOperator<T> {
  ScanGrid grid;
  Views views;
  const ProjectorPair<T>* projectors = nullptr;

  Shape image_shape() const { return {grid.rows, grid.columns}; }
  Shape sinogram_shape() const { return {views.count, grid.detectors}; }

  void forward(const T* x, T* y) override { forward(views, x, y); }

  void forward(Views some, const T* x, T* y) const {
    projectors->forward.run(grid, some, {x, image_shape()}, {y, {some.count, grid.detectors}});
  }

  void adjoint(Source<T> y, T* x) override {
    const auto rays = [&](std::size_t view, T* row) {
      y(view * grid.detectors, grid.detectors, row);
    };
    projectors->back.write(grid, views, rays, {x, image_shape()});
  }

  /// About what one view adds to a column sum of A. Rays sparser than the pixels miss some and give
  /// others their full length; a fan's rays crowd together towards the source.
  double view_weight() const {
    const double radius =
        grid.pixel_size * static_cast<double>(std::min(grid.rows, grid.columns)) / 2;
    const double crowding = grid.fan() ? 1 / (1 - radius / (2 * grid.source_to_axis)) : 1;
    return grid.pixel_size * std::max(1.0, crowding / grid.ray_spacing());
  }

  /// No row sum of A is larger.
  double longest_ray() const {
    return grid.pixel_size * std::sqrt(2.0) *
           static_cast<double>(std::max(grid.rows, grid.columns));
  }
};

}  // namespace mlbpgd::detail
