#include "deconvolution/deconvolution_plan.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

const StoppingRule default_stop{200, 1e-5};

/// For noise about 0, this makes the offset five standard deviations.
constexpr double offset_per_squared_root = 7.5;

/// Enough to lift negative values that look like noise. A few wild ones are raised to 0 instead.
double offset_for(const Survey& data) {
  const double root = data.negative_roots / std::max(data.negative, data.usable / 100);
  // Noise that takes a share s of the pixels below 0 is not far beyond s times the positive mean.
  const double most = 150 * data.negative / data.usable * data.positive_sum / data.usable;
  return std::min(offset_per_squared_root * root * root, most);
}

template <class T>
Boundary automatic_boundary(const DeconvolutionLayout<T>& layout, const Options& options,
                            std::size_t axis) {
  // The paper's experiments mirror the edge whatever the PSF.
  if (options.coarse_operator == CoarseOperator::unscaled) return Boundary::reflect;
  // Where the PSF is nearly as long as the frame, flux would drift into margins that the data
  // barely sees.
  const bool room = 3 * layout.psf.reach(axis) <= 2 * as_volume(layout.problem.shape)[axis];
  if (room && !layout.psf.symmetric(axis)) return Boundary::open;
  // Stacks are thin and nearly always cut through the specimen, so a mirror spoils most of their
  // planes. But only a penalty holds a narrow margin in check, and only if the PSF has no long
  // tails.
  const bool compact = static_cast<double>(layout.psf.radius(axis)) <= 3.5 * layout.psf.width(axis);
  return axis == 0 && compact && options.smoothing != 0.0 ? Boundary::automatic : Boundary::reflect;
}

template <class T>
typename Deconvolver<T>::Setup image_setup(const DeconvolutionLayout<T>& layout,
                                           const Options& options) {
  const Deconvolution<T>& problem = layout.problem;
  Boundaries boundaries{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    boundaries[axis] = problem.boundary == Boundary::automatic
                           ? automatic_boundary(layout, options, axis)
                           : problem.boundary;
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
  summary.offset = offset_for(data);
  const double negative_sum = std::max(data.negative_sum, -summary.offset * data.negative);
  const double magnitude = (data.positive_sum - negative_sum) / data.usable;
  const double mean = (data.positive_sum + negative_sum) / data.usable;
  // Beyond these, squares overflow or vanish.
  const double least = sizeof(T) == 4 ? 1e-14 : 1e-100;
  if (magnitude != 0 && !(magnitude > least && magnitude < 1 / least)) {
    return failure(Error::invalid_argument,
                   "the frame's mean magnitude is %g, outside %.0e to %.0e; rescale it%s",
                   magnitude, least, 1 / least, sizeof(T) == 4 ? " or use double precision" : "");
  }
  summary.non_finite = static_cast<std::size_t>(data.non_finite);
  summary.negative = static_cast<std::size_t>(data.negative);
  const auto pixels = static_cast<double>(shape_.size());
  const double signal = mean - background_ - background.sum / pixels;
  Exposure<T> exposure;
  exposure.background = background_;
  exposure.offset = static_cast<T>(summary.offset);
  exposure.scale = static_cast<T>(magnitude);
  exposure.mean = static_cast<T>(mean);
  exposure.flat = static_cast<T>(std::max(signal, magnitude / 1000));
  exposure.in_range = data.non_finite + data.negative == 0;
  exposure.complete = data.usable == pixels;
  return exposure;
}

template <class T>
std::optional<Frame<T>> DeconvolutionPlan<T>::turn_to(const Tiling::Tile& tile, Run<T>& run) {
  const Region& region = tile.region;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    solver_.set_dark_sides(axis, region.origin[axis] == 0,
                           region.origin[axis] + region.shape[axis] == source_.shape[axis]);
  }
  run.work_scale = static_cast<double>(region.shape.size()) / static_cast<double>(shape_.size());
  return source_.read(region);
}

template <class T>
Status DeconvolutionPlan<T>::settle_smoothing(Exposure<T>& exposure, Run<T>& run) {
  run.summary.smoothing = options_.smoothing.value_or(0);
  if (options_.smoothing == 0.0 || exposure.scale == 0) return {};
  // Tiles and the search's crop must all measure their edges against the same mean.
  if (tiling_.count() > 1 || (probe_ && !probe_->sees_whole(source_.shape))) {
    double energy = 0;
    for (std::size_t index = 0; index < tiling_.count(); ++index) {
      const Tiling::Tile tile = tiling_[index];
      const std::optional<Frame<T>> frame = turn_to(tile, run);
      if (!frame) return reader_failure();
      energy += solver_.energy(*frame, exposure, {tile.inset, tile.core.shape});
      run.collect_work(solver_.levels());
    }
    exposure.mean_root_energy = energy / static_cast<double>(shape_.size());
  }
  run.allow_share_of_time(0.5);
  if (probe_) run.summary.smoothing = probe_->choose(source_, exposure, run);
  return run.summary.smoothing ? Status{} : reader_failure();
}

template <class T>
Summary DeconvolutionPlan<T>::solve(const Request<T>& request) {
  if (const Status status = check_request(request); !status) return refusal(status);
  source_.whole.values = as_volume(request.data);
  source_.reader = request.read;
  Run<T> run(options_, request.on_progress);
  run.progress.tiles = tiling_.count();
  Result<Exposure<T>> exposure = examine(run.summary);
  if (!exposure) return refusal(exposure.status());
  source_.whole.least = -exposure->offset;
  if (const Status status = settle_smoothing(*exposure, run); !status) return refusal(status);
  run.summary.status = solve_tiles(request, *exposure, run);
  return run.finish();
}

template <class T>
Status DeconvolutionPlan<T>::solve_tiles(const Request<T>& request, const Exposure<T>& exposure,
                                         Run<T>& run) {
  const auto tile_size = static_cast<double>(tiling_.tile_shape().size());

  solver_.levels().set_smoothing(*run.summary.smoothing);
  Summary all;
  for (std::size_t index = 0; index < tiling_.count(); ++index) {
    const Tiling::Tile tile = tiling_[index];
    const std::optional<Frame<T>> frame = turn_to(tile, run);
    if (!frame) return reader_failure();
    run.progress.tile = index;
    run.allow_share_of_time(1 / static_cast<double>(tiling_.count() - index));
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
  solver_.load(frame, exposure);
  Cycle<T> cycle(levels);
  // With no time left to solve, the data is a better image than a flat one.
  const View<const T> first = start.empty() ? run.interrupted() ? frame.values : View<const T>{}
                                            : source_.view(start, tile.region, levels[0].gradient);
  if (first.empty()) {
    levels.begin_flat(cycle, run, exposure.flat);
  } else {
    solver_.write_start(first);
    levels.begin_warm(cycle, exposure.flat);
  }

  run.minimise(levels, cycle, default_stop.overridden_by(options_),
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
