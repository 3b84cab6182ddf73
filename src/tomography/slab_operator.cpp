#include "tomography/slab_operator.hpp"

#include "core/precision.hpp"

namespace mlbpgd::detail {

template <class T>
SlabOperator<T>::SlabOperator(const ScanGrid& grid, Views views, std::size_t slices, Team& team,
                              Arena& arena)
    : team_(team), slices_(slices) {
  joseph_.grid = grid;
  joseph_.views = views;
  if (GriddedOperator<T>::is_quicker(grid, views.count)) gridded_.emplace(grid, views, team, arena);
}

template <class T>
void SlabOperator<T>::carve_scratch(Arena& arena) {
  if (gridded_) return gridded_->carve_scratch(arena);
  joseph_.projectors = &projectors_.emplace(
      ProjectorPair<T>::carve(joseph_.grid, joseph_.views.count, team_, arena));
}

template <class T>
LinearOperator<T>& SlabOperator<T>::of_slice() {
  if (gridded_) return *gridded_;
  return joseph_;
}

template <class T>
void SlabOperator<T>::forward(const T* x, T* y) {
  for (std::size_t slice = 0; slice < slices_; ++slice) {
    of_slice().forward(x + slice * joseph_.image_shape().size(),
                       y + slice * joseph_.sinogram_shape().size());
  }
}

template <class T>
void SlabOperator<T>::adjoint(Source<T> y, T* x) {
  for (std::size_t slice = 0; slice < slices_; ++slice) {
    const auto rays = [&](std::size_t begin, std::size_t count, T* out) {
      y(slice * joseph_.sinogram_shape().size() + begin, count, out);
    };
    of_slice().adjoint(rays, x + slice * joseph_.image_shape().size());
  }
}

MLBPGD_INSTANTIATE_CLASS(SlabOperator)

}  // namespace mlbpgd::detail
