// D-optimal design. It is a library of its own, mlbpgd-design, because it needs OpenBLAS.
#pragma once

#include <cstddef>
#include <optional>

#include "mlbpgd/export.h"
#include "mlbpgd/lasting_ref.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/scan.hpp"
#include "mlbpgd/solver.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// Minimise −ln det Σ xᵢ·hᵢhᵢᵀ over weights x ≥ 0 that sum to 1; the hᵢ are the candidates.
/// Solve it with solver->solve(weights). Options::tolerance is the Kiefer–Wolfowitz gap.
/// The arithmetic is double, on one thread.
struct Design {
  /// Writes the `parameter_count` values of one candidate, the same at every call.
  using Reader = LastingRef<void(std::size_t candidate, double* values)>;

  /// One candidate a row; read by every solve, not copied. The weights have shape {rows}.
  explicit Design(View<const double> rows) : table(rows) {}

  /// Candidates that are never stored. The weights have shape {candidates}.
  Design(std::size_t candidates, std::size_t parameters, Reader reader)
      : candidate_count(candidates), parameter_count(parameters), read(reader) {}

  /// Each ray is a candidate and each pixel a parameter. The weights have shape {views, detectors}.
  Design(const Shape& image, const Scan& rays) : image_shape(image), scan(rays) {}

  /// Each constructor fills one of these three groups.
  View<const double> table;

  std::size_t candidate_count = 0;
  std::size_t parameter_count = 0;
  Reader read;

  Shape image_shape;
  std::optional<Scan> scan;
};

/// The bytes that plan() needs, or 0 if it would refuse the problem's sizes. Allocates nothing.
MLBPGD_API std::size_t workspace_bytes(const Design& problem, const Options& options = {});

/// Reads every candidate, and refuses a set whose rank is below the number of parameters.
MLBPGD_API Result<Solver<double>> plan(const Design& problem, const Options& options = {},
                                       Workspace workspace = {});

/// Fills `views` with the indices of the views that weigh most, in rising order.
/// `weights` is a scan's design, of shape {views, detectors}.
MLBPGD_API Status heaviest_views(View<const double> weights, View<std::size_t> views);

}  // namespace mlbpgd
