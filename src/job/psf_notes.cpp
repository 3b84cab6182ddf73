#include "job/psf_notes.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace mlbpgd::job {
namespace {

/// Fewer spots of one shape can be chance.
constexpr std::size_t fewest_witnesses = 5;
/// One PSF is then over a tenth too wide at one end of the range, which rings.
constexpr double variation_for_a_grid = 0.25;
/// A width is then no surer than the harm that it may do.
constexpr double doubtful_error = 0.2;

Notes with_widths(const PsfSummary& summary, std::size_t rank) {
  Notes notes;
  notes.lists["psf_fwhm"].assign(summary.fwhm.begin(), summary.fwhm.begin() + rank);
  return notes;
}

}  // namespace

std::string listed(const std::array<double, max_rank>& values, std::size_t rank,
                   const char* pattern) {
  std::string text;
  for (std::size_t axis = 0; axis < rank; ++axis)
    text += (axis == 0 ? "" : " x ") + (values[axis] > 0 ? format(pattern, values[axis]) : "?");
  return text;
}

Notes computed_psf_notes(const Optics& optics, const PsfSummary& summary) {
  const std::size_t rank = optics.voxel[2] > 0 ? 3 : 2;
  Notes notes = with_widths(summary, rank);
  std::vector<std::string>& warnings = notes.warnings;
  // These are possible, but far more likely micrometres.
  for (const auto& [name, length] : {std::pair{"wavelength", optics.wavelength},
                                     {"excitation wavelength", optics.excitation},
                                     {"depth", optics.depth},
                                     {"light sheet's thickness", optics.sheet}}) {
    if (length > 0 && length <= 100)
      warnings.push_back(format("the %s is only %g nm; lengths are in nanometres", name, length));
  }
  const std::size_t layers = optics.grid.rank() == max_rank ? optics.grid[0] : 1;
  if ((optics.depth > 0 || layers > 1) && optics.sample_index == 0)
    warnings.emplace_back("the depth changes nothing without the sample's index");
  if (optics.grid.size() > layers)
    warnings.emplace_back("a computed PSF varies only with depth, and not across the field");
  if (!std::equal(optics.voxel.begin(), optics.voxel.end(), summary.nyquist.begin(),
                  std::less_equal<>())) {
    warnings.push_back("the image is undersampled: its voxel is " +
                       listed(optics.voxel, rank, "%.4g") + " nm, and these optics need at most " +
                       listed(summary.nyquist, rank, "%.4g") + " nm to keep their finest detail");
  }
  return notes;
}

Notes measured_psf_notes(const PsfSummary& summary, std::size_t rank, std::size_t cells) {
  Notes notes = with_widths(summary, rank);
  for (const auto& [key, count] : {std::pair{"psf_points", summary.points},
                                   {"psf_left_out_saturated", summary.saturated},
                                   {"psf_left_out_crowded", summary.crowded},
                                   {"psf_left_out_extended", summary.extended},
                                   {"psf_left_out_cut_off", summary.cut_off},
                                   {"psf_left_out_hot_pixels", summary.hot_pixels}}) {
    notes.numbers[key] = static_cast<double>(count);
  }
  notes.lists["psf_variation"] = {summary.variation};
  if (summary.points < std::min(fewest_witnesses, summary.extended + summary.crowded)) {
    notes.warnings.emplace_back(
        "few of the spots in this image look like points; if those are small objects and not stars "
        "or beads, the PSF is too wide");
  }
  if (summary.points <= 2) {
    notes.warnings.push_back(
        format("the PSF rests on only %s; a small object that is no star or bead makes it too wide",
               summary.points == 1 ? "one point" : "two points"));
  } else if (summary.points < cells) {
    notes.warnings.push_back(format("the grid's %zu cells share only %zu points; take fewer cells",
                                    cells, summary.points));
  }
  if (cells <= 1 && summary.variation > variation_for_a_grid) {
    notes.warnings.push_back(
        format("the PSF varies: it is %.0f%% wider in some places than in others; a grid of PSFs "
               "would follow that",
               100 * summary.variation));
  }
  return notes;
}

Notes gaussian_psf_notes(const PsfSummary& summary, std::size_t rank) {
  Notes notes = with_widths(summary, rank);
  notes.lists["psf_sigma"].assign(summary.sigma.begin(), summary.sigma.begin() + rank);
  notes.lists["psf_sigma_error"].assign(summary.sigma_error.begin(),
                                        summary.sigma_error.begin() + rank);
  std::string doubtful;
  for (std::size_t axis = 0; axis < rank; ++axis) {
    if (summary.sigma_error[axis] <= doubtful_error * summary.sigma[axis]) continue;
    doubtful += format("%s%c", doubtful.empty() ? "" : " and ", "ZYX"[max_rank - rank + axis]);
  }
  if (!doubtful.empty()) {
    notes.warnings.push_back("the image cannot tell the blur's width along " + doubtful +
                             " to a fifth, so a narrow one is taken");
  }
  return notes;
}

}  // namespace mlbpgd::job
