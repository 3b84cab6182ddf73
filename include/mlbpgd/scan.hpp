// The geometry of a tomographic scan, and the preparation of measured data.
#pragma once

#include <cstddef>
#include <optional>

#include "mlbpgd/export.h"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// A point source and a flat detector. At angle a the source is at source_origin·(sin a, −cos a).
struct FanBeam {
  double source_origin = 0;
  double origin_detector = 0;
};

/// The conventions are the ASTRA Toolbox's. The axis of rotation passes through the middle of the
/// image, x points right and y up (row 0 is on top). At angle a the detector runs along
/// (cos a, sin a). A sinogram has one row for each view and one column for each detector, and holds
/// line integrals. All lengths share one unit.
struct Scan {
  Scan(View<const double> radians, std::size_t detector_count)
      : angles(radians), detectors(detector_count) {}

  /// One for each view, in radians and in any order. plan() copies them.
  View<const double> angles;
  std::size_t detectors;
  /// Measured on the detector.
  double detector_spacing = 1;
  double pixel_size = 1;
  /// The detector index of the ray through the axis. If empty, the middle: (detectors − 1)/2.
  std::optional<double> center;
  /// If empty, the beam is parallel.
  std::optional<FanBeam> fan;
};

}  // namespace mlbpgd
