#include "cli/frame_job.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <exception>

#include "cli/console.hpp"
#include "cli/interrupt.hpp"
#include "cli/ordered_work.hpp"
#include "cli/pixel_sizes.hpp"
#include "cli/precisions.hpp"
#include "job/findings.hpp"

namespace mlbpgd::cli {
namespace {

/// Threads share a frame well once it is large, and then one workspace serves them all.
constexpr std::size_t largest_small_workspace = std::size_t{64} << 20U;
constexpr std::size_t bytes_for_workers = std::size_t{256} << 20U;

/// The time limit, like a signal, ends a solve by cancelling it.
Stop true_cause(Stop stop) {
  return stop == Stop::cancelled && !Session::interrupted() ? Stop::time : stop;
}

/// A scheduler soon follows its SIGTERM with a kill.
bool has_time_to_tidy() { return seconds_since_interrupt() < 2; }

template <class T>
Deconvolution<T> problem_for(const FrameJobSetup& setup, const Frames& frames,
                             const io::Header& image, const io::Header& psf) {
  Deconvolution<T> problem(frames.image().shape, {});
  problem.boundary = setup.boundary;
  if (setup.patches) problem.prior = Prior<T>::patches();
  problem.psf_grid = grid_cells(setup.psf_grid, problem.shape.rank());
  problem.background = setup.background.value.value_or(0);
  const PixelSizes sizes = pixel_sizes(image.metadata, psf.metadata, frames.letters());
  problem.pixel_size = sizes.image;
  problem.psf_pixel_size = sizes.psf;
  // For the size of the workspace; each plan gets the real one.
  static const T any = 0;
  if (!setup.background.file.empty()) problem.background_image = {&any, problem.shape, {}};
  return problem;
}

}  // namespace

template <class T>
FrameJob<T>::FrameJob(const FrameJobSetup& setup, io::ArrayReader<T> file, const io::Header& image,
                      io::Image<T> psf, Session& session)
    : session_(session),
      file_(std::move(file)),
      frames_(image, psf),
      companions_{{"mask", setup.mask, frames_},
                  {"background", setup.background.file, frames_},
                  {"start", session.flags().start_file, frames_}},
      options_(session.flags().options),
      planner_(problem_for<T>(setup, frames_, image, psf), std::move(psf.values), frames_.psf()) {
  session.warn(companions_.mask.warnings());
  session.warn(companions_.background.warnings());
  session.warn(companions_.start.warnings());
  choose_workers();
  settle_weights(setup.weights);
  // A refusal comes before any file is made.
  workers_[0].load(0, companions_);
  if (Solver<T>* solver = workers_[0].prepare(weights_[0], session)) {
    session.warn(split(solver->warning(), '\n'));
    session.note_levels(solver->levels());
    if (frame_count() == 1) planner_.forget_psf();
  }
}

template <class T>
void FrameJob<T>::choose_workers() {
  const std::size_t budget = options_.memory_budget;
  std::size_t affordable = 1;
  if (const auto workspace =
          frame_count() > 1 || budget > 0 ? planner_.workspace_bytes(options_) : std::nullopt) {
    // A worker has two frames of its own, and a third covers its companions.
    const std::size_t each = *workspace + 3 * sizeof(T) * frames_.image().shape.size();
    if (each <= budget) options_.memory_budget = 0;
    if (*workspace <= largest_small_workspace)
      affordable = (budget > 0 ? std::min(budget, bytes_for_workers) : bytes_for_workers) / each;
  }
  for (std::size_t count = share_out(options_, frame_count(), affordable); count > 0; --count)
    workers_.emplace_back(planner_, options_, is_tiled());
}

template <class T>
void FrameJob<T>::settle_weights(const std::vector<double>& given) {
  const std::size_t channels = frames_.channel_count();
  if (!given.empty() && given.size() != channels) {
    throw UsageError(format("--smoothing has %zu weights, but the image has %zu channel%s",
                            given.size(), channels, channels == 1 ? "" : "s"));
  }
  weights_.assign(channels, options_.smoothing);
  used_weights_.resize(channels);
  std::copy(given.begin(), given.end(), weights_.begin());
}

template <class T>
void FrameJob<T>::load(std::size_t frame, Slot& slot, FrameSolver<T>& worker) {
  worker.load(frame, companions_);
  try {
    if (!is_tiled()) file_.read(frames_.image().box(frame), slot.values);
  } catch (const io::FileError& error) {
    if (frame_count() == 1) throw;
    throw io::FileError(format("%s (in frame %zu of %zu)", error.what(), frame + 1, frame_count()));
  }
}

template <class T>
void FrameJob<T>::solve(std::size_t frame, Slot& slot, FrameSolver<T>& worker,
                        JobOutput<T>& output) {
  const auto began = std::chrono::steady_clock::now();
  slot.trace.clear();
  slot.preview.reset();
  slot.summary = {};
  Solver<T>* solver = worker.prepare(weights_[frames_.channel_of(frame)], session_);
  slot.planned = solver != nullptr;
  if (!slot.planned) {
    slot.summary.stop = true_cause(Stop::cancelled);
    return;
  }
  slot.warning = solver->warning();
  slot.levels = solver->levels();

  const auto on_progress = [&](const Progress<T>& progress) {
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began;
    return session_.follow(progress, workers_.size() == 1 ? nullptr : &slot.trace) &&
           spent.count() <= seconds_for_frame_;
  };
  const Shape& shape = frames_.image().shape;
  // The first tile serves until the one comes that holds the frame's middle.
  const auto keep_preview = [&](const detail::SolvedTile<T>& tile) {
    bool holds_middle = true;
    for (std::size_t axis = 0, first = max_rank - shape.rank(); axis < shape.rank(); ++axis)
      holds_middle = holds_middle &&
                     shape[axis] / 2 - tile.origin[first + axis] < tile.image.shape()[first + axis];
    if (holds_middle || !slot.preview) slot.preview = preview_of(tile, shape);
  };
  detail::TileWalk<T> walk;
  if (output.previews(frame)) walk.on_solved = keep_preview;
  detail::Request<T> request{worker.start(), {}, {}, {}, {}, on_progress};
  if (is_tiled()) {
    slot.summary = solve_in_tiles(frame, *solver, request, walk, output);
  } else {
    request.data = request.result = View<T>(slot.values.data(), shape);
    slot.summary = detail::walk_tiles(*solver, request, walk);
  }
  slot.summary.stop = true_cause(slot.summary.stop);
}

template <class T>
Summary FrameJob<T>::solve_in_tiles(std::size_t frame, Solver<T>& solver,
                                    detail::Request<T> request, detail::TileWalk<T>& walk,
                                    JobOutput<T>& output) {
  if (frame == output.earlier().size()) {
    const PartRecord earlier = output.earlier_tiles().value_or(PartRecord{});
    walk.done = earlier.tiles_done;
    walk.tiles = earlier.tiles;
    walk.so_far = earlier.summary;
  }
  const io::Box box = frames_.image().box(frame);
  // Nothing may be thrown through the library.
  std::exception_ptr failure;
  const auto guarded = [&](const auto& work) {
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
    return !failure && has_time_to_tidy();
  };
  const auto read = [&](const Index& origin, View<T> tile) {
    workers_[0].release_pages();
    return guarded([&] { file_.read(box.crop(origin, tile.shape()), tile); });
  };
  const auto write = [&](const Index& origin, View<const T> tile) {
    return guarded([&] {
      output.put(box.crop(origin, tile.shape()), tile);
      PartRecord record{walk.so_far, 0, false, walk.done, walk.tiles};
      record.summary.stop = true_cause(record.summary.stop);
      if (walk.done < walk.tiles) output.end_part(record);
    });
  };
  request.read = read;
  request.write = write;
  Summary summary = detail::walk_tiles(solver, request, walk);
  if (failure) std::rethrow_exception(failure);
  if (summary.status.error() == Error::callback_failed) {
    summary.status = {};
    summary.stop = Stop::cancelled;
  }
  return summary;
}

template <class T>
void FrameJob<T>::account(std::size_t frame, const PartRecord& part, const Session::Trace& trace) {
  if (part.refused && (++refused_ < frame_count() || part.summary))
    return session_.warn(job::left_as_measured(frame, frame_count(), part.summary.message()));
  session_.add(part.summary, trace);
  // A frame without light has none.
  double& used = used_weights_[frames_.channel_of(frame)];
  used = std::max(used, part.summary.smoothing.value_or(0));
}

template <class T>
void FrameJob<T>::finish(std::size_t frame, Slot& slot, JobOutput<T>& output) {
  PartRecord record{slot.summary, 0, !slot.summary};
  session_.warn(split(slot.warning, '\n'));
  session_.note_levels(slot.levels);
  account(frame, record, slot.trace);
  if (slot.preview) {
    slot.preview->noise = slot.summary.noise.value_or(Noise{});
    const std::size_t channels = frames_.channel_count();
    if (frame_count() > 1) {
      slot.preview->add_place(format("%s %zu of %zu",
                                     frame_count() == channels ? "channel" : "frame", frame + 1,
                                     frame_count()));
    }
    preview_ = std::move(slot.preview);
  }
  const io::Box box = frames_.image().box(frame);
  if (!is_tiled()) {
    output.put(box, {slot.values.data(), box.shape});
  } else if (record.refused || (!slot.planned && slot.summary.stop == Stop::time)) {
    if (!copy(box, output)) record.summary.stop = Stop::cancelled;
  }
  output.end_part(record);
}

template <class T>
bool FrameJob<T>::copy(const io::Box& box, JobOutput<T>& output) {
  const std::size_t step = 1 + io::piece_bytes / (box.shape.size() / box.shape[0]);
  std::vector<T> values;
  for (std::size_t first = 0; first < box.shape[0]; first += step) {
    if (!has_time_to_tidy()) return false;
    Shape shape = box.shape;
    shape[0] = std::min(step, shape[0] - first);
    const io::Box part = box.crop({first, 0, 0}, shape);
    output.put(part, file_.read(part, values));
  }
  return true;
}

template <class T>
void FrameJob<T>::copy_what_is_not_solved(std::size_t begun, JobOutput<T>& output) {
  const std::optional<Layout> opacity = frames_.opacity();
  for (std::size_t picture = 0; opacity && picture < opacity->frame_count(); ++picture) {
    if (!copy(opacity->box(picture), output)) output.cancel();
  }
  if (begun == frame_count()) return;
  std::size_t copied = begun;
  while (copied < frame_count() && copy(frames_.image().box(copied), output)) ++copied;
  const std::size_t left = frame_count() - begun;
  std::string text =
      left == 1
          ? "the last frame was not begun, and is saved as it was measured"
          : format("the last %zu frames were not begun, and are saved as they were measured", left);
  if (copied < frame_count()) text += format(", or from frame %zu on as zeros", copied + 1);
  session_.warn(text);
}

template <class T>
void FrameJob<T>::run(JobOutput<T>& output) {
  const std::size_t first = output.earlier().size();
  for (std::size_t frame = 0; frame < first; ++frame) account(frame, output.earlier()[frame], {});
  const std::size_t count = frame_count() - first;
  seconds_for_frame_ = session_.seconds_left() * static_cast<double>(workers_.size()) /
                       static_cast<double>(std::max(count, workers_.size()));
  std::vector<Slot> slots(OrderedWork::slots_for(workers_.size()));
  OrderedWork work;
  work.load = [&](std::size_t part, std::size_t slot, std::size_t worker) {
    load(first + part, slots[slot], workers_[worker]);
  };
  work.solve = [&](std::size_t part, std::size_t slot, std::size_t worker) {
    solve(first + part, slots[slot], workers_[worker], output);
  };
  work.finish = [&](std::size_t part, std::size_t slot, std::size_t /*worker*/) {
    finish(first + part, slots[slot], output);
  };
  work.should_stop = Session::interrupted;
  const std::size_t begun = first + work.run(count, workers_.size());
  workers_.clear();
  if (begun < frame_count()) output.checkpoint();
  copy_what_is_not_solved(begun, output);
  if (used_weights_.size() > 1) session_.report().lists["channel_smoothing"] = used_weights_;
}

#define INSTANTIATE(T) template class FrameJob<T>;
MLBPGD_CLI_PRECISIONS(INSTANTIATE)

}  // namespace mlbpgd::cli
