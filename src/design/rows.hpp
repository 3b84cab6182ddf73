// Algebra on single candidates, which are too short to be worth a call into BLAS.
#pragma once

#include <cstddef>

#include "core/simd.hpp"

namespace mlbpgd::detail {

MLBPGD_INLINE double dot(const double* a, const double* b, std::size_t size) {
  double total = 0;
#pragma omp simd reduction(+ : total)
  for (std::size_t i = 0; i < size; ++i) total += a[i] * b[i];
  return total;
}

/// out += factor·row
MLBPGD_INLINE void add_multiple(double factor, const double* row, std::size_t size, double* out) {
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) out[i] += factor * row[i];
}

}  // namespace mlbpgd::detail
