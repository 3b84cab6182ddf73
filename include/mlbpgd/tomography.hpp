// Tomographic reconstruction of one slice, from parallel or fan beams.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

#include "mlbpgd/export.h"
#include "mlbpgd/loss.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/scan.hpp"
#include "mlbpgd/solver.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// Minimise loss(Ax, b) + smoothing · penalty(x) over lower ≤ x ≤ upper.
/// The sinogram b is {views, detectors}, and the image x is {rows, columns} in b's unit per unit
/// of length. NaN and infinite measurements count as masked. T is float or double.
template <class T>
struct Tomography {
  Tomography(const Shape& image_shape, const Scan& geometry) : shape(image_shape), scan(geometry) {}

  /// field_of_view(scan) is the usual choice.
  Shape shape;
  Scan scan;
  /// `smart` for transmission scans after the logarithm, `poisson` for emission counts.
  Loss loss = Loss::smart;
  /// The lower bound may be −∞ only with Loss::squares and no smoothing.
  double lower = 0;
  double upper = std::numeric_limits<double>::infinity();
  /// Optional, of the sinogram's shape: nonzero at bad rays. Read by every solve, not copied.
  View<const std::uint8_t> mask;
};

/// The bytes that plan() needs, or 0 if it would refuse the problem. Allocates nothing.
template <class T>
MLBPGD_API std::size_t workspace_bytes(const Tomography<T>& problem, const Options& options = {});

/// After a solve, Solver::warning() also tells of an object wider than the field of view.
template <class T>
MLBPGD_API Result<Solver<T>> plan(const Tomography<T>& problem, const Options& options = {},
                                  Workspace workspace = {});

}  // namespace mlbpgd
