// Algebra on single candidates, which are too short to be worth a call into BLAS.
#pragma once

#include <algorithm>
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

/// matrix += factor·row·rowᵀ
MLBPGD_INLINE void add_outer_product(double factor, const double* row, std::size_t m,
                                     double* matrix) {
  for (std::size_t i = 0; i < m; ++i) add_multiple(factor * row[i], row, m, matrix + i * m);
}

/// out = matrix·row, where both triangles of the matrix are filled.
MLBPGD_INLINE void multiply_symmetric(const double* matrix, const double* row, std::size_t m,
                                      double* out) {
  std::fill_n(out, m, 0.0);
  for (std::size_t j = 0; j < m; ++j) {
    if (row[j] != 0) add_multiple(row[j], matrix + j * m, m, out);
  }
}

}  // namespace mlbpgd::detail
