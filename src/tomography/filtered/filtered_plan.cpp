#include "tomography/filtered/filtered_plan.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "solver/vectors.hpp"
#include "tomography/calibration/fan_direction.hpp"
#include "tomography/scan_request.hpp"

namespace mlbpgd::detail {
namespace {

constexpr double most_iterations = 30;
constexpr double tolerance = 4e-3;
constexpr double tolerance_growth = 0.2;
/// Slopes below this share of the penalty's threshold are rounded off, so that ramps do not become stairs.
constexpr double rounding_share = 0.1;

}  // namespace

template <class T>
bool FilteredPlan<T>::serves(const Tomography<T>& problem) {
  return BackProjection<T>::serves(grid_of(problem.scan, problem.shape)) && RampFit<T>::length_for(problem.scan.detectors) > 0;
}

template <class T>
FilteredPlan<T>::FilteredPlan(const Tomography<T>& problem, const Options& options, Arena& arena)
    : options_(options),
      loss_(problem.loss),
      lower_(static_cast<T>(problem.lower)),
      firm_bounds_(problem.firm_bounds || problem.lower != 0 || std::isfinite(problem.upper)),
      team_(options.threads, problem.shape.size(), arena),
      views_(problem.scan.angles.size(), arena),
      sinogram_{grid_of(problem.scan, problem.shape), views_.views(), arena.take<T>(views_.count() * problem.scan.detectors)},
      examiner_(problem, options_, false),
      trust_(views_.count(), problem.scan.detectors, team_, arena),
      back_projection_(sinogram_.grid, views_, team_, arena),
      profile_(arena.take<double>(problem.scan.detectors)),
      levels_(team_, options_, Geometry::euclidean),
      warnings_(problem.scan.angles) {
  LevelSpec<T> spec;
  spec.shape = problem.shape;
  spec.domain = domain_of(problem);
  spec.own_bytes = views_.count() * problem.scan.detectors * sizeof(T);
  levels_.add(spec);
  const bool iterates = problem.method == ScanMethod::iterative;
  if (iterates) fit_.emplace(sinogram_.grid, views_, trust_, team_, arena);

  // The stages share all the memory after x.
  const std::size_t first = arena.position();
  levels_[0].x = arena.take<T>(problem.shape.size());
  const std::size_t shared = arena.position();
  examiner_.carve_scratch(arena);
  arena.move_to(shared);
  back_projection_.carve_scratch(arena);
  if (!iterates) return;
  arena.move_to(first);
  levels_.carve(arena);
  op_.grid = sinogram_.grid;
  op_.views = views_.views();
  op_.projectors = &projectors_.emplace(ProjectorPair<T>::carve(op_.grid, views_.count(), team_, arena));
  levels_[0].smoother = &steps_.emplace(op_, *fit_, levels_);
  steps_->carve_scratch(arena);
}

template <class T>
Status FilteredPlan<T>::prepare(const Tomography<T>& problem) {
  views_.prepare(problem.scan.angles);
  if (back_projection_.prepare() && (!fit_ || fit_->prepare())) return team_.start();
  return failure(Error::out_of_resources, "FFTW could not make a plan");
}

template <class T>
Summary FilteredPlan<T>::examine(View<const T> data) {
  Summary summary;
  summary.status = examiner_.examine(data, views_.order(), sinogram_, summary).status();
  return summary;
}

template <class T>
bool FilteredPlan<T>::back_project(const ScanFacts& facts, Summary& summary) {
  Repairs& repairs = summary.repairs;
  repairs.starved_rays = trust_.assess(sinogram_, facts.starved);
  trust_.fill_in(sinogram_);
  if (turns_the_other_way(sinogram_, views_)) {
    warnings_.add("the fan seems to have turned in the other direction, clockwise; negate the angles");
  }
  Surroundings surroundings;
  if (wants_repairs(options_) && loss_ != Loss::poisson) {
    surroundings = survey_surroundings(sinogram_, facts.noise, profile_);
    repairs.outside_matter = facts.rays.truncated;
    repairs.signed_image = surroundings.dips && !firm_bounds_ && steps_;
    repairs.beam_drift = facts.rays.truncated || surroundings.dips ? 0 : surroundings.drift;
  }
  back_projection_.run(sinogram_, surroundings, levels_[0].x);
  levels_.work += 0.5;
  return repairs.outside_matter || repairs.signed_image;
}

template <class T>
void FilteredPlan<T>::iterate(const View<const T>& start, const ScanFacts& facts, bool has_surroundings, Run<T>& run) {
  Level<T>& level = levels_[0];
  level.domain.lower.constant = run.summary.repairs.signed_image ? -std::numeric_limits<T>::infinity() : lower_;
  level.space.set = level.domain;
  Cycle<T> cycle(levels_);
  const auto write_start = [&] {
    if (start.empty() && !options_.start) return false;
    if (start.empty()) {
      fill_array(team_, level.x, level.space.size, static_cast<T>(options_.start.value_or(0)));
    } else {
      copy_view<T>(team_, start, image());
    }
    std::replace_if(level.x, level.x + level.space.size, [](T value) { return !std::isfinite(value); }, T{0});
    Vectors<T>::clamp(level.space, level.x);
    return true;
  };
  const double weight = facts.variation_weight * fit_->typical_gain();
  steps_->begin({weight, rounding_share * weight, has_surroundings}, sinogram_.values, write_start);
  run.keep_going(levels_);
  const StoppingRule stop{static_cast<int>(most_iterations), tolerance, {}, tolerance_growth};
  run.minimise(levels_, cycle, stop.overridden_by(options_), image());
}

template <class T>
Summary FilteredPlan<T>::solve(const Request<T>& request) {
  if (const Status status = check_scan_request(request, levels_[0].shape); !status) return refusal(status);
  Run<T> run(options_, request.on_progress);
  const Result<ScanFacts> facts = examiner_.examine(request.data, views_.order(), sinogram_, run.summary);
  if (!facts) return refusal(facts.status());
  warnings_.begin(facts->rays, loss_);
  Level<T>& level = levels_[0];
  level.domain.lower.constant = lower_;
  level.space.set = level.domain;
  if (facts->rays.is_empty()) {
    fill_array(team_, level.x, level.space.size, T{0});
  } else if (const bool has_surroundings = back_project(*facts, run.summary); steps_) {
    iterate(request.start, *facts, has_surroundings, run);
  }
  // Filtered back-projection is linear, unless bounds were asked for.
  if (facts->rays.is_empty() || (!steps_ && firm_bounds_)) Vectors<T>::clamp(level.space, level.x);
  if (!steps_) run.summary.smoothing.reset();
  run.collect_work(levels_);
  copy_view<T>(team_, image(), request.result);
  return run.finish();
}

MLBPGD_INSTANTIATE_CLASS(FilteredPlan)

}  // namespace mlbpgd::detail
