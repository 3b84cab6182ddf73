#include "deconvolution/psf/selection.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <new>
#include <utility>

#include "core/failure.hpp"
#include "model/frame.hpp"

namespace mlbpgd::detail {
namespace {

/// Among the smallest bins; wide spots take more room and time, so larger bins get fewer.
constexpr std::size_t fitted_for_one = 256;
constexpr std::size_t fitted_for_a_grid = 1024;
/// A cell with fewer points borrows the nearest that have its shape.
constexpr std::size_t enough_points = 10;
/// Its width is then known to a tenth.
constexpr double least_significance = 15;
/// A Gaussian misses under 1% of an Airy disc or a star, and 10% of a strongly aberrated bead.
constexpr double most_misfit = 0.2;
/// No PSF in focus is much blunter than a Gaussian. Discs, pairs and clipped stars are.
constexpr double most_flattening = 0.06;
/// A point stands this far above the unevenness around it.
constexpr double least_contrast = 10;
/// In pixels. Spots below the first are faults of the camera, and those below the second are as
/// likely to be cosmic rays as stars.
constexpr double least_fwhm = 1.1;
constexpr double doubtful_fwhm = 1.5;

/// Small bins come first, so that a crowd is not taken for one wide spot.
Status fit_spots(const Field& field, const PeakLists& lists, std::size_t most_fitted,
                 Scratch& scratch, Spots& spots) {
  SpotFitter* fitters = nullptr;
  std::optional<Spot>* fits = nullptr;
  Ruler* rulers = nullptr;
  std::size_t* chosen = nullptr;
  const Status status = scratch.carve([&](Arena& arena) {
    spots.list = arena.take<Spot>(2 * most_fitted);
    rulers = arena.take<Ruler>(2 * most_fitted);
    fits = arena.take<std::optional<Spot>>(most_fitted);
    chosen = arena.take<std::size_t>(most_fitted);
    fitters = arena.take<SpotFitter>(scratch.team().size());
    for (std::size_t worker = 0; worker < scratch.team().size(); ++worker) {
      const SpotFitter fitter(arena);
      if (fitters != nullptr) new (fitters + worker) SpotFitter(fitter);
    }
  });
  if (!status) return status;
  const auto is_known = [&](const PerAxis& place, double bin) {
    for (std::size_t i = 0; i < spots.count; ++i) {
      const PerAxis& centre = spots.list[i].centre;
      const double lateral =
          std::max(std::abs(place[1] - centre[1]), std::abs(place[2] - centre[2]));
      if (rulers[i].squared(place, centre) < 0.25 ||
          (lateral < bin && std::abs(place[0] - centre[0]) < bin)) {
        return true;
      }
    }
    return false;
  };
  for (const PeakList& list : lists) {
    const std::size_t most = most_fitted / static_cast<std::size_t>(list.bin[2]);
    std::size_t count = 0;
    for (std::size_t peak = 0; peak < list.count && count < most; ++peak) {
      if (!is_known(list.peaks[peak].place, list.bin[2])) chosen[count++] = peak;
    }
    scratch.team().run(count, [&](std::size_t i, std::size_t worker) {
      new (fits + i)
          std::optional<Spot>(fitters[worker].fit(field, list.peaks[chosen[i]].place, list.bin));
    });
    for (std::size_t i = 0; i < count; ++i) {
      const Spot spot = fits[i].value_or(Spot{});
      if (spot.significance < least_significance || is_known(spot.centre, 1)) continue;
      new (rulers + spots.count) Ruler(spot.shape);
      spots.list[spots.count++] = spot;
    }
  }
  return {};
}

/// Symmetry or chance can give a few pixels one value, and 2, 4 or 8 most easily.
bool has_flat_top(const Spot& spot) {
  const std::size_t ties = spot.at_top;
  const bool symmetric = ties <= 8 && (ties & (ties - 1)) == 0;
  return (is_full_scale(spot.top, 8) && ties > 1) || (!symmetric && ties > spot.below_top);
}

/// The level at which the brightest spots are clipped, or infinity.
double saturation_level(const Spots& spots) {
  double brightest = -HUGE_VAL;
  for (const Spot& spot : spots) brightest = std::max<double>(brightest, spot.top);
  double level = HUGE_VAL;
  for (const Spot& spot : spots) {
    if (has_flat_top(spot) && spot.top >= brightest - 0.1 * spot.height) {
      level = std::min(level, spot.top - 0.02 * spot.height);
    }
  }
  return level;
}

/// The spots that have one shape.
struct Family {
  Family(const Spots& spots, const Covariance& seed) {
    for (const Spot& spot : spots) {
      if (!has_shape(spot, seed)) continue;
      const double weight = credit_of(spot);
      ++members;
      support += weight;
      for (std::size_t k = 0; k < 9; ++k) shape[k / 3][k % 3] += weight * spot.shape[k / 3][k % 3];
    }
    for (std::size_t k = 0; k < 9; ++k) shape[k / 3][k % 3] /= support;
    if (members == 0) shape = seed;
    if (narrowest_fwhm(shape) < doubtful_fwhm) support /= 10;
  }

  std::size_t members = 0;
  /// In spots of full significance.
  double support = 0;
  Covariance shape{};
};

/// No object is narrower than the PSF, so it is the narrowest shape that is no accident.
Covariance point_shape(const Spots& spots) {
  Family largest(spots, spots.list->shape);
  for (const Spot& spot : spots) {
    const Family family(spots, spot.shape);
    if (family.support > largest.support) largest = family;
  }
  // Galaxies may outnumber the stars, and a large field has more accidents.
  const double enough = std::clamp(3.0, largest.support / 10, largest.support / 3);
  Covariance shape = largest.shape;
  for (const Spot& spot : spots) {
    const Family family(spots, spot.shape);
    if (family.support >= enough && family.members >= std::min<std::size_t>(largest.members, 2) &&
        determinant(family.shape) < determinant(shape)) {
      shape = family.shape;
    }
  }
  // From the narrow end of its family to the middle.
  for (int round = 0; round < 2; ++round) shape = Family(spots, shape).shape;
  return shape;
}

/// The widest bins in which a point still has a peak of its own.
const PeakList& peaks_at_scale(const PeakLists& lists, const Covariance& shape) {
  std::size_t level = 0;
  while (level + 1 < lists.size() && lists[level + 1].count > 0 &&
         2 * lists[level + 1].bin[2] <= narrowest_fwhm(shape)) {
    ++level;
  }
  return lists[level];
}

/// Whether another point is so near that its light cannot be masked without the spot's own.
bool is_crowded(const Spot& spot, const Selection& selection) {
  const Ruler ruler(selection.shape);
  const Ruler lateral = Ruler::lateral(selection.shape);
  for (const Peak& peak : selection.neighbours) {
    if (peak.height < 0.1 * spot.height) break;
    if (lateral.squared(peak.place, spot.centre) > 1 &&
        ruler.squared(peak.place, spot.centre) < 2.5 * 2.5) {
      return true;
    }
  }
  return false;
}

Status nothing_usable(const PsfSummary& found) {
  if (found.saturated + found.crowded + found.extended + found.cut_off + found.hot_pixels == 0) {
    return failure(Error::invalid_argument,
                   "no usable star or bead: no point stands out of the noise");
  }
  return failure(Error::invalid_argument,
                 "no usable star or bead among %zu saturated, %zu crowded, %zu extended and %zu "
                 "cut-off spots, and %zu hot pixels",
                 found.saturated, found.crowded, found.extended, found.cut_off, found.hot_pixels);
}

void adopt(const Spots& spots, Selection& selection) {
  std::sort(spots.begin(), spots.end(), [](const Spot& a, const Spot& b) {
    return a.significance != b.significance ? a.significance > b.significance : a.centre < b.centre;
  });
  selection.points = spots.list;
  selection.count = spots.count;
}

/// More points may lie on a cell's sharp side than on its blurred one, or the reverse. This leaves
/// out the most extreme of the heavier side, up to half of all, while that brings their mean size
/// nearer to the cell's.
void balance(Spots& spots, const Covariance& shape) {
  const auto excess = [&](const Spot& spot) {
    return credit_of(spot) * std::log(determinant(spot.shape) / determinant(shape));
  };
  double sum = 0;
  for (const Spot& spot : spots) sum += excess(spot);
  for (const std::size_t least = (spots.count + 1) / 2; spots.count > least;) {
    Spot& extreme = *std::max_element(
        spots.begin(), spots.end(),
        [&](const Spot& a, const Spot& b) { return sum * excess(a) < sum * excess(b); });
    if (std::abs(sum - excess(extreme)) >= std::abs(sum)) return;
    sum -= excess(extreme);
    extreme = spots.list[--spots.count];
  }
}

}  // namespace

Result<Census> take_census(const Field& field, bool for_grid, Scratch& scratch) {
  Census census;
  Spots& spots = census.spots;
  Status status = find_peaks(field, scratch, census.peaks);
  if (status) {
    status = fit_spots(field, census.peaks, for_grid ? fitted_for_a_grid : fitted_for_one, scratch,
                       spots);
  }
  if (!status) return status;

  PsfSummary& left_out = census.left_out;
  const double ceiling = saturation_level(spots);
  left_out.saturated = spots.drop([&](const Spot& spot) { return spot.top >= ceiling; });
  left_out.hot_pixels = field.hot_pixels + spots.drop([](const Spot& spot) {
    return narrowest_fwhm(spot.shape) < least_fwhm;
  });
  left_out.cut_off = spots.drop([](const Spot& spot) { return spot.cut_off; });
  left_out.extended = spots.drop([](const Spot& spot) {
    return spot.misfit > most_misfit || spot.flattening > most_flattening;
  });
  left_out.crowded =
      spots.drop([](const Spot& spot) { return spot.height < least_contrast * spot.unevenness; });
  if (spots.count == 0) return nothing_usable(left_out);
  census.shape = point_shape(spots);
  return census;
}

Result<Selection> select_points(const Census& census) {
  Spots spots = census.spots;
  Selection selection{nullptr, 0, census.shape, peaks_at_scale(census.peaks, census.shape),
                      census.left_out};
  PsfSummary& left_out = selection.summary;
  left_out.crowded += spots.drop([&](const Spot& spot) { return is_crowded(spot, selection); });
  left_out.hot_pixels += spots.drop([&](const Spot& spot) {
    return !has_shape(spot, selection.shape) &&
           determinant(spot.shape) < determinant(selection.shape);
  });
  left_out.extended +=
      spots.drop([&](const Spot& spot) { return !has_shape(spot, selection.shape); });
  if (spots.count == 0) return nothing_usable(left_out);
  adopt(spots, selection);
  return selection;
}

Result<Selection> select_near(const Census& census, const ShapeTrend& trend, const PerAxis& centre,
                              double reach, Scratch& scratch) {
  Spots spots = trend.points();
  const Status status =
      scratch.carve([&](Arena& arena) { spots.list = arena.take<Spot>(spots.count); });
  if (!status) return status;
  std::uninitialized_copy_n(trend.points().list, spots.count, spots.list);
  const Covariance shape = trend.at(centre);
  Selection selection{nullptr, 0, shape, peaks_at_scale(census.peaks, shape), census.left_out};
  selection.summary.crowded +=
      spots.drop([&](const Spot& spot) { return is_crowded(spot, selection); });
  if (spots.count == 0) return nothing_usable(selection.summary);

  const auto away = [&](const Spot& spot) { return trend.distance(spot.centre, centre); };
  std::sort(spots.begin(), spots.end(), [&](const Spot& a, const Spot& b) {
    return std::pair(away(a), a.centre) < std::pair(away(b), b.centre);
  });
  const auto is_alike = [&](const Spot& spot) { return has_shape(spot, shape); };
  // Beyond the last point, the nearest is the best guess.
  if (std::none_of(spots.begin(), spots.end(), is_alike)) selection.shape = spots.list->shape;
  spots.drop([&](const Spot& spot) { return !has_shape(spot, selection.shape); });
  while (spots.count > enough_points && away(spots.list[spots.count - 1]) > reach * reach)
    --spots.count;
  balance(spots, selection.shape);
  adopt(spots, selection);
  return selection;
}

}  // namespace mlbpgd::detail
