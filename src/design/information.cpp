#include "design/information.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "solver/geometry/simplex.hpp"

namespace mlbpgd::detail {
namespace {

double largest_diagonal(const double* matrix, std::size_t m) {
  double largest = 0;
  for (std::size_t j = 0; j < m; ++j) largest = std::max(largest, matrix[j * m + j]);
  return largest;
}

}  // namespace

double Information::operations() const {
  return candidates->operations() + std::pow(candidates->parameters, 3);
}

double Information::value_at(const double* x) {
  const std::size_t m = candidates->parameters;
  count_operations(operations() / 2);
  candidates->assemble(x, matrix);
  holds_ = Holds::nothing;
  if (out_of_time()) return HUGE_VAL;
  largest_diagonal_ = largest_diagonal(matrix, m);
  holds_ = blas::factor(matrix, m, &candidates->deadline) ? Holds::factor : Holds::nothing;
  if (holds_ == Holds::nothing) return HUGE_VAL;
  return -(blas::log_det_of_factored(matrix, m) + candidates->log_det_offset);
}

void Information::invert() {
  if (holds_ != Holds::factor) return;
  const bool done = blas::invert_factored(matrix, candidates->parameters, &candidates->deadline);
  holds_ = done ? Holds::inverse : Holds::nothing;
}

// The last pivot of a factorisation that reveals the rank is 1 over a diagonal entry of M⁻¹.
bool Information::is_regular() const {
  const std::size_t m = candidates->parameters;
  const double rounding = static_cast<double>(m) * std::numeric_limits<double>::epsilon();
  return holds_ == Holds::inverse && largest_diagonal_ * largest_diagonal(matrix, m) * rounding < 1;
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
  for (std::size_t i = 0; i < candidates->count; ++i)
    gradient[i] = out_of_time() ? 0 : -gradient[i];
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
