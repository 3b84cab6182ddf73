#include "tomography/drafter.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "plan/planning.hpp"
#include "tomography/calibration/fan_direction.hpp"
#include "tomography/corrections/hardening.hpp"
#include "tomography/corrections/jitter.hpp"
#include "tomography/filtered/ramp_fit.hpp"

namespace mlbpgd::detail {
namespace {

/// Dense parts cover at most one pixel in so many: if they were asked for, and if they were not.
constexpr std::size_t pixels_to_asked_metal = 8;
constexpr std::size_t pixels_to_found_metal = 24;
/// Unasked, they are looked for if so many rays starve, and believed if they shade this share.
constexpr std::size_t least_starving = 16;
constexpr double least_shaded = 0.9;

}  // namespace

template <class T>
bool Drafter<T>::serves(const Tomography<T>& problem) {
  ScanGrid grid = grid_of(problem.scan, plane_of(problem.shape));
  const bool at_first = BackProjection<T>::serves(grid);
  grid.center = problem.last_center.value_or(grid.center);
  return at_first && BackProjection<T>::serves(grid) && RampFit<T>::length_for(grid.detectors) > 0;
}

template <class T>
Drafter<T>::Drafter(const Tomography<T>& problem, const Options& options, const Slab<T>& slab,
                    Team& team, Arena& arena)
    : trust(slab.count * slab.views.count(), slab.grid.detectors, team, arena),
      op(slab.grid, slab.views.views(), slab.count, team, arena),
      slab_(slab),
      repairs_(wants_repairs(options) && problem.loss != Loss::poisson),
      may_be_signed_(!problem.firm_bounds && problem.lower == 0 && std::isinf(problem.upper) &&
                     problem.method != ScanMethod::fbp),
      correct_(problem.correct),
      hardening_(problem.hardening),
      back_projection_(slab.grid, slab.views, team, arena),
      dense_room_(correct_.metal ? ceil_div(slab.pixels_in_slice(), pixels_to_asked_metal)
                  : repairs_ && problem.from_counts
                      ? ceil_div(slab.pixels_in_slice(), pixels_to_found_metal)
                      : 0),
      dense_(arena.take<DensePixel<T>>(slab.count * dense_room_)) {}

template <class T>
std::size_t Drafter<T>::carve_scratch(Arena& arena) {
  numbers_ = arena.take<double>(std::max(slab_.grid.detectors, slab_.views.count()));
  if (projects()) {
    trial_ = arena.take<T>(slab_.rays_in_slice());
    projected_ = arena.take<T>(slab_.rays_in_slice());
    model_ = arena.take<T>(slab_.pixels_in_slice());
  }
  const std::size_t shared = arena.position();
  back_projection_.carve_scratch(arena);
  return shared;
}

template <class T>
void Drafter<T>::survey(SliceState& state, const Sinogram<T>& sinogram, Surroundings& around,
                        ScanWarnings& warnings) const {
  if (turns_the_other_way(sinogram, slab_.views)) {
    warnings.add(
        "the fan seems to have turned in the other direction, clockwise; negate the angles");
  }
  if (!repairs_) return;
  Repairs& repairs = state.summary.repairs;
  around = survey_surroundings(sinogram, state.facts.noise, numbers_);
  repairs.outside_matter = state.facts.rays.truncated || around.uneven;
  if (around.uneven && !state.facts.rays.truncated) warnings.add_truncation();
  state.has_surroundings = repairs.outside_matter || around.dips;
  if (!state.has_surroundings && around.reach == Surroundings{}.reach && around.drift > 0) {
    repairs.beam_drift = around.drift;
    remove_drift(sinogram);
  }
}

template <class T>
void Drafter<T>::correct(SliceState& state, const Sinogram<T>& sinogram, Sketch<T>& sketch) const {
  Repairs& repairs = state.summary.repairs;
  if (correct_.jitter) repairs.jitter = remove_jitter(sinogram, sketch, numbers_);
  // Matter outside the image bends it as hardening does.
  if (correct_.hardening && !hardening_ && !state.has_surroundings)
    repairs.hardening = fit_hardening(sinogram, sketch);
  repairs.hardening = hardening_.value_or(repairs.hardening);
  straighten(sinogram, repairs.hardening);
  ScanFacts& facts = state.facts;
  facts.variation_weight *= 1 + 2 * repairs.hardening * facts.typical;
  if (repairs.hardening > 0) facts.starved *= 1 + repairs.hardening * facts.starved;
}

// The solver cannot undo the streaks of rays that it hardly believes, so they are blended first.
template <class T>
void Drafter<T>::back_project(const SliceState& state, const Sinogram<T>& sinogram,
                              Sketch<T>& sketch) {
  const bool blends = state.summary.repairs.starved_rays > 0;
  for (std::size_t view = 0; blends && view < sinogram.views.count; ++view) {
    T* row = sketch.trial.row(view);
    std::copy_n(sinogram.row(view), sinogram.grid.detectors, row);
    trust.blend(sketch.slice * sinogram.views.count + view, row, 0);
  }
  back_projection_.run(blends ? sketch.trial : sinogram, sketch.around, sketch.image);
  sketch.work += 0.5;
}

template <class T>
bool Drafter<T>::set_dense_parts_aside(SliceState& state, const Sinogram<T>& sinogram,
                                       Sketch<T>& sketch) {
  Repairs& repairs = state.summary.repairs;
  if (!correct_.metal && repairs.starved_rays < least_starving) return false;
  back_projection_.run(sinogram, sketch.around, sketch.image);
  sketch.work += 0.5;
  const std::size_t found =
      find_dense_parts(sketch, dense_ + sketch.slice * dense_room_, dense_room_);
  if (found == 0) return false;
  const std::size_t width = sinogram.grid.detectors;
  double shaded = 0;
  for (std::size_t i = 0; i < sketch.rays(); ++i) {
    if (projected_[i] > 0 &&
        trust.is_hardly_believed(sketch.slice * sinogram.views.count + i / width, i % width))
      ++shaded;
  }
  if (!correct_.metal && shaded < least_shaded * static_cast<double>(repairs.starved_rays))
    return false;
  repairs.metal_pixels = found;
  trust.reopen_gaps(sketch.slice, sinogram);
  for (std::size_t i = 0; i < sketch.rays(); ++i) {
    if (projected_[i] > 0) sinogram.values[i] = NAN;
  }
  return true;
}

template <class T>
double Drafter<T>::draw(std::size_t slice, T* image, ScanWarnings& warnings) {
  SliceState& state = slab_.slices[slice];
  Repairs& repairs = state.summary.repairs;
  const Sinogram<T> sinogram = slab_.sinogram(slice);
  const auto assess = [&] { return trust.assess(slice, sinogram, state.facts.starved); };
  repairs.starved_rays = assess();
  if (state.facts.rays.is_empty()) {
    std::fill_n(image, slab_.pixels_in_slice(), T{0});
    return 0;
  }
  double work = 0;
  Sketch<T> sketch{slice,
                   {slab_.grid, sinogram.views, trial_},
                   {slab_.grid, sinogram.views, projected_},
                   image,
                   model_,
                   {},
                   back_projection_,
                   trust,
                   op.of_slice(),
                   work};
  survey(state, sinogram, sketch.around, warnings);
  if (correct_.jitter || correct_.hardening || hardening_) {
    trust.reopen_gaps(slice, sinogram);
    correct(state, sinogram, sketch);
    assess();
  }
  if (set_dense_parts_aside(state, sinogram, sketch)) assess();
  back_project(state, sinogram, sketch);

  const ScanGrid& grid = slab_.grid;
  const double seen = static_cast<double>(grid.detectors) * grid.ray_spacing() / 2;
  repairs.signed_image =
      may_be_signed_ && (sketch.around.dips ||
                         (repairs.outside_matter &&
                          (sketch.around.walled ||
                           is_plainly_signed<T>({image, {grid.rows, grid.columns}}, 0.9 * seen))));
  return work;
}

template <class T>
void Drafter<T>::overlay(std::size_t slice, const View<T>& image,
                         const FeasibleSet<T>& bounds) const {
  const DensePixel<T>* first = dense_ + slice * dense_room_;
  const std::size_t width = slab_.grid.columns;
  std::for_each(first, first + slab_.slices[slice].summary.repairs.metal_pixels,
                [&](const DensePixel<T>& pixel) {
                  image(slice, pixel.index / width, pixel.index % width) =
                      std::clamp(pixel.value, bounds.lower.constant, bounds.upper.constant);
                });
}

MLBPGD_INSTANTIATE_CLASS(Drafter)

}  // namespace mlbpgd::detail
