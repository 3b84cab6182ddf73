// D-optimal design. It is a library of its own, mlbpgd-design, because it needs OpenBLAS.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "mlbpgd/export.h"
#include "mlbpgd/lasting_ref.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/scan.hpp"
#include "mlbpgd/solver.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// What is fitted to a table of factors. Each has an intercept, and the terms of the one before.
enum class Regression {
  none,          ///< The table holds the regressors themselves.
  linear,        ///< A term for each factor, or for each of its categories but one.
  interactions,  ///< The products of every two factors.
  quadratic,     ///< The square of each numeric factor that has more than two levels.
};

/// Minimise −ln det Σ xᵢ·hᵢhᵢᵀ over weights x ≥ 0 that sum to 1; the hᵢ are the candidates.
/// Solve it with solver->solve(weights). Options::tolerance is the Kiefer–Wolfowitz gap.
/// The arithmetic is double. Only the search for an exact design uses threads.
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

  /// Above 0, the design is exact: so many runs, the kept ones included. The solution is then how
  /// often to run each candidate, in whole numbers; see Summary::efficiency. Not for a scan.
  std::size_t runs = 0;
  /// Runs already made, a row each, like the candidates. They need not be among them.
  View<const double> kept;

  /// With a model, the columns of `table` and `kept` are factors, in any units.
  Regression model = Regression::none;
  /// Optional: nonzero for each factor that holds categories, coded 0, 1, 2 ...
  View<const std::uint8_t> categorical;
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
