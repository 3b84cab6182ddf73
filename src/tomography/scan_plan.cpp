#include "tomography/scan_plan.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "solver/vectors.hpp"
#include "tomography/scan_access.hpp"

namespace mlbpgd::detail {
namespace {

bool sets_cycle(const Options& options) {
  return options.levels > 1 || options.subsets > 0 || options.geometry != Geometry::automatic ||
         options.step_rule != StepRule::conjugate;
}

template <class T>
bool wants_corrections(const Tomography<T>& problem) {
  const Corrections& correct = problem.correct;
  return correct.jitter || correct.hardening || correct.metal || problem.hardening;
}

/// The shape of the data.
template <class T>
Shape rays_of(const Tomography<T>& problem) {
  return with_rank(Shape{problem.shape[0], problem.scan.angles.size(), problem.scan.detectors},
                   problem.shape.rank());
}

template <class T>
Status check_scan_problem(const Tomography<T>& problem) {
  Scan last = problem.scan;
  if (problem.last_center) last.center = problem.last_center;
  Status status = check_scan(problem.scan, plane_of(problem.shape));
  if (status) status = check_scan(last);
  if (status) status = check_shape("image", problem.shape);
  if (status) status = check_shape("sinogram", rays_of(problem));
  if (status && !problem.mask.empty())
    status = check_same_shape("mask", problem.mask.shape(), rays_of(problem));
  if (!status) return status;
  if (!(static_cast<T>(problem.lower) < static_cast<T>(problem.upper))) {
    return failure(Error::invalid_argument, "the bounds are %g and %g; the lower must be less",
                   problem.lower, problem.upper);
  }
  for (const auto& [name, value] :
       {std::pair("level", problem.level), std::pair("hardening", problem.hardening.value_or(0))}) {
    if (value >= 0 && std::isfinite(value)) continue;
    return failure(Error::invalid_argument, "the %s is %g; it must be finite and at least 0", name,
                   value);
  }
  return {};
}

}  // namespace

// Whoever asks for the plain loss, or sets a part of the cycle, gets the cycle.
template <class T>
ScanMethod method_for(const Tomography<T>& problem, const Options& options) {
  if (problem.method != ScanMethod::iterative) return problem.method;
  if (options.smoothing == 0.0 || problem.loss == Loss::poisson || !Drafter<T>::serves(problem))
    return ScanMethod::multilevel;
  if (std::isinf(problem.lower)) return ScanMethod::filtered;
  if (sets_cycle(options)) return ScanMethod::multilevel;
  const bool counts_decide =
      problem.from_counts && problem.loss == Loss::smart && problem.shape.rank() < max_rank;
  return counts_decide ? ScanMethod::iterative : ScanMethod::filtered;
}

template <class T>
Status ScanPlan<T>::check(const Tomography<T>& problem, const Options& options) {
  Status status = check_scan_problem(problem);
  if (status) status = check_imaging_geometry(options);
  if (!status) return status;
  const ScanMethod method = method_for(problem, options);
  if ((method != ScanMethod::multilevel || wants_corrections(problem)) &&
      !Drafter<T>::serves(problem)) {
    return failure(Error::invalid_argument,
                   "filtered back-projection takes at most 16000 rays across the detector or the "
                   "image's diagonal");
  }
  if (problem.method == ScanMethod::filtered && sets_cycle(options)) {
    return failure(
        Error::invalid_argument,
        "the filtered solver has one level, and takes no subsets, geometry or step rule");
  }
  return method == ScanMethod::multilevel ? LikelihoodSolver<T>::check(problem, options) : Status{};
}

template <class T>
ScanPlan<T>::ScanPlan(const Tomography<T>& problem, const Options& options, Arena& arena)
    : options_(options),
      shape_(problem.shape),
      loss_(problem.loss),
      mask_(problem.mask),
      bounds_(domain_of(problem)),
      bounds_bind_fbp_(problem.firm_bounds || problem.lower != 0 || std::isfinite(problem.upper)),
      fits_hardening_(problem.correct.hardening && !problem.hardening),
      planned_(method_for(problem, options)),
      method_(planned_),
      team_(options.threads, plane_of(problem.shape).size(), arena),
      slab_(problem, arena),
      examiner_(problem, options_, options.paper_problem && planned_ == ScanMethod::multilevel),
      warnings_(problem.scan.angles) {
  if (planned_ != ScanMethod::multilevel || wants_corrections(problem))
    drafter_.emplace(problem, options_, slab_, team_, arena);
  if (drafter_ && (planned_ == ScanMethod::iterative || planned_ == ScanMethod::filtered))
    filtered_.emplace(problem, options_, slab_, drafter_->trust, drafter_->op, team_, arena);
  if (planned_ == ScanMethod::iterative || planned_ == ScanMethod::multilevel)
    likelihood_.emplace(problem, options_, slab_.rays, team_, arena);
  carve_scratch(arena);
}

// The stages share all this memory, but the draft lies where the filtered solver has its image.
template <class T>
void ScanPlan<T>::carve_scratch(Arena& arena) {
  const std::size_t first = arena.position();
  examiner_.carve_scratch(arena);
  arena.move_to(first);
  if (likelihood_) likelihood_->carve_scratch(arena);
  if (!drafter_) return;
  arena.move_to(first);
  draft_ = arena.take<T>(shape_.size());
  const std::size_t drafted = drafter_->carve_scratch(arena);
  arena.move_to(first);
  if (filtered_) filtered_->carve_scratch(arena);
  arena.move_to(std::max(arena.position(), drafted));
  if (filtered_ || drafter_->projects()) drafter_->op.carve_scratch(arena);
}

template <class T>
Status ScanPlan<T>::prepare(const Tomography<T>& problem) {
  slab_.views.prepare(problem.scan.angles);
  const bool projects = drafter_ && (filtered_ || drafter_->projects());
  if ((drafter_ && !drafter_->prepare()) || (projects && !drafter_->op.prepare()) ||
      (filtered_ && !filtered_->prepare()))
    return failure(Error::out_of_resources, "FFTW could not make a plan");
  const Status status = team_.start();
  if (status && likelihood_) likelihood_->prepare(problem.scan.angles, slab_.views);
  return status;
}

template <class T>
LevelTable ScanPlan<T>::level_rows() const {
  if (likelihood_ && method_ == ScanMethod::multilevel) return likelihood_->table();
  if (filtered_) return filtered_->table();
  LevelTable table;
  table.rows[table.count++] = {shape_, slab_.count * slab_.rays_in_slice() * sizeof(T)};
  return table;
}

template <class T>
Status ScanPlan<T>::load(const View<const T>& data) {
  const Shape rays{slab_.count, slab_.views.count(), slab_.grid.detectors};
  Status status = shape_.rank() == max_rank
                      ? check_view("sinogram", data, rays)
                      : check_sinogram(data.data(), data.shape(), rays[1], rays[2]);
  if (status) status = slab_.load(examiner_, data, mask_);
  if (!status) return status;
  // Only the filtered solver bears matter outside the image.
  const ScanFacts& facts = slab_.slices[0].facts;
  if (planned_ == ScanMethod::iterative)
    method_ =
        facts.few_counts && !facts.rays.truncated ? ScanMethod::multilevel : ScanMethod::filtered;
  warnings_.begin();
  for (SliceState* state = slab_.slices; state != slab_.slices + slab_.count; ++state) {
    warnings_.add(state->facts.rays, loss_);
    state->summary.method = method_;
    if (method_ == ScanMethod::fbp) state->summary.smoothing.reset();
  }
  return {};
}

template <class T>
double ScanPlan<T>::draft() {
  if (!drafter_) return 0;
  double work = 0;
  for (std::size_t slice = 0; slice < slab_.count; ++slice)
    work += drafter_->draw(slice, draft_ + slice * slab_.pixels_in_slice(), warnings_);
  if (method_ == ScanMethod::filtered) slab_.link();
  if (method_ == ScanMethod::multilevel) {
    SliceState& state = slab_.slices[0];
    drafter_->trust.reopen_gaps(0, slab_.sinogram(0));
    slab_.sinogram(0).summarise(state.facts.rays);
    // The loss weighs its rays itself, and needs its bound.
    state.summary.repairs.starved_rays = 0;
    state.summary.repairs.signed_image = false;
  }
  return work / static_cast<double>(slab_.count);
}

template <class T>
View<T> ScanPlan<T>::run_method(const View<const T>& start, Run<T>& run) {
  if (likelihood_ && method_ == ScanMethod::multilevel) {
    likelihood_->solve(slab_.slices[0].facts.rays, start, run);
    return likelihood_->image();
  }
  const bool is_empty = std::all_of(slab_.slices, slab_.slices + slab_.count,
                                    [](const SliceState& s) { return s.facts.rays.is_empty(); });
  if (filtered_ && !is_empty) {
    filtered_->solve(start, run);
  } else if (is_empty || bounds_bind_fbp_) {
    Vectors<T>::clamp({&team_, shape_.size(), bounds_, 0}, draft_);
  }
  return {draft_, shape_};
}

template <class T>
Summary ScanPlan<T>::solve(const Request<T>& request) {
  if (request.read || request.write)
    return refusal(failure(Error::invalid_argument, "a scan cannot be solved in tiles"));
  Run<T> run(options_, request.on_progress);
  Status status = check_view("image", request.result, shape_);
  if (status && !request.start.empty()) status = check_view("start", request.start, shape_);
  if (status) status = load(request.data);
  if (!status) return refusal(status);

  const double work = draft();
  run.summary = slab_.summary();
  run.summary.work = work;
  copy_view<T>(team_, run_method(request.start, run), request.result);
  for (std::size_t slice = 0; drafter_ && slice < slab_.count; ++slice)
    drafter_->overlay(slice, as_volume(request.result), bounds_);
  const Summary whole = run.finish();
  slab_.share_out(whole);
  return whole;
}

template <class T>
Summary ScanPlan<T>::examine(View<const T> data) {
  if (const Status status = load(data); !status) return refusal(status);
  if (fits_hardening_) draft();
  return slab_.summary();
}

template <class T>
Status ScanPlan<T>::mend(View<const T> data, View<T> mended) {
  if (const Status status = load(data); !status) return status;
  draft();
  const Sinogram<T> sinogram = slab_.sinogram(0);
  if (drafter_) drafter_->trust.reopen_gaps(0, sinogram);
  for (std::size_t view = 0; view < sinogram.views.count; ++view) {
    copy_strided(sinogram.row(view), 1, sinogram.grid.detectors,
                 &mended(slab_.views.order()[view], 0), mended.strides()[1]);
  }
  return {};
}

template <class T>
Summary findings_in(const Plan<T>& plan, std::size_t slice) {
  return static_cast<const ScanPlan<T>&>(plan).findings_in(slice);
}

template <class T>
Status mend_sinogram(Plan<T>& plan, View<const T> data, View<T> mended) {
  return static_cast<ScanPlan<T>&>(plan).mend(data, mended);
}

}  // namespace mlbpgd::detail

namespace mlbpgd {

template <class T>
std::size_t workspace_bytes(const Tomography<T>& problem, const Options& options) {
  return detail::size_plan<detail::ScanPlan<T>>(problem, options);
}

template <class T>
Result<Solver<T>> plan(const Tomography<T>& problem, const Options& options, Workspace workspace) {
  return detail::make_plan<T, detail::ScanPlan<T>>(problem, options, workspace);
}

#define INSTANTIATE(T)                                                             \
  template ScanMethod detail::method_for(const Tomography<T>&, const Options&);    \
  template Summary detail::findings_in(const detail::Plan<T>&, std::size_t);       \
  template Status detail::mend_sinogram(detail::Plan<T>&, View<const T>, View<T>); \
  template std::size_t workspace_bytes(const Tomography<T>&, const Options&);      \
  template Result<Solver<T>> plan(const Tomography<T>&, const Options&, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
