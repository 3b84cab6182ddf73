#include "design/exchanges.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "design/rows.hpp"

namespace mlbpgd::detail {
namespace {

/// One side of an exchange.
struct Party {
  double* weight;
  /// M⁻¹h and hᵀM⁻¹h
  double* solved;
  double leverage;
};

/// Moving δ from q to p multiplies det M by 1 + δ·slope − δ²·curvature, and Woodbury's identity
/// gives the new inverse. `cross` is h_pᵀM⁻¹h_q. Returns the gain in ln det M.
MLBPGD_INLINE double exchange(Party& p, Party& q, double cross, std::size_t m, double* inverse,
                              double* a, double* b) {
  const double slope = p.leverage - q.leverage;
  const double curvature = std::max(p.leverage * q.leverage - cross * cross, 0.0);
  if (slope == 0) return 0;
  const double delta = std::clamp(slope / (2 * curvature), -*p.weight, *q.weight);
  const double gain = delta * (slope - delta * curvature);
  if (!(gain > 0)) return 0;
  *p.weight += delta;
  *q.weight -= delta;

  const double scale = delta / (1 + gain);
  const double pp = scale * (1 - delta * q.leverage);
  const double pq = scale * delta * cross;
  const double qq = -scale * (1 + delta * p.leverage);
  double* u = p.solved;
  double* v = q.solved;
#pragma omp simd
  for (std::size_t j = 0; j < m; ++j) {
    a[j] = pp * u[j] + pq * v[j];
    b[j] = pq * u[j] + qq * v[j];
  }
  for (std::size_t i = 0; i < m; ++i) {
    double* row = inverse + i * m;
    const double along_u = a[i];
    const double along_v = b[i];
#pragma omp simd
    for (std::size_t j = 0; j < m; ++j) row[j] -= along_u * u[j] + along_v * v[j];
  }
  const double dp = p.leverage;
  const double dq = q.leverage;
#pragma omp simd
  for (std::size_t j = 0; j < m; ++j) {
    u[j] -= a[j] * dp + b[j] * cross;
    v[j] -= a[j] * cross + b[j] * dq;
  }
  p.leverage -= pp * dp * dp + 2 * pq * dp * cross + qq * cross * cross;
  q.leverage -= pp * cross * cross + 2 * pq * dq * cross + qq * dq * dq;
  return std::log1p(gain);
}

}  // namespace

Exchanges::Exchanges(Candidates& candidates, Arena& arena)
    : candidates_(candidates),
      working_(arena.take<std::size_t>(candidates.count)),
      scratch_(arena.take<double>(5 * candidates.parameters)) {}

double Exchanges::operations_for(std::size_t size) const {
  return 6 * static_cast<double>(size) * std::pow(candidates_.parameters, 2);
}

void Exchanges::select(const double* weights, const double* gradient) {
  size_ = 0;
  for (std::size_t i = 0; i < candidates_.count; ++i) {
    if (weights[i] > 0 || -gradient[i] > static_cast<double>(candidates_.parameters)) {
      working_[size_++] = i;
    }
  }
}

void Exchanges::shuffle(const double* inverse, double* keys) {
  const std::size_t m = candidates_.parameters;
  double* values = scratch_;
  double* direction = scratch_ + m;
  for (std::size_t j = 0; j < m; ++j)
    direction[j] = (2 * random_() - 1) * std::sqrt(inverse[j * m + j]);
  for (std::size_t k = 0; k < size_; ++k) {
    candidates_.read(working_[k], values);
    // h and −h are the same candidate. A NaN would break the order.
    keys[working_[k]] = std::fmax(std::abs(dot(values, direction, m)), 0.0);
  }
  std::sort(working_, working_ + size_, [keys](std::size_t a, std::size_t b) {
    return std::pair(keys[a], a) < std::pair(keys[b], b);
  });
}

Exchanges::Sweep Exchanges::sweep(double* weights, double* inverse, double* keys) {
  shuffle(inverse, keys);
  const std::size_t m = candidates_.parameters;
  const auto mean = static_cast<double>(m);
  double* values = scratch_;
  // The holder is the last candidate met that has weight to give.
  Party holder{nullptr, scratch_ + m, 0};
  Party next{nullptr, scratch_ + 2 * m, 0};
  Sweep result;
  std::size_t kept = 0;
  for (std::size_t k = 0; k < size_; ++k) {
    if (candidates_.deadline.passed()) break;
    const std::size_t candidate = working_[k];
    candidates_.read(candidate, values);
    next.weight = weights + candidate;
    dispatch([&] {
      multiply_symmetric(inverse, values, m, next.solved);
      next.leverage = dot(values, next.solved, m);
      result.gap = std::max(result.gap, next.leverage / mean - 1);
      if (holder.weight == nullptr) return;
      result.gain += exchange(next, holder, dot(values, holder.solved, m), m, inverse,
                              scratch_ + 3 * m, scratch_ + 4 * m);
    });
    if (*next.weight > 0 || next.leverage > mean) working_[kept++] = candidate;
    if (*next.weight > 0) std::swap(holder, next);
  }
  size_ = kept;
  return result;
}

}  // namespace mlbpgd::detail
