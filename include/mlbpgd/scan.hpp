// The geometry of a tomographic scan, and the preparation of measured data.
#pragma once

#include <cstddef>
#include <optional>

#include "mlbpgd/export.h"
#include "mlbpgd/solver.hpp"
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

/// The square image as wide as the circle that a centred detector sees in every view; one pixel
/// for each detector if the two are equally wide. Over a whole turn with the axis in an outer third
/// of the detector, it is twice as wide as the longer side. It has no axes if the scan cannot be
/// planned.
MLBPGD_API Shape field_of_view(const Scan& scan);

/// sinogram = −ln((counts − dark)/(flat − dark)); it may be the same array as `counts`.
/// `flat` and the optional `dark` have one value for each detector, or several such rows, which are
/// averaged. Where the counts or the flat field do not exceed the dark field the result is NaN,
/// which masks the ray. Returns the number of those rays.
template <class T>
MLBPGD_API Result<std::size_t> line_integrals(View<const T> counts, View<const T> flat,
                                              View<const T> dark, View<T> sinogram);

/// The same for a beam that changes. For each row of `flat`, `views_before` has the count of views
/// that were taken before it, in rising order. Rows with one count are averaged, and a view gets
/// the linear blend of the flats before and after it.
template <class T>
MLBPGD_API Result<std::size_t> line_integrals(View<const T> counts, View<const T> flat,
                                              View<const std::size_t> views_before,
                                              View<const T> dark, View<T> sinogram);

/// Paganin's filter for phase contrast, in place on line integrals of {views, detectors} or
/// {slices, views, detectors}. It divides the spectrum of each view's transmission by 1 +
/// (length·k)², with k in radians a detector. NaN stays NaN. It allocates its scratch for the call.
template <class T>
MLBPGD_API Status retrieve_phase(View<T> sinograms, double length);

/// Estimates Scan::center. Given half a turn or more (for a fan, plus its angle), it matches
/// opposite views, and the object may be wider than the detector. Given less, it follows the
/// object's centre of mass, which is less exact and needs the whole object in view.
template <class T>
MLBPGD_API Result<double> find_center(const Scan& scan, View<const T> sinogram,
                                      Workspace workspace = {});

/// The bytes that find_center() needs; without a workspace it allocates them for the call.
MLBPGD_API std::size_t find_center_workspace_bytes(const Scan& scan);

}  // namespace mlbpgd
