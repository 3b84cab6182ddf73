#include "problems/deconvolution_plan.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/elementary.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Noise about 0 has a mean negative part of 0.8 standard deviations, so this is about 5 of them.
constexpr double offset_per_mean_negative = 6;

template <class T>
typename Deconvolver<T>::Setup image_setup(const DeconvolutionLayout<T>& layout,
                                           const Options& options) {
  const Deconvolution<T>& problem = layout.problem;
  Boundaries boundaries{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    boundaries[axis] = problem.boundary;
    if (problem.boundary != Boundary::automatic) continue;
    // The paper's experiments mirror the edge whatever the PSF.
    const bool mirror =
        layout.psf.symmetric(axis) || options.coarse_operator == CoarseOperator::unscaled;
    boundaries[axis] = mirror ? Boundary::reflect : Boundary::open;
  }
  return {as_volume(problem.shape), problem.shape.rank(), boundaries,
          !problem.background_image.empty()};
}

template <class T>
typename Deconvolver<T>::Setup tile_setup(const DeconvolutionLayout<T>& layout,
                                          const Options& options) {
  auto setup = image_setup(layout, options);
  setup.frame = layout.tiling.tile_shape();
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    // Such a tile is read across the edge, so it has no edge of its own to wrap.
    if (layout.tiling.cuts(axis) && setup.boundaries[axis] == Boundary::periodic) {
      setup.boundaries[axis] = Boundary::open;
    }
  }
  return setup;
}

template <class T>
bool overlap(const View<const T>& a, const View<const T>& b) {
  const auto ends = [](const View<const T>& view) {
    std::array<const T*, 2> range{view.data(), view.data()};
    for (std::size_t axis = 0; axis < view.shape().rank(); ++axis) {
      const std::ptrdiff_t stride = view.strides()[axis];
      range[stride < 0 ? 0 : 1] += stride * static_cast<std::ptrdiff_t>(view.shape()[axis] - 1);
    }
    return range;
  };
  const std::less<const T*> before;
  return !a.empty() && !b.empty() && !before(ends(a)[1], ends(b)[0]) &&
         !before(ends(b)[1], ends(a)[0]);
}

Status reader_failure() {
  return failure(Error::callback_failed, "the tile reader reported a failure");
}

}  // namespace

template <class T>
DeconvolutionPlan<T>::DeconvolutionPlan(const DeconvolutionLayout<T>& layout,
                                        const Options& options, Arena& arena)
    : options_(options),
      shape_(layout.problem.shape),
      background_(static_cast<T>(layout.problem.background)),
      warning_(layout.psf.warning()),
      tiling_(layout.tiling),
      team_(options.threads, tiling_.tile_shape().size(), arena),
      solver_(team_, options_, layout.psf, tile_setup(layout, options), arena) {
  const Deconvolution<T>& problem = layout.problem;
  if (!options.smoothing) {
    probe_.emplace(team_, layout.psf, image_setup(layout, options), solver_, arena);
  }
  source_.team = &team_;
  source_.shape = as_volume(shape_);
  source_.rank = shape_.rank();
  source_.whole = {{}, as_volume(problem.mask), as_volume(problem.background_image)};
  const std::size_t tile = tiling_.tile_shape().size();
  if (options.memory_budget > 0) source_.values_buffer = arena.take<T>(tile);
  if (tiling_.count() > 1 && problem.boundary == Boundary::periodic) {
    if (!problem.mask.empty()) source_.mask_buffer = arena.take<std::uint8_t>(tile);
    if (!problem.background_image.empty()) source_.background_buffer = arena.take<T>(tile);
  }
  const std::size_t shared = arena.position();
  solver_.carve_scratch(arena);
  arena.move_to(shared);
  if (probe_) probe_->carve_scratch(arena);
}

template <class T>
Status DeconvolutionPlan<T>::prepare(const DeconvolutionLayout<T>& layout) {
  Status status = team_.start();
  if (status) status = solver_.prepare(layout.psf);
  if (status && probe_) status = probe_->prepare(layout.psf);
  return status;
}

template <class T>
Status DeconvolutionPlan<T>::check_request(const Request<T>& request) const {
  if (request.read || request.write) {
    if (!request.read || !request.write) {
      return failure(Error::invalid_argument, "solve_tiles needs both a reader and a writer");
    }
    if (options_.memory_budget > 0) return {};
    return failure(Error::invalid_argument, "solve_tiles needs a plan with a memory_budget");
  }
  Status status = check_view("frame", request.data, shape_);
  if (status) status = check_view("image", request.result, shape_);
  if (status && !request.start.empty()) status = check_view("start", request.start, shape_);
  if (status && tiling_.count() > 1 &&
      (overlap<T>(request.data, request.result) || overlap<T>(request.start, request.result))) {
    return failure(Error::invalid_argument,
                   "the memory budget calls for %zu tiles, so the image needs an array of its own",
                   tiling_.count());
  }
  return status;
}

template <class T>
Result<Exposure<T>> DeconvolutionPlan<T>::examine(Summary& summary) {
  Survey data;
  Survey background;
  for (std::size_t index = 0; index < tiling_.count(); ++index) {
    const std::optional<Frame<T>> frame = source_.read(tiling_[index].core);
    if (!frame) return reader_failure();
    Measurements<T> values(frame->values);
    values.mask = frame->mask;
    data += survey(team_, values);
    if (frame->background_image.empty()) continue;
    background += survey(team_, Measurements<T>(frame->background_image));
  }
  if (background.non_finite + background.negative > 0) {
    return failure(Error::invalid_argument,
                   "the background image has %.0f negative and %.0f NaN or infinite pixels",
                   background.negative, background.non_finite);
  }
  if (data.usable == 0) {
    return failure(Error::invalid_argument,
                   "the frame has no usable pixel: %.0f are NaN or infinite, and %.0f masked",
                   data.non_finite, static_cast<double>(shape_.size()) - data.non_finite);
  }
  const double magnitude = (data.sum - 2 * data.negative_sum) / data.usable;
  // Beyond these, sums overflow or the floors pass the data.
  const double least = tiny<T> / std::numeric_limits<T>::epsilon();
  if (magnitude != 0 && !(magnitude > least && magnitude < 1 / least)) {
    return failure(Error::invalid_argument,
                   "the frame's mean magnitude is %g, outside %.0e to %.0e; rescale it%s",
                   magnitude, least, 1 / least, sizeof(T) == 4 ? " or use double precision" : "");
  }
  summary.non_finite = static_cast<std::size_t>(data.non_finite);
  summary.negative = static_cast<std::size_t>(data.negative);
  // A few wild negative pixels must not set the offset; they are raised to 0 instead.
  const double noise_like = std::max(data.negative, data.usable / 100);
  summary.offset =
      data.negative > 0 ? -offset_per_mean_negative * data.negative_sum / noise_like : 0;
  return Exposure<T>{background_, static_cast<T>(summary.offset), static_cast<T>(magnitude),
                     data.non_finite + data.negative == 0};
}

template <class T>
Summary DeconvolutionPlan<T>::solve(const Request<T>& request) {
  if (const Status status = check_request(request); !status) return refusal(status);
  source_.whole.values = as_volume(request.data);
  source_.reader = request.read;
  Run<T> run(options_, request.on_progress);
  run.progress.tiles = tiling_.count();
  const Result<Exposure<T>> exposure = examine(run.summary);
  if (!exposure) return refusal(exposure.status());

  run.summary.smoothing = options_.smoothing.value_or(0);
  if (probe_ && exposure->scale > 0) {
    run.summary.smoothing = probe_->choose(source_, *exposure, run);
    if (!run.summary.smoothing) return refusal(reader_failure());
  }
  run.summary.status = solve_tiles(request, *exposure, run);
  return run.finish();
}

template <class T>
Status DeconvolutionPlan<T>::solve_tiles(const Request<T>& request, const Exposure<T>& exposure,
                                         Run<T>& run) {
  const auto tile_size = static_cast<double>(tiling_.tile_shape().size());
  run.work_scale = tile_size / static_cast<double>(shape_.size());
  solver_.levels().set_smoothing(*run.summary.smoothing);
  Summary all;
  for (std::size_t index = 0; index < tiling_.count(); ++index) {
    const Tiling::Tile tile = tiling_[index];
    const std::optional<Frame<T>> frame = source_.read(tile.region);
    if (!frame) return reader_failure();
    run.progress.tile = index;
    solve_tile(tile, *frame, as_volume(request.start), exposure, run);
    if (!write(request, tile)) {
      return failure(Error::callback_failed, "the tile writer reported a failure");
    }
    all.iterations = std::max(all.iterations, run.summary.iterations);
    all.corrections = std::max(all.corrections, run.summary.corrections);
    all.objective +=
        run.summary.objective * static_cast<double>(tile.core.shape.size()) / tile_size;
    const bool interrupted = run.summary.stop == Stop::cancelled || run.summary.stop == Stop::time;
    if (interrupted || all.stop == Stop::converged) all.stop = run.summary.stop;
  }
  run.summary.iterations = all.iterations;
  run.summary.corrections = all.corrections;
  run.summary.objective = all.objective;
  run.summary.stop = all.stop;
  return {};
}

template <class T>
void DeconvolutionPlan<T>::solve_tile(const Tiling::Tile& tile, const Frame<T>& frame,
                                      const View<const T>& start, const Exposure<T>& exposure,
                                      Run<T>& run) {
  ModelHierarchy<T>& levels = solver_.levels();
  if (exposure.scale == 0) {  // no light at all: the minimum lies on the bound
    fill_array(team_, levels[0].x, levels[0].space.size, T{0});
    return;
  }
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    solver_.set_dark_sides(
        axis, tile.region.origin[axis] == 0,
        tile.region.origin[axis] + tile.region.shape[axis] == source_.shape[axis]);
  }
  const T flat = solver_.load(frame, exposure);
  Cycle<T> cycle(levels);
  // With no time left to solve, the data is a better image than a flat one.
  const View<const T> first = start.empty() ? run.interrupted() ? frame.values : View<const T>{}
                                            : source_.view(start, tile.region, levels[0].gradient);
  if (first.empty()) {
    levels.begin_flat(cycle, run, flat);
  } else {
    solver_.write_start(first);
    levels.begin_warm(cycle, flat);
  }
  const StoppingRule rule{static_cast<int>(200), 1e-5};
  run.minimise(levels, cycle, rule.overridden_by(options_),
               with_rank(solver_.image(), shape_.rank()));
}

template <class T>
bool DeconvolutionPlan<T>::write(const Request<T>& request, const Tiling::Tile& tile) {
  const View<const T> core = solver_.image().crop(tile.inset, tile.core.shape);
  if (request.write) {
    return request.write(with_rank(tile.core.origin, shape_.rank()),
                         with_rank(core, shape_.rank()));
  }
  copy_view(team_, core, as_volume(request.result).crop(tile.core.origin, tile.core.shape));
  return true;
}

MLBPGD_INSTANTIATE_CLASS(DeconvolutionPlan)

}  // namespace mlbpgd::detail
