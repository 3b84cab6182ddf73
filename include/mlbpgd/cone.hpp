// Cone-beam scans: a circular orbit and a flat panel with square pixels.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>

#include "mlbpgd/export.h"
#include "mlbpgd/projector.hpp"
#include "mlbpgd/scan.hpp"
#include "mlbpgd/tomography.hpp"

namespace mlbpgd {

/// Projections are {views, rows, detectors}, and a volume is {slices, rows, columns} of cubes. Row
/// 0 and slice 0 are on top, and the orbit's plane halves the volume.
struct ConeScan {
  ConeScan(const Scan& orbit_plane, std::size_t panel_rows) : scan(orbit_plane), rows(panel_rows) {}

  /// The rays in the orbit's plane; Scan::fan must be set.
  Scan scan;
  std::size_t rows;
  /// The row index of the ray that meets the axis at a right angle. If empty, the middle.
  std::optional<double> center_row;
  /// The panel's turn about that ray, in radians, up to π/4 either way. The axis' shadow crosses
  /// row r at the detector index center + (r − center_row)·tan(tilt).
  double tilt = 0;
};

/// The field of view of the orbit's plane, with the slices that the panel spans at the axis. It has
/// no axes if the scan cannot be planned.
MLBPGD_API Shape field_of_view(const ConeScan& cone);

/// The scan with Scan::center and ConeScan::tilt estimated from its line integrals. A
/// tilt that those do not plainly show is 0. The reader is as in ConeTomography. It allocates its
/// scratch for the call.
template <class T>
MLBPGD_API Result<ConeScan> find_axis(const ConeScan& cone, View<const T> projections);
template <class T>
MLBPGD_API Result<ConeScan> find_axis(const ConeScan& cone, TileReader<T> read);

/// The matrix A of a cone-beam scan. T is float or double.
template <class T>
struct ConeProjection {
  ConeProjection(const Shape& volume_shape, const ConeScan& geometry)
      : shape(volume_shape), cone(geometry) {}

  Shape shape;
  ConeScan cone;
};

/// Room outside the workspace, such as a file. Nothing is read that was not written in the same
/// solve. The thread that calls solve() calls these; they return false on failure.
class Storage {
 public:
  virtual bool write(std::uint64_t offset, const void* bytes, std::size_t count) = 0;
  virtual bool read(std::uint64_t offset, void* bytes, std::size_t count) = 0;

 protected:
  ~Storage() = default;
};

/// ScanMethod::filtered for a cone beam, or Feldkamp's method. The members are as in Tomography.
/// NaN and infinite measurements count as masked. It takes no start. Solver::solve_tiles() reads
/// one panel row of all views at a time, and writes whole slices in order. Progress::image is the
/// middle slice of those that are solved.
template <class T>
struct ConeTomography {
  ConeTomography(const Shape& volume_shape, const ConeScan& geometry)
      : shape(volume_shape), cone(geometry) {}

  /// field_of_view(cone) is the usual choice. Matter above and below it is allowed for.
  Shape shape;
  ConeScan cone;
  double lower = 0;
  double upper = std::numeric_limits<double>::infinity();
  bool firm_bounds = false;
  bool from_counts = false;
  /// Any but ScanMethod::multilevel.
  ScanMethod method = ScanMethod::iterative;
  double level = 0;
  /// The result holds only these slices of the volume; a count of 0 is all from the first on.
  std::size_t first_slice = 0;
  std::size_t slice_count = 0;
  /// Holds the volumes and projections of a solve if they exceed Options::memory_budget. It must
  /// outlive the solver.
  Storage* storage = nullptr;
};

/// The bytes that plan() needs, or 0 if it would refuse the problem. Allocates nothing.
template <class T>
MLBPGD_API std::size_t workspace_bytes(const ConeProjection<T>& problem,
                                       const Options& options = {});
template <class T>
MLBPGD_API std::size_t workspace_bytes(const ConeTomography<T>& problem,
                                       const Options& options = {});
/// The bytes that a solve writes to ConeTomography::storage.
template <class T>
MLBPGD_API std::uint64_t storage_bytes(const ConeTomography<T>& problem,
                                       const Options& options = {});

template <class T>
MLBPGD_API Result<Projector<T>> plan(const ConeProjection<T>& problem, const Options& options = {},
                                     Workspace workspace = {});
template <class T>
MLBPGD_API Result<Solver<T>> plan(const ConeTomography<T>& problem, const Options& options = {},
                                  Workspace workspace = {});

}  // namespace mlbpgd
