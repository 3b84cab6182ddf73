#include "design/information.hpp"

#include <algorithm>
#include <cmath>

#include "solver/geometry/simplex.hpp"

namespace mlbpgd::detail {

double Information::operations() const {
  return candidates->operations() + std::pow(candidates->parameters, 3);
}

double Information::value_at(const double* x) {
  const std::size_t m = candidates->parameters;
  count_operations(operations() / 2);
  candidates->assemble(x, matrix);
  holds_ = blas::factor(matrix, m) ? Holds::factor : Holds::nothing;
  if (holds_ == Holds::nothing) return HUGE_VAL;
  double log_det = 0;
  for (std::size_t j = 0; j < m; ++j) log_det += 2 * std::log(matrix[j * m + j]);
  return -(log_det + candidates->log_det_offset);
}

void Information::invert() {
  if (holds_ != Holds::factor) return;
  blas::invert_factored(matrix, candidates->parameters);
  holds_ = Holds::inverse;
}

void Information::gradient_at(const double* x, bool evaluated, double* gradient) {
  if (!evaluated) evaluate(x);
  invert();
  // A coarse level's weights can be singular; it then offers no correction.
  if (holds_ == Holds::nothing) {
    std::fill_n(gradient, candidates->count, 0.0);
    return;
  }
  count_operations(operations() / 2);
  candidates->leverages(matrix, gradient);
  for (std::size_t i = 0; i < candidates->count; ++i) gradient[i] = -gradient[i];
}

double* Information::borrow_inverse(const double* x) {
  if (holds_ != Holds::inverse) evaluate(x);
  invert();
  blas::mirror(matrix, candidates->parameters);
  return matrix;
}

double Information::gap(const double* gradient) const {
  const auto mean = static_cast<double>(candidates->parameters);
  return std::max(-least_entry(*space, gradient) / mean - 1, 0.0);
}

}  // namespace mlbpgd::detail
