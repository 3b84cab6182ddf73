// The geometry that suits a loss, and the step that is safe in it.
#pragma once

#include "mlbpgd/loss.hpp"
#include "mlbpgd/options.hpp"

namespace mlbpgd::detail {

/// Resolves Geometry::automatic. `multiplicative` says that x has a bound or a sum which steps
/// should keep by themselves. Constant steps take the paper's geometry for the loss.
inline Geometry geometry_for(const Options& options, Loss loss, bool multiplicative) {
  if (options.geometry != Geometry::automatic) return options.geometry;
  if (!multiplicative) return Geometry::euclidean;
  if (options.step_rule != StepRule::constant || loss == Loss::smart) return Geometry::entropy;
  return loss == Loss::poisson ? Geometry::log_barrier : Geometry::euclidean;
}

/// Of a model and its measurements.
struct Magnitudes {
  /// The largest sums of A.
  double column_sum = 1;
  double row_sum = 1;
  double total = 0;
  double typical = 0;
  /// The largest A(x − lower) at a good fit.
  double most = 0;
};

/// 1/L, where the loss is L-smooth relative to the geometry.
double safe_step(Geometry geometry, Loss loss, const Magnitudes& sizes);

}  // namespace mlbpgd::detail
