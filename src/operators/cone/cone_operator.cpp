#include "operators/cone/cone_operator.hpp"

#include "core/precision.hpp"
#include "core/volume.hpp"

namespace mlbpgd::detail {
namespace {

/// One that covers the tilted panel.
ConeGrid upright_cover(const ConeGrid& grid) {
  const std::ptrdiff_t margin = grid.tilt_margin();
  ConeGrid cover = grid.part(grid.all_slices(), grid.all_rows().widened(margin));
  cover.fan.detectors += static_cast<std::size_t>(2 * margin);
  cover.fan.center += static_cast<double>(margin);
  cover.tilt = 0;
  return cover;
}

/// visit(row, detector, index on the cover, weight) for the bilinear taps of every detector.
template <class T, class Visit>
void for_tilt_taps(const ConeGrid& grid, const ConeGrid& cover, Visit visit) {
  const PanelMap map(grid, cover);
  const std::size_t width = cover.fan.detectors;
  for (std::size_t row = 0; row < grid.panel_rows; ++row) {
    for (std::size_t k = 0; k < grid.fan.detectors; ++k) {
      const Point at = map(row, k);
      const auto top = static_cast<std::size_t>(at.row);
      const auto left = static_cast<std::size_t>(at.column);
      const auto down = static_cast<T>(at.row - static_cast<double>(top));
      const auto right = static_cast<T>(at.column - static_cast<double>(left));
      visit(row, k, top * width + left, (1 - down) * (1 - right));
      visit(row, k, top * width + left + 1, (1 - down) * right);
      visit(row, k, (top + 1) * width + left, down * (1 - right));
      visit(row, k, (top + 1) * width + left + 1, down * right);
    }
  }
}

template <class T>
void clear_view(const View<T>& values) {
  for_elements(values, [](const Index& /*at*/, T& value) { value = 0; });
}

}  // namespace

template <class T>
ConeOperator<T>::ConeOperator(const ConeGrid& grid, std::size_t views, Team& team, Arena& arena) {
  const ConeGrid cover = upright_cover(grid);
  const std::size_t batch = std::min(views, ConeProjector<T>::usual_batch);
  projector_ = {grid.slices, {batch, cover.panel_rows, cover.fan.detectors}, team, arena};
  if (grid.tilt != 0) upright_ = arena.take<T>(cover.panel_rows * cover.fan.detectors);
}

template <class T>
void ConeOperator<T>::forward(const ConeGrid& grid, Views views, const View<const T>& volume,
                              const View<T>& rays) {
  const ConeGrid cover = upright_cover(grid);
  const View<T> upright(upright_, {1, cover.panel_rows, cover.fan.detectors});
  clear_view(rays);
  for_stretches(views.count, ConeProjector<T>::usual_batch, [&](const Stretch& batch) {
    projector_.begin(cover, part_of(views, batch));
    projector_.project(volume);
    const View<T> own =
        rays.crop({batch.begin(), 0, 0}, {batch.size(), grid.panel_rows, grid.fan.detectors});
    if (grid.tilt == 0) return projector_.unload({}, own);
    for (std::size_t view = 0; view < batch.size(); ++view) {
      std::fill_n(upright_, upright.size(), T{0});
      projector_.unload({view, 0, 0}, upright);
      for_tilt_taps<T>(grid, cover, [&](std::size_t row, std::size_t k, std::size_t i, T weight) {
        own(view, row, k) += weight * upright_[i];
      });
    }
  });
}

template <class T>
void ConeOperator<T>::adjoint(const ConeGrid& grid, Views views, const View<const T>& rays,
                              const View<T>& volume) {
  const ConeGrid cover = upright_cover(grid);
  const View<T> upright(upright_, {1, cover.panel_rows, cover.fan.detectors});
  clear_view(volume);
  for_stretches(views.count, ConeProjector<T>::usual_batch, [&](const Stretch& batch) {
    projector_.begin(cover, part_of(views, batch));
    const View<const T> own =
        rays.crop({batch.begin(), 0, 0}, {batch.size(), grid.panel_rows, grid.fan.detectors});
    if (grid.tilt == 0) projector_.load({}, own, true);
    for (std::size_t view = 0; grid.tilt != 0 && view < batch.size(); ++view) {
      std::fill_n(upright_, upright.size(), T{0});
      for_tilt_taps<T>(grid, cover, [&](std::size_t row, std::size_t k, std::size_t i, T weight) {
        upright_[i] += weight * own(view, row, k);
      });
      projector_.load({view, 0, 0}, upright, true);
    }
    projector_.add_adjoint(volume);
  });
}

MLBPGD_INSTANTIATE_CLASS(ConeOperator)

}  // namespace mlbpgd::detail
