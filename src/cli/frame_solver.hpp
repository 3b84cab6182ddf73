// One thread's solver for a file's frames, with the mask, background and start that go with them.
#pragma once

#include <optional>
#include <string>

#include "cli/companion.hpp"
#include "cli/frame_planner.hpp"
#include "cli/preview.hpp"
#include "deconvolution/tile_walk.hpp"

namespace mlbpgd::cli {

template <class T>
struct Companions {
  Companion<std::uint8_t> mask;
  Companion<T> background;
  Companion<T> start;
};

template <class T>
class FrameSolver {
 public:
  /// With `in_tiles`, the companions lie in scratch files.
  FrameSolver(const FramePlanner<T>& planner, const Options& options, bool in_tiles);

  /// For one solver at a time.
  void load(std::size_t frame, Companions<T>& files);

  /// After load(). Plans anew if the PSF or the weight is another; null if that was cut short.
  Solver<T>* prepare(std::optional<double> weight, const Session& session);

  View<const T> start() const { return start_; }
  void release_pages();

 private:
  const FramePlanner<T>* planner_;
  Options options_;
  typename Companion<std::uint8_t>::Buffer mask_buffer_;
  typename Companion<T>::Buffer background_buffer_;
  typename Companion<T>::Buffer start_buffer_;
  View<const std::uint8_t> mask_;
  View<const T> background_;
  View<const T> start_;
  std::size_t frame_ = 0;
  std::size_t planned_frame_ = 0;
  std::optional<Solver<T>> solver_;
};

/// The middle of the tile's middle plane. The noise and the frame's number are left to add.
template <class T>
Preview preview_of(const detail::SolvedTile<T>& tile, const Shape& frame);

}  // namespace mlbpgd::cli
