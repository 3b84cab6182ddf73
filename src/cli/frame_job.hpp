// Deconvolves the frames of a file as they are read: small ones side by side, and those beyond the
// memory budget tile by tile.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/frame_solver.hpp"
#include "cli/job_output.hpp"

namespace mlbpgd::cli {

struct FrameJobSetup {
  Boundary boundary;
  ValueOrFile background;
  std::string mask;
  /// Empty, or one for each channel.
  std::vector<double> weights;
  bool patches;
  /// The cells of --psf-grid, whose PSFs follow each other.
  std::vector<int> psf_grid;
};

template <class T>
class FrameJob {
 public:
  /// `image` is the file's header with the axes named. Plans, so that a refusal comes early.
  FrameJob(const FrameJobSetup& setup, io::ArrayReader<T> file, const io::Header& image,
           io::Image<T> psf, Session& session);

  std::size_t frame_count() const { return frames_.image().frame_count(); }
  bool is_tiled() const { return options_.memory_budget > 0; }

  void run(JobOutput<T>& output);

  const std::optional<Preview>& preview() const { return preview_; }

 private:
  struct Slot {
    /// The frame, and then its result; empty if it is solved in tiles.
    std::vector<T> values;
    Session::Trace trace;
    Summary summary;
    /// False if planning was cut short.
    bool planned = false;
    std::string warning;
    LevelTable levels;
    std::optional<Preview> preview;
  };

  void choose_workers();
  void settle_weights(const std::vector<double>& given);

  void load(std::size_t frame, Slot& slot, FrameSolver<T>& worker);
  void solve(std::size_t frame, Slot& slot, FrameSolver<T>& worker, JobOutput<T>& output);
  Summary solve_in_tiles(std::size_t frame, Solver<T>& solver, detail::Request<T> request,
                         detail::TileWalk<T>& walk, JobOutput<T>& output);
  void finish(std::size_t frame, Slot& slot, JobOutput<T>& output);
  void account(std::size_t frame, const PartRecord& part, const Session::Trace& trace);
  /// False if an interruption left no time for all of it.
  bool copy(const io::Box& box, JobOutput<T>& output);
  void copy_what_is_not_solved(std::size_t begun, JobOutput<T>& output);

  Session& session_;
  io::ArrayReader<T> file_;
  Frames frames_;
  Companions<T> companions_;
  Options options_;
  FramePlanner<T> planner_;
  std::vector<FrameSolver<T>> workers_;
  std::vector<std::optional<double>> weights_;
  /// Each frame's share of what the preparation has left of the time limit.
  double seconds_for_frame_ = 0;

  std::vector<double> used_weights_;
  std::size_t refused_ = 0;
  std::optional<Preview> preview_;
};

}  // namespace mlbpgd::cli
