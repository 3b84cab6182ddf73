// Tomographic reconstruction of a slice or a slab of slices, from parallel or fan beams.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>

#include "mlbpgd/export.h"
#include "mlbpgd/loss.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/scan.hpp"
#include "mlbpgd/solver.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// Summary::method tells which one ran.
enum class ScanMethod {
  /// `multilevel` for emission counts, for no smoothing, if a part of the cycle is set, and for one
  /// slice from few counts; else `filtered`.
  iterative,
  /// Filtered back-projection alone: a quick, noisy preview. It takes no start and no smoothing.
  fbp,
  /// Ramp-filtered squares in place of the loss, which bear the faults of measured scans, and total
  /// variation.
  filtered,
  /// The loss as it is stated, and the relative difference penalty. It takes one slice at a time.
  multilevel,
};

/// Each is fitted to the scan itself, and reported in Summary::repairs.
struct Corrections {
  /// A shift of each view along the detector.
  bool jitter = false;
  /// The curve b + c·b² that makes the main material equally dense throughout.
  bool hardening = false;
  /// Leaves out the rays through small, very dense parts, and back-projects those by themselves.
  bool metal = false;
};

/// Minimise loss(Ax, b) + smoothing · penalty(x) over lower ≤ x ≤ upper. The sinogram b is {views,
/// detectors}, and the image x is {rows, columns} in b's unit per unit of length. In a slab both
/// have a first axis that counts slices, and the penalty also links neighbouring slices, unless
/// their sinograms are plainly unlike. NaN and infinite measurements count as masked. T is float or
/// double.
template <class T>
struct Tomography {
  Tomography(const Shape& image_shape, const Scan& geometry) : shape(image_shape), scan(geometry) {}

  /// field_of_view(scan) is the usual choice for a slice.
  Shape shape;
  Scan scan;
  /// `smart` for transmission scans after the logarithm, `poisson` for emission counts.
  Loss loss = Loss::smart;
  /// The lower bound may be −∞ with Loss::squares, and if the image is smoothed with Loss::smart.
  double lower = 0;
  double upper = std::numeric_limits<double>::infinity();
  /// Optional, of the sinogram's shape: nonzero at bad rays. Read by every solve, not copied.
  View<const std::uint8_t> mask;
  /// Keeps the default bounds where they would be lifted: for plainly signed data, and
  /// ScanMethod::fbp.
  bool firm_bounds = false;
  /// The data are natural logarithms of counts, as from line_integrals(), so rays with few counts
  /// are believed less.
  bool from_counts = false;
  ScanMethod method = ScanMethod::iterative;
  /// The line integral that Options::smoothing is relative to; if 0, each sinogram's
  /// Summary::level. With one level and one weight, all the slices of a volume are smoothed alike.
  double level = 0;
  /// Scan::center in a slab's last slice, if the axis leans.
  std::optional<double> last_center;
  Corrections correct;
  /// Repairs::hardening of another solve, to use in place of a fit.
  std::optional<double> hardening;
};

/// The bytes that plan() needs, or 0 if it would refuse the problem. Allocates nothing.
template <class T>
MLBPGD_API std::size_t workspace_bytes(const Tomography<T>& problem, const Options& options = {});

/// After a solve, Solver::warning() also tells of what is suspicious in the sinogram.
template <class T>
MLBPGD_API Result<Solver<T>> plan(const Tomography<T>& problem, const Options& options = {},
                                  Workspace workspace = {});

}  // namespace mlbpgd
