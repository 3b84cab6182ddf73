#include "model/step_size.hpp"

namespace mlbpgd::detail {

double safe_step(Geometry geometry, Loss loss, const Magnitudes& sizes) {
  const bool squares = loss == Loss::squares;
  // For KL, this is Richardson–Lucy's step.
  if (geometry == Geometry::entropy) return 1 / (sizes.column_sum * (squares ? sizes.most : 1));
  // KL(b, Ax) is Σb-smooth relative to the log barrier.
  if (geometry == Geometry::log_barrier) return 1 / (sizes.total * (squares ? sizes.most : 1));
  return (squares ? 1 : sizes.typical) / (sizes.column_sum * sizes.row_sum);
}

}  // namespace mlbpgd::detail
