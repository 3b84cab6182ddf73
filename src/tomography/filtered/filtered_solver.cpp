#include "tomography/filtered/filtered_solver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

constexpr int most_iterations = 30;
constexpr double tolerance = 2e-3;
/// Rings and the blur of a missing wedge fade slowly, and the objective hardly shows it.
constexpr double patient_tolerance = 5e-4;
constexpr double tolerance_growth = 0.2;

}  // namespace

template <class T>
FilteredSolver<T>::FilteredSolver(const Tomography<T>& problem, const Options& options,
                                  const Slab<T>& slab, const RayTrust<T>& trust,
                                  LinearOperator<T>& op, Team& team, Arena& arena)
    : options_(options),
      slab_(slab),
      lower_(static_cast<T>(problem.lower)),
      floors_(arena.take<T>(slab.count)),
      ramp_(slab.grid, slab.views, trust, team, arena),
      levels_(team, options, Geometry::euclidean),
      steps_(op, slab.count * slab.rays_in_slice(), *this, levels_) {
  LevelSpec<T> spec;
  spec.shape = problem.shape;
  spec.domain = domain_of(problem);
  spec.own_bytes = slab.count * slab.rays_in_slice() * sizeof(T);
  levels_.add(spec);
  levels_[0].stepper = &steps_;
}

template <class T>
void FilteredSolver<T>::carve_scratch(Arena& arena) {
  levels_.carve(arena);
  steps_.carve_scratch(arena);
}

template <class T>
MisfitProducts FilteredSolver<T>::weigh(T* r, const T* other) const {
  MisfitProducts total{0, 0};
  for (std::size_t slice = 0; slice < slab_.count; ++slice) {
    const std::size_t first = slice * slab_.rays_in_slice();
    const auto own = ramp_.weigh(slice, slab_.ring_weights(slice), r + first, other + first);
    total = {total.own + own.own, total.with_other + own.with_other};
  }
  return total;
}

template <class T>
void FilteredSolver<T>::move_outside_matter(T* r, T* b) const {
  for (std::size_t slice = 0; slice < slab_.count; ++slice) {
    const std::size_t first = slice * slab_.rays_in_slice();
    if (slab_.slices[slice].has_surroundings) ramp_.move_smooth_part(r + first, b + first);
  }
}

template <class T>
bool FilteredSolver<T>::write_start(const View<const T>& start) const {
  if (start.empty() && !options_.start) return false;
  const Level<T>& level = levels_[0];
  if (start.empty()) {
    fill_array(*level.space.team, level.x, level.space.size,
               static_cast<T>(options_.start.value_or(0)));
  } else {
    copy_view<T>(*level.space.team, start, image());
  }
  for_elements(as_volume(image()), [&](const Index& at, T& value) {
    value =
        std::clamp(std::isfinite(value) ? value : 0, floors_[at[0]], level.domain.upper.constant);
  });
  return true;
}

template <class T>
void FilteredSolver<T>::solve(const View<const T>& start, Run<T>& run) {
  typename ProximalSteps<T>::Setting setting{0, slab_.links, floors_, false};
  for (std::size_t slice = 0; slice < slab_.count; ++slice) {
    const SliceState& state = slab_.slices[slice];
    floors_[slice] =
        state.summary.repairs.signed_image ? -std::numeric_limits<T>::infinity() : lower_;
    setting.weight = std::max(setting.weight, state.facts.variation_weight * ramp_.typical_gain());
    setting.has_surroundings = setting.has_surroundings || state.has_surroundings;
  }
  Level<T>& level = levels_[0];
  level.domain.lower.constant = *std::min_element(floors_, floors_ + slab_.count);
  level.space.set = level.domain;
  Cycle<T> cycle(levels_);
  steps_.begin(setting, slab_.rays, [&] { return write_start(start); });
  run.keep_going(levels_);

  const ViewTable& views = slab_.views;
  const bool has_wedge = views.mean_weight() * static_cast<double>(views.count()) < 0.9 * pi;
  const bool patient = has_wedge || run.summary.repairs.stripe_level > 0;
  const StoppingRule stop{
      most_iterations, patient ? patient_tolerance : tolerance, {}, tolerance_growth};
  run.minimise(levels_, cycle, stop.overridden_by(options_), image());
  if (run.summary.iterations > 0) steps_.restore_mass();
}

MLBPGD_INSTANTIATE_CLASS(FilteredSolver)

}  // namespace mlbpgd::detail
