#include "deconvolution/deconvolution_plan.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/precision.hpp"
#include "deconvolution/edges.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
typename Deconvolver<T>::Setup tile_setup(const DeconvolutionLayout<T>& layout,
                                          const Options& options) {
  const Deconvolution<T>& problem = layout.problem;
  return {grid_axes(problem.boundary, layout.psf, as_volume(problem.shape),
                    layout.tiling.tile_shape(), options),
          problem.shape.rank(),
          voxel_shape(problem),
          as_volume(problem.shape),
          problem.psf_grid.kind() != nullptr ? problem.psf_grid.kind() : convolve_kind<T>(),
          !problem.background_image.empty(),
          problem.prior};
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

}  // namespace

template <class T>
typename Examiner<T>::Setup examiner_setup(const DeconvolutionLayout<T>& layout,
                                           const Options& options) {
  const Deconvolution<T>& problem = layout.problem;
  return {as_volume(problem.shape),
          layout.psf.sharpest().widths(),
          problem.background,
          problem.boundary != Boundary::zero && problem.background_image.empty(),
          wants_repairs(options),
          options.smoothing != 0.0,
          false,
          may_narrow(layout.psf, options)};
}

template <class T>
DeconvolutionPlan<T>::DeconvolutionPlan(const DeconvolutionLayout<T>& layout,
                                        const Options& options, Arena& arena)
    : options_(options),
      problem_(layout.problem),
      tiling_(layout.tiling),
      team_(layout.threads, tiling_.tile_shape().size(), arena),
      solver_(team_, options_, layout.psf, tile_setup(layout, options), arena),
      examiner_(team_, examiner_setup(layout, options)) {
  const Deconvolution<T>& problem = layout.problem;
  source_.team = &team_;
  source_.shape = as_volume(problem_.shape);
  source_.rank = problem_.shape.rank();
  source_.whole = {{}, as_volume(problem.mask), as_volume(problem.background_image)};
  const std::size_t tile = tiling_.tile_shape().size();
  if (options.memory_budget > 0) source_.values_buffer = arena.take<T>(tile);
  if (tiling_.count() > 1 && problem.boundary == Boundary::periodic) {
    if (!problem.mask.empty()) source_.mask_buffer = arena.take<std::uint8_t>(tile);
    if (!problem.background_image.empty()) source_.background_buffer = arena.take<T>(tile);
  }
  if (wants_repairs(options)) {
    defects_.emplace(team_, tiling_.tile_shape(), layout.psf.sharpest().widths())
        .carve_scratch(arena);
  }
  const std::size_t shared = arena.position();
  solver_.problem().carve(arena);
  arena.move_to(shared);
  examiner_.carve_scratch(arena);
}

template <class T>
Status DeconvolutionPlan<T>::prepare(const DeconvolutionLayout<T>& layout) {
  if (const Status status = team_.start(); !status) return status;
  return options_.any_psf ? set_psf(problem_.psf, 0) : use_psf(layout.psf);
}

template <class T>
Status DeconvolutionPlan<T>::use_psf(const PsfSet<T>& psf) {
  if (const Status status = solver_.set_psf(psf); !status) return status;
  warnings_ = psf_warnings(problem_, options_, psf);
  psf_repairs_ = psf_repairs(problem_, options_, psf);
  examiner_.set_psf(psf.sharpest());
  if (defects_) defects_->set_widths(psf.sharpest().widths());
  return {};
}

template <class T>
Status DeconvolutionPlan<T>::set_psf(View<const T> psf, std::size_t which) {
  if (which > 0)
    return failure(Error::invalid_argument,
                   "there is no PSF number %zu; a deconvolution has only number 0", which);
  Status status = check_psfs(problem_, psf);
  if (status) status = solver_.check_new_psf(psf);
  if (!status) return status;
  problem_.psf = psf;
  return use_psf(prepare_psf(problem_, options_, false));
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
  Status status = check_view("frame", request.data, problem_.shape);
  if (status) status = check_view("image", request.result, problem_.shape);
  if (status && !request.start.empty()) status = check_view("start", request.start, problem_.shape);
  if (status && tiling_.count() > 1 &&
      (overlap<T>(request.data, request.result) || overlap<T>(request.start, request.result))) {
    return failure(Error::invalid_argument,
                   "the memory budget calls for %zu tiles, so the image needs an array of its own",
                   tiling_.count());
  }
  return status;
}

template <class T>
void DeconvolutionPlan<T>::turn_to(const Region& region, Run<T>& run) {
  solver_.turn_to(region);
  run.work_scale =
      static_cast<double>(region.shape.size()) / static_cast<double>(problem_.shape.size());
}

template <class T>
Result<ImageFacts<T>> DeconvolutionPlan<T>::look_over(const Request<T>& request, Summary& summary) {
  source_.whole.values = as_volume(request.data);
  source_.reader = request.read;
  summary.repairs = psf_repairs_;
  const auto for_tiles = [&](typename Examiner<T>::Visit visit) -> Status {
    for (std::size_t index = 0; index < tiling_.count(); ++index) {
      const Tiling::Tile tile = tiling_[index];
      const std::optional<Frame<T>> frame = source_.read(tile.region);
      if (!frame) return reader_failure();
      visit(*frame, tile.inset, tile.core);
    }
    return {};
  };
  const Result<ImageFacts<T>> facts = examiner_.examine(for_tiles, summary);
  summary.smoothing = facts ? solver_.problem().weight_for(*facts) : options_.smoothing.value_or(0);
  return facts;
}

template <class T>
Summary DeconvolutionPlan<T>::examine(View<const T> data) {
  if (const Status status = check_view("frame", data, problem_.shape); !status)
    return refusal(status);
  Summary summary;
  summary.status = look_over({{}, data, {}, {}, {}, {}}, summary).status();
  return summary;
}

template <class T>
Summary DeconvolutionPlan<T>::solve(const Request<T>& request) {
  TileWalk<T> walk;
  return solve(request, walk);
}

template <class T>
Summary DeconvolutionPlan<T>::solve(const Request<T>& request, TileWalk<T>& walk) {
  if (const Status status = check_request(request); !status) return refusal(status);
  Run<T> run(options_, request.on_progress);
  run.progress.tiles = tiling_.count();
  const Result<ImageFacts<T>> facts = look_over(request, run.summary);
  if (!facts) return refusal(facts.status());
  run.summary.status = solve_tiles(request, *facts, walk, run);
  return run.finish();
}

template <class T>
Status DeconvolutionPlan<T>::solve_tiles(const Request<T>& request, const ImageFacts<T>& facts,
                                         TileWalk<T>& walk, Run<T>& run) {
  const auto tile_size = static_cast<double>(tiling_.tile_shape().size());
  Summary& all = walk.so_far;
  if (walk.tiles != tiling_.count()) {
    walk.tiles = tiling_.count();
    walk.done = 0;
    all = run.summary;
  }
  run.summary.repairs = all.repairs;
  run.summary.work = all.work;
  Status status;
  while (status && walk.done < walk.tiles) {
    const Tiling::Tile tile = tiling_[walk.done];
    const std::optional<Frame<T>> frame = source_.read(tile.region);
    if (!frame) return reader_failure();
    turn_to(tile.region, run);
    run.progress.tile = walk.done;
    run.allow_share_of_time(1 / static_cast<double>(walk.tiles - walk.done));
    status = solve_tile(tile, *frame, as_volume(request.start), facts, run);
    if (!status) return status;
    ++walk.done;
    all.iterations = std::max(all.iterations, run.summary.iterations);
    all.corrections = std::max(all.corrections, run.summary.corrections);
    all.objective +=
        run.summary.objective * static_cast<double>(tile.core.shape.size()) / tile_size;
    all.repairs = run.summary.repairs;
    all.work = run.summary.work;
    const bool interrupted = run.summary.stop == Stop::cancelled || run.summary.stop == Stop::time;
    if (interrupted || all.stop == Stop::converged) all.stop = run.summary.stop;
    if (walk.on_solved) walk.on_solved(solved(tile, *frame, facts));
    if (!write(request, tile))
      status = failure(Error::callback_failed, "the tile writer reported a failure");
  }
  run.summary.iterations = all.iterations;
  run.summary.corrections = all.corrections;
  run.summary.objective = all.objective;
  run.summary.stop = all.stop;
  return status;
}

template <class T>
SolvedTile<T> DeconvolutionPlan<T>::solved(const Tiling::Tile& tile, const Frame<T>& frame,
                                           const ImageFacts<T>& facts) {
  const auto core = [&](const auto& view) {
    return view.empty() ? view : view.crop(tile.inset, tile.core.shape);
  };
  const LinearModel<T>& model = solver_.levels().model(0);
  // Without light nothing was fitted.
  const View<const T> fitted = facts.scale == 0
                                   ? frame.values
                                   : View<const T>(model.prediction, model.data.grid)
                                         .crop(model.data.origin, frame.values.shape());
  return {tile.core.origin,      core(frame.values), core(frame.mask),
          core(solver_.image()), core(fitted),       facts.offset};
}

template <class T>
Summary DeconvolutionPlan<T>::solve_lone_tile(const LoneTile<T>& tile, View<T> core,
                                              ProgressCallback<T> on_progress) {
  Run<T> run(options_, on_progress);
  run.summary.smoothing = solver_.problem().weight_for(tile.facts);
  run.summary.repairs = psf_repairs_;
  turn_to(tile.place.region, run);
  const Status status = solve_tile(tile.place, tile.frame, {}, tile.facts, run);
  if (!status) return refusal(status);
  const View<const T> solved = solver_.image().crop(tile.place.inset, tile.place.core.shape);
  copy_view(team_, solved, core);
  return run.finish();
}

template <class T>
Status DeconvolutionPlan<T>::solve_tile(const Tiling::Tile& tile, const Frame<T>& frame,
                                        const View<const T>& start, const ImageFacts<T>& facts,
                                        Run<T>& run) {
  ModelLevels<T>& levels = solver_.levels();
  solver_.narrow_psf(facts.psf_narrowing);
  if (facts.scale == 0) {  // no light at all: the minimum lies on the bound
    fill_array(team_, levels[0].x, levels[0].space.size, T{0});
    return {};
  }
  const std::uint8_t* defects = defects_
                                    ? defects_->find(frame, facts, {tile.inset, tile.core.shape},
                                                     levels[0].x, run.summary.repairs)
                                    : nullptr;
  solver_.load(frame, facts, defects);
  const auto write_start = [&] {
    solver_.write_start(source_.view(start, tile.region, levels[0].gradient));
  };
  const auto write_data = [&] { solver_.write_start(frame.values); };
  Part<T> part{facts, with_rank(solver_.image(), problem_.shape.rank()), {}, write_data};
  if (!start.empty()) part.write_start = write_start;
  const Status status = solver_.problem().solve(part, run);
  if (facts.has_blanks) defects_->clear_blanks(frame, solver_.image());
  return status;
}

template <class T>
bool DeconvolutionPlan<T>::write(const Request<T>& request, const Tiling::Tile& tile) {
  const View<const T> core = solver_.image().crop(tile.inset, tile.core.shape);
  if (request.write) {
    return request.write(with_rank(tile.core.origin, problem_.shape.rank()),
                         with_rank(core, problem_.shape.rank()));
  }
  copy_view(team_, core, as_volume(request.result).crop(tile.core.origin, tile.core.shape));
  return true;
}

template <class T>
Summary walk_tiles(Solver<T>& solver, const Request<T>& request, TileWalk<T>& walk) {
  auto* plan = static_cast<DeconvolutionPlan<T>*>(SolverAccess::detach(solver));
  solver = SolverAccess::own<T>(plan);
  return plan->solve(request, walk);
}

MLBPGD_INSTANTIATE_CLASS(DeconvolutionPlan)
#define INSTANTIATE(T)                                                      \
  template Summary walk_tiles(Solver<T>&, const Request<T>&, TileWalk<T>&); \
  template Examiner<T>::Setup examiner_setup(const DeconvolutionLayout<T>&, const Options&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
