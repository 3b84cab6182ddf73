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

constexpr int most_iterations = 30;
constexpr double tolerance = 2e-3;
/// Rings and the blur of a missing wedge fade slowly, and the objective hardly shows it.
constexpr double patient_tolerance = 5e-4;
constexpr double tolerance_growth = 0.2;
/// Slopes below this share of the penalty's threshold are rounded off, so that ramps do not become
/// stairs.
constexpr double rounding_share = 0.05;
/// Of the densest part: fainter pixels in the image of the shadows are its streaks.
constexpr double dense_share = 0.25;

}  // namespace

template <class T>
bool FilteredPlan<T>::serves(const Tomography<T>& problem) {
  return BackProjection<T>::serves(grid_of(problem.scan, problem.shape)) &&
         RampFit<T>::length_for(problem.scan.detectors) > 0;
}

template <class T>
FilteredPlan<T>::FilteredPlan(const Tomography<T>& problem, const Options& options, Arena& arena)
    : options_(options),
      loss_(problem.loss),
      lower_(static_cast<T>(problem.lower)),
      firm_bounds_(problem.firm_bounds || problem.lower != 0 || std::isfinite(problem.upper)),
      team_(options.threads, problem.shape.size(), arena),
      views_(problem.scan.angles.size(), arena),
      sinogram_{grid_of(problem.scan, problem.shape), views_.views(),
                arena.take<T>(views_.count() * problem.scan.detectors)},
      examiner_(problem, options_, false, arena),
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
  if (iterates && GriddedOperator<T>::is_quicker(sinogram_.grid, views_.count()))
    gridded_.emplace(sinogram_.grid, views_.views(), team_, arena);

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
  LinearOperator<T>* op = &joseph_;
  if (gridded_) {
    gridded_->carve_scratch(arena);
    op = &*gridded_;
  } else {
    joseph_.grid = sinogram_.grid;
    joseph_.views = views_.views();
    joseph_.projectors =
        &projectors_.emplace(ProjectorPair<T>::carve(joseph_.grid, views_.count(), team_, arena));
  }
  levels_[0].stepper =
      &steps_.emplace(*op, views_.count() * problem.scan.detectors, *fit_, levels_);
  steps_->carve_scratch(arena);
}

template <class T>
Status FilteredPlan<T>::prepare(const Tomography<T>& problem) {
  views_.prepare(problem.scan.angles);
  if (back_projection_.prepare() && (!fit_ || fit_->prepare()) &&
      (!gridded_ || gridded_->prepare()))
    return team_.start();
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
  repairs.starved_rays = trust_.assess(sinogram_, facts.starved, facts.dense);
  trust_.fill_in(sinogram_);
  if (turns_the_other_way(sinogram_, views_)) {
    warnings_.add(
        "the fan seems to have turned in the other direction, clockwise; negate the angles");
  }
  const bool repairs_wanted = wants_repairs(options_) && loss_ != Loss::poisson;
  const Surroundings around =
      repairs_wanted ? survey_surroundings(sinogram_, facts.noise, profile_) : Surroundings{};
  repairs.outside_matter = repairs_wanted && (facts.rays.truncated || around.uneven);
  if (repairs.outside_matter && !facts.rays.truncated) warnings_.add_truncation();
  const bool ends_are_air =
      !repairs.outside_matter && !around.dips && around.reach == Surroundings{}.reach;
  if (ends_are_air && around.drift > 0) {
    repairs.beam_drift = around.drift;
    remove_drift(sinogram_);
  }
  back_projection_.run(sinogram_, around, levels_[0].x);
  levels_.work += 0.5;
  const double seen =
      static_cast<double>(sinogram_.grid.detectors) * sinogram_.grid.ray_spacing() / 2;
  repairs.signed_image =
      steps_ && !firm_bounds_ &&
      (around.dips ||
       (repairs.outside_matter && (around.walled || is_plainly_signed<T>(image(), 0.9 * seen))));
  return repairs.outside_matter || around.dips;
}

template <class T>
void FilteredPlan<T>::iterate(const View<const T>& start, const ScanFacts& facts,
                              bool has_surroundings, Run<T>& run) {
  Level<T>& level = levels_[0];
  level.domain.lower.constant =
      run.summary.repairs.signed_image ? -std::numeric_limits<T>::infinity() : lower_;
  level.space.set = level.domain;
  Cycle<T> cycle(levels_);
  const auto write_start = [&] {
    if (start.empty() && !options_.start) return false;
    if (start.empty()) {
      fill_array(team_, level.x, level.space.size, static_cast<T>(options_.start.value_or(0)));
    } else {
      copy_view<T>(team_, start, image());
    }
    std::replace_if(
        level.x, level.x + level.space.size, [](T value) { return !std::isfinite(value); }, T{0});
    Vectors<T>::clamp(level.space, level.x);
    return true;
  };
  fit_->ring_weights = run.summary.repairs.stripe_level > 0 ? examiner_.ring_weights() : nullptr;
  const double weight = facts.variation_weight * fit_->typical_gain();
  steps_->begin({weight, rounding_share * weight, has_surroundings}, sinogram_.values, write_start);
  run.keep_going(levels_);
  const bool has_wedge = views_.mean_weight() * static_cast<double>(views_.count()) < 0.9 * pi;
  const bool patient = has_wedge || fit_->ring_weights != nullptr;
  const StoppingRule stop{
      most_iterations, patient ? patient_tolerance : tolerance, {}, tolerance_growth};
  run.minimise(levels_, cycle, stop.overridden_by(options_), image());
}

// Dense parts whose shadows were left out are back-projected by themselves, and laid over the
// image.
template <class T>
void FilteredPlan<T>::write(const Request<T>& request, const ScanFacts& facts) {
  const bool has_dense_parts = !facts.rays.is_empty() && trust_.has_shadows();
  if (has_dense_parts) {
    sinogram_.load(request.data, {}, views_.order(), loss_, true);
    trust_.keep_shadows(sinogram_, facts.starved);
  }
  copy_view<T>(team_, image(), request.result);
  if (!has_dense_parts) return;
  const Level<T>& level = levels_[0];
  back_projection_.run(sinogram_, {}, level.x);
  const T least =
      static_cast<T>(dense_share) * *std::max_element(level.x, level.x + level.space.size);
  for_elements(as_volume(request.result), [&](const Index& at, T& value) {
    const T dense = image()(at[1], at[2]);
    if (dense > least) value = std::max(value, std::min(dense, level.domain.upper.constant));
  });
}

template <class T>
Summary FilteredPlan<T>::solve(const Request<T>& request) {
  if (const Status status = check_scan_request(request, levels_[0].shape); !status)
    return refusal(status);
  Run<T> run(options_, request.on_progress);
  const Result<ScanFacts> facts =
      examiner_.examine(request.data, views_.order(), sinogram_, run.summary);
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
  write(request, *facts);
  return run.finish();
}

MLBPGD_INSTANTIATE_CLASS(FilteredPlan)

}  // namespace mlbpgd::detail
