#include "tomography/cone/panel_rows.hpp"

#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "plan/planning.hpp"
#include "tomography/calibration/fan_direction.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
Tomography<T> fan_problem_of(const ConeTomography<T>& problem) {
  Tomography<T> fan({problem.shape[1], problem.shape[2]}, problem.cone.scan);
  fan.lower = problem.lower;
  fan.from_counts = problem.from_counts;
  fan.level = problem.level;
  return fan;
}

/// Catmull and Rom's, for the four cells around a position.
std::array<double, 4> cubic_taps(double t) {
  return {t * (t * (2 - t) - 1) / 2, t * t * (3 * t - 5) / 2 + 1, t * (t * (4 - 3 * t) + 1) / 2,
          t * t * (t - 1) / 2};
}

/// NaN off the panel, and if the nearest ray is masked.
template <class T>
T between_rays(const View<T>& panel, const Point& at) {
  const auto rows = static_cast<std::ptrdiff_t>(panel.shape()[1]);
  const auto columns = static_cast<std::ptrdiff_t>(panel.shape()[2]);
  if (!(at.row > -1 && at.row < static_cast<double>(rows) && at.column > -1 &&
        at.column < static_cast<double>(columns)))
    return std::numeric_limits<T>::quiet_NaN();
  const auto ray = [&](std::ptrdiff_t row, std::ptrdiff_t column) {
    return panel.data()[std::clamp<std::ptrdiff_t>(row, 0, rows - 1) * columns +
                        std::clamp<std::ptrdiff_t>(column, 0, columns - 1)];
  };
  const auto below = [](double position) { return static_cast<std::ptrdiff_t>(position + 1) - 1; };
  const std::ptrdiff_t top = below(at.row);
  const std::ptrdiff_t left = below(at.column);
  const std::array<double, 4> down = cubic_taps(at.row - static_cast<double>(top));
  const std::array<double, 4> across = cubic_taps(at.column - static_cast<double>(left));
  const T nearest = ray(below(at.row + 0.5), below(at.column + 0.5));
  double sum = 0;
  for (std::ptrdiff_t i = 0; i < 4; ++i) {
    for (std::ptrdiff_t j = 0; j < 4; ++j) {
      const T step = ray(top + i - 1, left + j - 1) - nearest;
      sum += std::isnan(step) ? 0 : down[i] * across[j] * step;
    }
  }
  return nearest + static_cast<T>(sum);
}

}  // namespace

template <class T>
PanelRows<T>::PanelRows(const ConeTomography<T>& problem, const Options& options,
                        const Stretch& band, const Stretch& read, ConeRoom<T>& room, Arena& arena)
    : trust(room.views.count(), problem.cone.scan.detectors, room.team, arena),
      grid_(grid_of(problem.cone, problem.shape)),
      band_(band),
      read_(read),
      repairs_(wants_repairs(options)),
      room_(room),
      examiner_(fan_problem_of(problem), options, false),
      facts_(arena.take<RowFacts<T>>(band.size())),
      rings_(arena.take<T>(read_.size() * grid_.fan.detectors)),
      profile_(arena.take<double>(std::max(grid_.fan.detectors, room.views.count()))) {}

template <class T>
Result<ScanFacts> PanelRows<T>::examine(const RowSource<T>& source, std::size_t row, T* rings,
                                        Summary& summary) {
  const View<const T> data =
      source.sinogram(row, {room_.views.count(), grid_.fan.detectors}, room_.sinograms[1]);
  if (data.empty()) return RowSource<T>::failed(row);
  Sinogram<T> sinogram = sinogram_in(room_.sinograms[0]);
  sinogram.grid.center = std::clamp(
      grid_.fan.center + (static_cast<double>(row) - grid_.center_row) * std::tan(grid_.tilt), -0.5,
      static_cast<double>(grid_.fan.detectors) - 0.5);
  return examiner_.examine(data, {}, room_.views.order(), sinogram, rings, summary);
}

template <class T>
Status PanelRows<T>::survey(const RowSource<T>& source, Summary& summary) {
  const SampledRows sampled{grid_.panel_rows};
  std::array<double, SampledRows::most> masses{};
  std::array<double, SampledRows::most> weights{};
  std::size_t drifting = 0;
  for (std::size_t i = 0; i < sampled.count(); ++i) {
    Summary own;
    const Result<ScanFacts> facts = examine(source, sampled[i], rings_, own);
    if (!facts) return facts.status();
    // Squared, so that many rows of noise do not outvote a few of matter.
    masses[i] = facts->rays.is_empty()
                    ? 0
                    : std::pow(std::max(facts->rays.mean, facts->rays.negative_rms), 2);
    weights[i] = facts->variation_weight;
    if (repairs_ && !facts->rays.is_empty() && ends_of(*facts).drift > 0) ++drifting;
  }
  // A beam drifts on the whole panel. In a few rows, it is the object that nears their ends.
  drifts_ = 4 * drifting > 3 * sampled.count();
  std::size_t best = sampled.count() / 2;
  std::pair least_distance{HUGE_VAL, 0.0};
  for (std::size_t i = 0; i < sampled.count(); ++i) {
    std::pair distance{0.0, -masses[i]};
    for (std::size_t j = 0; j < sampled.count(); ++j)
      distance.first += masses[j] * std::abs(weights[j] - weights[i]);
    if (masses[i] == 0 || distance >= least_distance) continue;
    best = i;
    least_distance = distance;
  }
  Summary own;
  const Result<ScanFacts> facts = examine(source, sampled[best], rings_, own);
  if (!facts) return facts.status();
  typical = *facts;
  summary.noise = own.noise;
  summary.level = own.level;
  summary.smoothing = own.smoothing;
  around = repairs_ && !typical.rays.is_empty() ? ends_of(typical) : Surroundings{};
  return {};
}

template <class T>
Surroundings PanelRows<T>::ends_of(const ScanFacts& facts) {
  const Sinogram<T> sinogram = sinogram_in(room_.sinograms[0]);
  trust.assess(0, sinogram, HUGE_VAL);
  return survey_surroundings(sinogram, facts.noise, profile_);
}

template <class T>
bool PanelRows<T>::survey_ends(const ScanFacts& facts, Repairs& repairs, ScanWarnings& warnings) {
  const Sinogram<T> sinogram = sinogram_in(room_.sinograms[0]);
  const Surroundings ends = ends_of(facts);
  const bool outside = facts.rays.truncated || ends.uneven;
  if (outside && (typical.rays.truncated || around.uneven)) {
    repairs.outside_matter = true;
    warnings.add_truncation();
  }
  if (drifts_ && !outside && !ends.dips && ends.reach == Surroundings{}.reach && ends.drift > 0) {
    repairs.beam_drift = std::max(repairs.beam_drift, ends.drift);
    remove_drift(sinogram);
  }
  trust.reopen_gaps(0, sinogram);
  return outside || ends.dips;
}

template <class T>
Status PanelRows<T>::load(const RowSource<T>& source, const ConeArrays& arrays, Summary& summary,
                          ScanWarnings& warnings) {
  warnings.add(typical.rays, Loss::smart);
  Repairs& repairs = summary.repairs;
  for (std::ptrdiff_t row = read_.first; row < read_.end; ++row) {
    const Stretch page = Stretch{row, row + 1}.moved(-read_.first);
    T* rings = rings_ + page.begin() * grid_.fan.detectors;
    Summary own;
    const Result<ScanFacts> facts = examine(source, static_cast<std::size_t>(row), rings, own);
    if (!facts) return facts.status();
    summary.non_finite += own.non_finite;
    repairs.zingers += own.repairs.zingers;
    repairs.dead_detectors += own.repairs.dead_detectors;
    repairs.stripe_level = std::max(repairs.stripe_level, own.repairs.stripe_level);
    const bool has_rays = !facts->rays.is_empty();
    const bool has_surroundings = has_rays && repairs_ && survey_ends(*facts, repairs, warnings);
    room_.shelf.put(is_tilted() ? arrays.change : arrays.measured, page, room_.sinograms[0]);
    if (row >= band_.first && row < band_.end) {
      new (facts_ + (row - band_.first))
          RowFacts<T>{own.repairs.stripe_level > 0 ? rings : nullptr, has_surroundings};
    }
    if (!has_rays || row != std::lround(grid_.center_row)) continue;
    const Sinogram<T> fan = sinogram_in(room_.sinograms[0]);
    trust.assess(0, fan, HUGE_VAL);
    if (turns_the_other_way(fan, room_.views)) {
      warnings.add(
          "the cone seems to have turned in the other direction, clockwise; negate the angles");
    }
  }
  if (is_tilted()) turn_upright(arrays);
  repairs.starved_rays = close_gaps(arrays);
  return {};
}

template <class T>
void PanelRows<T>::turn_upright(const ConeArrays& arrays) {
  ConeGrid upright = grid_.part({}, band_);
  upright.tilt = 0;
  const PanelMap map(upright, grid_.part({}, read_));
  const std::size_t width = grid_.fan.detectors;
  const View<T> turned(room_.panels[1], {1, band_.size(), width});
  for_stretches(room_.views.count(), 1, [&](const Stretch& view) {
    const View<T> tilted = room_.shelf.open(arrays.change, view, Stretch::of(0, read_.size()),
                                            width, room_.panels[0], false);
    room_.team.run(band_.size(), [&](std::size_t row, std::size_t /*worker*/) {
      for (std::size_t k = 0; k < width; ++k) turned(0, row, k) = between_rays(tilted, map(row, k));
    });
    room_.shelf.put(arrays.measured, view, upright.all_rows(), turned);
  });
}

// The solver cannot undo the streaks of rays that it hardly believes, so they are blended first.
template <class T>
std::size_t PanelRows<T>::close_gaps(const ConeArrays& arrays) {
  std::size_t starved = 0;
  const Sinogram<T> sinogram = sinogram_in(room_.sinograms[0]);
  for_stretches(band_.size(), 1, [&](const Stretch& row) {
    room_.shelf.get(arrays.measured, row, sinogram.values);
    const std::size_t own = trust.assess(0, sinogram, typical.starved);
    for (std::size_t view = 0; own > 0 && view < sinogram.views.count; ++view)
      trust.blend(view, sinogram.row(view), 0);
    starved += own;
    room_.shelf.put(arrays.pull, row, sinogram.values);
  });
  return starved;
}

MLBPGD_INSTANTIATE_CLASS(PanelRows)

}  // namespace mlbpgd::detail
