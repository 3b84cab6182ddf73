#include "solver/steps/conjugate_steps.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "solver/steps/line_search.hpp"

namespace mlbpgd::detail {

template <class T>
bool ConjugateSteps<T>::step(Level<T>& level) {
  if (typical_step_ == 0) typical_step_ = level.objective->safe_step();
  level.update_gradient_keeping_old();
  const T* old_gradient = has_momentum_ ? level.spare : level.gradient;
  const auto [product, overlap] = level.geometry->products(level.space, level.x, level.gradient,
                                                           old_gradient, 2 * typical_step_);
  const double beta = has_momentum_ ? std::max(0.0, (product - overlap) / last_product_) : 0;
  last_product_ = product;
  has_momentum_ =
      product > 0 && ((beta > 0 && try_direction(level, beta)) || try_direction(level, 0));
  return has_momentum_;
}

template <class T>
bool ConjugateSteps<T>::try_direction(Level<T>& level, double beta) {
  // The direction is bent to allow steps up to this length; more room would bend more entries.
  const double reach = 3 * typical_step_;
  const double slope =
      level.geometry->conjugate(level.space, level.x, level.gradient, beta, reach, level.direction);
  if (!(slope < 0)) return false;
  const double alpha = LineSearch<T>(level, slope).minimise(typical_step_, reach);
  if (alpha == 0) return false;
  typical_step_ = alpha >= reach ? alpha : std::sqrt(alpha * typical_step_);
  return true;
}

MLBPGD_INSTANTIATE_CLASS(ConjugateSteps)

}  // namespace mlbpgd::detail
