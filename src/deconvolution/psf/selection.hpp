// Chooses the spots that show the PSF and nothing else.
#pragma once

#include <cstddef>

#include "deconvolution/psf/peaks.hpp"
#include "deconvolution/psf/shape_trend.hpp"
#include "mlbpgd/psf.hpp"

namespace mlbpgd::detail {

/// The spots that may be points.
struct Census {
  /// At least one.
  Spots spots;
  /// The narrowest that several of them share.
  Covariance shape{};
  PeakLists peaks;
  PsfSummary left_out;
};

struct Selection {
  /// At least one, the most significant first.
  Spot* points = nullptr;
  std::size_t count = 0;
  /// What they share.
  Covariance shape{};
  /// The peaks at the scale of a point.
  PeakList neighbours;
  /// Counts what was left out.
  PsfSummary summary;
};

// Each fails, with the causes, if nothing is usable.

Result<Census> take_census(const Field& field, bool for_grid, Scratch& scratch);

/// For the whole image. It overwrites the census's spots.
Result<Selection> select_points(const Census& census);

/// For one place: the points of its shape within `reach`, which is a share of the image, or else
/// the nearest of them.
Result<Selection> select_near(const Census& census, const ShapeTrend& trend, const PerAxis& centre,
                              double reach, Scratch& scratch);

}  // namespace mlbpgd::detail
