#include "tomography/cone/cone_plan.hpp"

#include <cmath>

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

// As in FilteredSolver.
constexpr StoppingRule cone_stop{30, 2e-3, {}, 0.2};
constexpr double patient_cone_tolerance = 5e-4;

/// The slices beside the wanted ones that the penalty still feels.
constexpr std::ptrdiff_t context_slices = 6;
/// No coarse grid has a shorter side.
constexpr std::size_t least_coarse_side = 16;
/// A coarse step costs an eighth.
constexpr int coarse_start_steps = 16;

/// With very few views, what they leave open is large enough in scale for a coarse grid to fill in.
/// With more, Feldkamp's method is the better start.
std::size_t levels_wanted(const ConeGrid& grid, std::size_t views, const Options& options) {
  if (options.levels > 0) return static_cast<std::size_t>(options.levels);
  return 5 * views < std::max(grid.fan.rows, grid.fan.columns) ? 2 : 1;
}

}  // namespace

template <class T>
ConeExtent::ConeExtent(const ConeTomography<T>& problem)
    : wanted(Stretch::of(problem.first_slice, problem.slice_count > 0
                                                  ? problem.slice_count
                                                  : problem.shape[0] - problem.first_slice)),
      grid(grid_of(problem.cone, problem.shape)) {
  const bool iterates = problem.method != ScanMethod::fbp;
  band = grid.rows_seeing(wanted.widened(iterates ? context_slices : 0)).widened(1);
  band = {std::clamp<std::ptrdiff_t>(band.first, 0, grid.all_rows().end - 1),
          std::clamp<std::ptrdiff_t>(band.end, 1, grid.all_rows().end)};
  solved =
      iterates ? grid.slices_crossed(band) : wanted.within(grid.slices_crossed(grid.all_rows()));
  read = band.widened(grid.tilt_margin()).within(grid.all_rows());
  grid = grid.part(solved, band);
  grid.tilt = 0;
}

template <class T>
Status ConePlan<T>::check(const ConeTomography<T>& problem, const Options& options) {
  if (const Status status = check_cone(problem.cone, problem.shape); !status) return status;
  const auto refuse = [](const char* what) {
    return failure(Error::invalid_argument, "a cone beam takes no %s", what);
  };
  if (problem.method == ScanMethod::multilevel) return refuse("method \"multilevel\"");
  if (options.start) return refuse("start, and so not the paper's preset");
  if (options.subsets > 1 || options.geometry != Geometry::automatic ||
      options.step_rule != StepRule::conjugate || options.step_scale != 1)
    return refuse("subsets, geometry, step rule or step scale");
  if (problem.first_slice >= problem.shape[0] ||
      problem.slice_count > problem.shape[0] - problem.first_slice) {
    return failure(Error::invalid_argument, "%zu slices from %zu on do not lie in a volume of %zu",
                   problem.slice_count, problem.first_slice, problem.shape[0]);
  }
  if (!(static_cast<T>(problem.lower) < static_cast<T>(problem.upper))) {
    return failure(Error::invalid_argument, "the bounds are %g and %g; the lower must be less",
                   problem.lower, problem.upper);
  }
  if (!(problem.level >= 0 && std::isfinite(problem.level))) {
    return failure(Error::invalid_argument, "the level is %g; it must be finite and at least 0",
                   problem.level);
  }
  const ConeGrid grid = ConeExtent(problem).grid;
  if (!Feldkamp<T>::serves(grid) || RampFit<T>::length_for(grid.fan.detectors) == 0) {
    return failure(Error::invalid_argument, "%zu detectors in a row are too many for a cone beam",
                   grid.fan.detectors);
  }
  return {};
}

template <class T>
ConeCut ConePlan<T>::cut_for(const ConeTomography<T>& problem, const Options& options) {
  ConeCut cut;
  cut.threads = options.threads;
  const std::size_t budget = options.memory_budget;
  if (budget == 0) return cut;
  std::size_t team = 1;
  const auto fits = [&](const ConeCut& trial, std::size_t bytes) {
    Arena counter;
    counter.take<ConePlan>(1);
    team = ConePlan(problem, options, trial, counter).team_.size();
    return counter.bytes_needed() <= bytes;
  };
  // The pieces decide the last bits, so they must not depend on the threads, which get the rest.
  const std::size_t share = budget - budget / 16;
  cut.threads = 1;
  cut.stored = problem.storage != nullptr && !fits(cut, share);
  if (!fits(cut, share)) {
    constexpr std::size_t least = 4;
    while (cut.thin > 1 && !fits({least, least, cut.thin, cut.stored, 1}, share)) --cut.thin;
    while (cut.depth > least && !fits(cut, share)) {
      cut.depth = cut.depth > 2 * column_step ? cut.depth - column_step : cut.depth / 2;
      cut.batch = std::clamp(cut.depth * 2 / 3 / least * least, least, cut.batch);
    }
  }
  cut.threads = options.threads;
  while (!fits(cut, budget) && team > 1) cut.threads = static_cast<int>(team / 2);
  return cut;
}

template <class T>
ConePlan<T>::ConePlan(const ConeTomography<T>& problem, const Options& options, const ConeCut& cut,
                      Arena& arena)
    : options_(options),
      extent_(problem),
      projections_(projections_of(problem.cone)),
      lower_(static_cast<T>(problem.lower)),
      upper_(static_cast<T>(problem.upper)),
      iterates_(problem.method != ScanMethod::fbp),
      bounds_yield_(!problem.firm_bounds && problem.lower == 0 && std::isinf(problem.upper)),
      team_(cut.threads, extent_.grid.volume().size(), arena),
      views_(projections_[0], arena),
      levels_(team_, options_, Geometry::euclidean),
      room_{cut, team_, views_, levels_.work, Shelf<T>(cut.stored ? problem.storage : nullptr)},
      rows_(problem, options_, extent_.band, extent_.read, room_, arena),
      feldkamp_(extent_.grid, is_whole_turn(problem.cone.scan.angles), room_, arena),
      warnings_(problem.cone.scan.angles) {
  const ConeGrid& grid = extent_.grid;
  const std::size_t rays = projections_[0] * projections_[2];
  Shelf<T>& shelf = room_.shelf;
  arrays_.measured = arrays_.pull = shelf.add(grid.panel_rows, rays);
  if (iterates_ || rows_.is_tilted()) arrays_.change = shelf.add(extent_.read.size(), rays);
  if (iterates_) {
    const std::size_t area = grid.fan.rows * grid.fan.columns;
    arrays_.pull = shelf.add(grid.panel_rows, rays);
    for (Shelved* volume : {&arrays_.x, &arrays_.step, &arrays_.noisy})
      *volume = shelf.add(grid.slices, area);
    for (Shelved& dual : arrays_.duals) dual = shelf.add(grid.slices, area);
    add_levels(levels_wanted(grid, projections_[0], options), arena);
    room_.shown = arena.take<T>(area);
  }
  shelf.carve(arena);
  carve_room(arena);
  LevelSpec<T> spec;
  spec.shape = grid.volume();
  levels_.add(spec);
  if (steps_[0]) levels_[0].stepper = &*steps_[0];
}

template <class T>
void ConePlan<T>::add_levels(std::size_t count, Arena& arena) {
  ConeGrid grid = extent_.grid;
  ConeArrays arrays = arrays_;
  while (true) {
    steps_[level_count_].emplace(grid, arrays, std::pow(0.125, level_count_), room_, arena);
    ++level_count_;
    grid = grid.halved();
    if (level_count_ == std::min(count, most_levels) || !options_.coarse_start ||
        std::min({grid.fan.rows, grid.fan.columns, grid.fan.detectors}) < least_coarse_side ||
        std::min(grid.slices, grid.panel_rows) < 2)
      return;
    arrays.measured = room_.shelf.add(grid.panel_rows, views_.count() * grid.fan.detectors);
    arrays.x = room_.shelf.add(grid.slices, grid.fan.rows * grid.fan.columns);
    arrays.pull.page = arrays.change.page = arrays.measured.page;
    arrays.step.page = arrays.noisy.page = arrays.x.page;
    for (Shelved& dual : arrays.duals) dual.page = arrays.x.page;
  }
}

template <class T>
void ConePlan<T>::carve_room(Arena& arena) {
  const ConeGrid& grid = extent_.grid;
  const ConeCut& cut = room_.cut;
  const std::size_t area = grid.fan.rows * grid.fan.columns;
  const std::size_t depth = std::clamp<std::size_t>(grid.slices, 1, cut.depth);
  const std::size_t batch = std::min(cut.batch, views_.count());
  std::size_t band = 0;
  for_stretches(grid.slices, depth, [&](const Stretch& slab) {
    band = std::max(band, feldkamp_.band_for(slab).size());
  });
  for (std::size_t level = 1; level < level_count_; ++level) {
    for_stretches(steps_[level]->grid.slices, depth, [&](const Stretch& slab) {
      band = std::max(band, steps_[level]->band_for(slab).size());
    });
  }

  const std::size_t first = arena.position();
  room_.slab = arena.take<T>(Shape{depth, area}.size());
  room_.projector = {depth, {batch, band, feldkamp_.detectors()}, team_, arena};
  room_.rays[0] = arena.take<T>(std::max(ConeCut::rows * batch * grid.fan.detectors, area));
  room_.rays[1] = arena.take<T>(ConeCut::rows * batch * feldkamp_.detectors());

  arena.move_to(first);
  for (T*& buffer : room_.thin) {
    if (iterates_)
      buffer = arena.take<T>(Shape{std::min(cut.thin_with_halos(), grid.slices), area}.size());
  }

  arena.move_to(first);
  for (T*& buffer : room_.sinograms) buffer = arena.take<T>(arrays_.measured.page);
  rows_.carve_scratch(arena);
  arena.move_to(first);
  for (T*& buffer : room_.panels) {
    if (rows_.is_tilted()) buffer = arena.take<T>(extent_.read.size() * grid.fan.detectors);
  }
}

template <class T>
Status ConePlan<T>::prepare(const ConeTomography<T>& problem) {
  views_.prepare(problem.cone.scan.angles);
  bool planned = feldkamp_.prepare();
  for (std::size_t level = 0; level < level_count_; ++level)
    planned = planned && steps_[level]->prepare();
  if (!planned) return failure(Error::out_of_resources, "FFTW could not make a plan");
  return team_.start();
}

template <class T>
LevelTable ConePlan<T>::level_rows() const {
  LevelTable table;
  ConeGrid grid = extent_.grid;
  for (; table.count < std::max<std::size_t>(level_count_, 1); grid = grid.halved()) {
    const std::size_t rays = grid.panel_rows * views_.count() * grid.fan.detectors;
    const std::size_t voxels = grid.volume().size();
    const std::size_t own = !iterates_         ? rays
                            : table.count == 0 ? 3 * rays + 6 * voxels
                                               : rays + voxels;
    table.rows[table.count++] = {grid.volume(), room_.cut.stored ? 0 : own * sizeof(T)};
  }
  return table;
}

template <class T>
Status ConePlan<T>::check_arrays(const Request<T>& request) const {
  if (!request.start.empty()) return failure(Error::invalid_argument, "a cone beam takes no start");
  if (request.read && request.write) return {};
  const Status status = check_projections(request.data.data(), request.data.shape(), projections_);
  if (!status) return status;
  const ScanGrid& fan = extent_.grid.fan;
  return check_view("volume", request.result, {extent_.wanted.size(), fan.rows, fan.columns});
}

template <class T>
Status ConePlan<T>::survey(const RowSource<T>& source, Summary& summary) {
  warnings_.begin();
  const Status status = rows_.survey(source, summary);
  summary.method = iterates_ ? ScanMethod::filtered : ScanMethod::fbp;
  if (!iterates_) summary.smoothing.reset();
  return status;
}

template <class T>
Summary ConePlan<T>::examine(View<const T> data) {
  Summary summary;
  summary.status = check_projections(data.data(), data.shape(), projections_);
  if (summary) summary.status = survey({data, {}}, summary);
  return summary;
}

// An edge has a quarter of the faces on the next coarser grid, and the misfit an eighth of the
// terms.
template <class T>
void ConePlan<T>::start_from_coarsest(typename ConeSteps<T>::Setting setting, Run<T>& run) {
  for (std::size_t level = 1; level < level_count_; ++level)
    steps_[level]->restrict_from(*steps_[level - 1]);
  const double weight = setting.weight;
  setting.rows = nullptr;
  for (std::size_t level = level_count_ - 1; level > 0; --level) {
    ConeSteps<T>& coarse = *steps_[level];
    setting.weight = weight * std::pow(0.5, level);
    coarse.begin(setting, false);
    const int steps = options_.coarse_steps[level - 1];
    for (int step = 0; step < (steps > 0 ? steps : coarse_start_steps); ++step) {
      if (!run.keep_going(levels_) || !coarse.advance()) break;
    }
    steps_[level - 1]->interpolate_from(coarse);
  }
}

template <class T>
void ConePlan<T>::iterate(Run<T>& run, SliceTaker<T> take) {
  ConeSteps<T>& fine = *steps_[0];
  Repairs& repairs = run.summary.repairs;
  const Surroundings& around = rows_.around;
  repairs.signed_image =
      bounds_yield_ && (around.dips || (repairs.outside_matter && around.walled));
  const typename ConeSteps<T>::Setting setting{
      rows_.typical.variation_weight * fine.weight_factor(),
      repairs.signed_image ? -std::numeric_limits<T>::infinity() : lower_, upper_,
      rows_.typical.starved, rows_.facts()};
  // Only Feldkamp's start says how much of each ray is due to matter outside.
  const bool from_coarse = level_count_ > 1 && !repairs.outside_matter && !around.dips;
  if (from_coarse) {
    start_from_coarsest(setting, run);
  } else {
    feldkamp_.run(arrays_.pull, around, [&](const Stretch& slab, T* values) {
      room_.shelf.put(arrays_.noisy, slab, values);
    });
    levels_.work += 0.5;
  }
  fine.begin(setting, !from_coarse);
  levels_[0].moved_to(fine.value());
  run.keep_going(levels_);

  const bool has_wedge = views_.mean_weight() * static_cast<double>(views_.count()) < 0.9 * pi;
  StoppingRule stop = cone_stop;
  if (has_wedge || repairs.stripe_level > 0) stop.tolerance = patient_cone_tolerance;
  Cycle<T> cycle(levels_);
  run.minimise(levels_, cycle, stop.overridden_by(options_),
               {room_.shown, {fine.grid.fan.rows, fine.grid.fan.columns}});
  run.summary.linked_slices = extent_.wanted.size();
  fine.hand_over(run.summary.iterations > 0, take);
}

template <class T>
Summary ConePlan<T>::solve(const Request<T>& request) {
  Run<T> run(options_, request.on_progress);
  const RowSource<T> source{request.data, request.read};
  room_.shelf.failed = false;
  Status status = check_arrays(request);
  if (status) status = survey(source, run.summary);
  if (status) status = rows_.load(source, arrays_, run.summary, warnings_);
  if (!status) return refusal(status);

  const Stretch& wanted = extent_.wanted;
  const ScanGrid& fan = extent_.grid.fan;
  Space<T> slice{&team_, fan.rows * fan.columns, {}, 0};
  slice.set.lower.constant = lower_;
  slice.set.upper.constant = upper_;
  bool written = true;
  const auto write = [&](const Stretch& slices, const T* values) {
    if (slices.size() == 0 || !written || room_.shelf.failed) return;
    const Index origin{slices.moved(-wanted.first).begin(), 0, 0};
    const View<const T> part(values, {slices.size(), fan.rows, fan.columns});
    if (request.write) {
      written = request.write(origin, part);
    } else {
      copy_view<T>(team_, part, request.result.crop(origin, part.shape()));
    }
  };
  // No ray crosses these.
  const auto write_blank = [&](std::ptrdiff_t first, std::ptrdiff_t end) {
    std::fill_n(room_.slab, slice.size, std::clamp<T>(0, lower_, upper_));
    for (; first < end; ++first) write({first, first + 1}, room_.slab);
  };
  const auto take = [&](const Stretch& slab, T* values) {
    const Stretch own = slab.moved(extent_.solved.first);
    for (std::size_t i = 0; !iterates_ && !bounds_yield_ && i < own.size(); ++i)
      Vectors<T>::clamp(slice, values + i * slice.size);
    const Stretch kept = wanted.within(own);
    write(kept, values + kept.moved(-own.first).begin() * slice.size);
  };
  const Stretch seen = extent_.solved.within(wanted);
  write_blank(wanted.first, seen.first);
  if (iterates_) {
    iterate(run, take);
  } else {
    feldkamp_.run(arrays_.pull, rows_.around, take);
    run.summary.work = 0.5;
  }
  write_blank(seen.end, wanted.end);
  if (room_.shelf.failed)
    return refusal(failure(Error::out_of_resources, "the storage has failed"));
  if (!written) return refusal(failure(Error::invalid_argument, "the volume could not be written"));
  return run.finish();
}

template ConeExtent::ConeExtent(const ConeTomography<float>&);

}  // namespace mlbpgd::detail

namespace mlbpgd {

template <class T>
std::size_t workspace_bytes(const ConeTomography<T>& problem, const Options& options) {
  return detail::size_plan<detail::ConePlan<T>>(problem, options);
}

template <class T>
std::uint64_t storage_bytes(const ConeTomography<T>& problem, const Options& options) {
  if (!detail::check_plan<detail::ConePlan<T>>(problem, options)) return 0;
  detail::Arena counter;
  return detail::ConePlan<T>(problem, options, counter).stored_bytes();
}

template <class T>
Result<Solver<T>> plan(const ConeTomography<T>& problem, const Options& options,
                       Workspace workspace) {
  return detail::make_plan<T, detail::ConePlan<T>>(problem, options, workspace);
}

#define INSTANTIATE(T)                                                            \
  template std::size_t workspace_bytes(const ConeTomography<T>&, const Options&); \
  template std::uint64_t storage_bytes(const ConeTomography<T>&, const Options&); \
  template Result<Solver<T>> plan(const ConeTomography<T>&, const Options&, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
