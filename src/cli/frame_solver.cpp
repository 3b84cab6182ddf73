#include "cli/frame_solver.hpp"

#include <algorithm>
#include <cmath>

#include "cli/console.hpp"
#include "cli/precisions.hpp"

namespace mlbpgd::cli {

template <class T>
FrameSolver<T>::FrameSolver(const FramePlanner<T>& planner, const Options& options, bool in_tiles)
    : planner_(&planner), options_(options) {
  if (!in_tiles) return;
  mask_buffer_.spill();
  background_buffer_.spill();
  start_buffer_.spill();
}

template <class T>
void FrameSolver<T>::load(std::size_t frame, Companions<T>& files) {
  frame_ = frame;
  mask_ = files.mask.read(frame, mask_buffer_);
  background_ = files.background.read(frame, background_buffer_);
  start_ = files.start.read(frame, start_buffer_);
}

template <class T>
Solver<T>* FrameSolver<T>::prepare(std::optional<double> weight, const Session& session) {
  if (!solver_ || weight != options_.smoothing || !planner_->share_psf(frame_, planned_frame_)) {
    solver_.reset();
    options_.smoothing = weight;
    planned_frame_ = frame_;
    solver_ = planner_->plan(frame_, mask_, background_, options_, session);
  }
  return solver_ ? &*solver_ : nullptr;
}

template <class T>
void FrameSolver<T>::release_pages() {
  mask_buffer_.release_pages();
  background_buffer_.release_pages();
  start_buffer_.release_pages();
}

template <class T>
Preview preview_of(const detail::SolvedTile<T>& tile, const Shape& frame) {
  const Shape& whole = tile.image.shape();
  const Shape part{1, std::min(whole[1], widest_panel), std::min(whole[2], widest_panel)};
  const Index corner{whole[0] / 2, (whole[1] - part[1]) / 2, (whole[2] - part[2]) / 2};
  Preview preview{Panel::of(tile.data.crop(corner, part)), Panel::of(tile.image.crop(corner, part)),
                  Panel::of(tile.fitted.crop(corner, part))};
  for (std::size_t i = 0; i < part.size(); ++i) {
    const bool masked = !tile.mask.empty() &&
                        tile.mask(corner[0], corner[1] + i / part[2], corner[2] + i % part[2]) != 0;
    float& fitted = preview.fitted.values[i];
    fitted = masked ? NAN : fitted - static_cast<float>(tile.fitted_offset);
  }
  const bool is_stack = frame.rank() == max_rank;
  if (is_stack)
    preview.add_place(format("plane %zu of %zu", tile.origin[0] + corner[0] + 1, frame[0]));
  if (part.size() < frame.size() / (is_stack ? frame[0] : 1)) {
    preview.add_place(
        format("a part from y %zu, x %zu", tile.origin[1] + corner[1], tile.origin[2] + corner[2]));
  }
  return preview;
}

#define INSTANTIATE(T)           \
  template class FrameSolver<T>; \
  template Preview preview_of(const detail::SolvedTile<T>&, const Shape&);
MLBPGD_CLI_PRECISIONS(INSTANTIATE)

}  // namespace mlbpgd::cli
