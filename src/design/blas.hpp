// The BLAS and LAPACK routines that designs use; none allocates. Matrices are dense, in C order,
// and a symmetric one of order m lives in its lower triangle.
#pragma once

#include <cstddef>

#include "design/deadline.hpp"
#include "mlbpgd/status.hpp"

namespace mlbpgd::detail::blas {

/// Keeps OpenBLAS on one thread while any of these exists: its threads allocate, and change the
/// last bits of a result.
class OneThread {
 public:
  OneThread();
  OneThread(const OneThread&) = delete;
  OneThread& operator=(const OneThread&) = delete;
  ~OneThread();
};

/// Makes OpenBLAS map its buffer now. It would wait for ever where there is no room for it.
Status claim_buffer();

/// matrix += rowsᵀ·rows
void add_outer_products(const double* rows, std::size_t count, std::size_t m, double* matrix);
/// out = rows·matrix, where both triangles of the matrix are filled.
void multiply(const double* rows, std::size_t count, const double* matrix, std::size_t m,
              double* out);
/// A plane rotation of two vectors.
void rotate(double* a, double* b, std::size_t size, double cos, double sin);

/// Cholesky's factor, in place. False unless the matrix is positive definite and there was time.
bool factor(double* matrix, std::size_t m, Deadline* deadline = nullptr);
double log_det_of_factored(const double* matrix, std::size_t m);
/// Turns the factor into the matrix's inverse. False unless there was time.
bool invert_factored(double* matrix, std::size_t m, Deadline* deadline = nullptr);
/// Copies the lower triangle to the upper one.
void mirror(double* matrix, std::size_t m);

/// Scratch for the two functions below, which overwrite the matrix.
struct RankScratch {
  static std::size_t numbers_for(std::size_t m) { return 4 * m + 1; }
  double* numbers = nullptr;
  /// m of them.
  int* pivots = nullptr;
};
std::size_t semidefinite_rank(double* matrix, std::size_t m, const RankScratch& scratch);
/// Leaves on the diagonal estimates of the singular values of a square matrix, largest first and
/// with any sign.
void reveal_rank(double* matrix, std::size_t m, const RankScratch& scratch);

}  // namespace mlbpgd::detail::blas
