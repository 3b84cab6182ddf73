// Chooses the spots that show the PSF and nothing else.
#pragma once

#include <cstddef>

#include "deconvolution/psf/peaks.hpp"
#include "deconvolution/psf/spot.hpp"
#include "mlbpgd/psf.hpp"

namespace mlbpgd::detail {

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

/// Fails, with the causes, if nothing is usable.
Result<Selection> select_points(const Field& field, Scratch& scratch);

}  // namespace mlbpgd::detail
