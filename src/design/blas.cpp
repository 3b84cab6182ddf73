// xtensor-blas's low-level layer: its linalg:: functions allocate. LAPACK reads a matrix in Fortran
// order, so our lower triangle is its upper one.
#include "design/blas.hpp"

#include <algorithm>
#include <atomic>
#include <cassert>
#include <complex>
#include <mutex>

// The configuration must come first, and these headers rely on <cassert> and <complex>.
// clang-format off
#include <xtensor-blas/xblas_config.hpp>
#include <xflens/cxxblas/cxxblas.cxx>      // NOLINT(bugprone-suspicious-include)
#include <xflens/cxxlapack/cxxlapack.cxx>  // NOLINT(bugprone-suspicious-include)
// clang-format on

#include "plan/planning.hpp"

extern "C" {
int openblas_get_num_threads();
void openblas_set_num_threads(int count);
}

namespace mlbpgd::detail::blas {
namespace {

xt::blas_index_t index(std::size_t size) { return static_cast<xt::blas_index_t>(size); }

std::mutex threads_mutex;
int holders = 0;
int callers_threads = 1;

}  // namespace

OneThread::OneThread() {
  const std::lock_guard lock(threads_mutex);
  if (holders++ > 0) return;
  callers_threads = openblas_get_num_threads();
  if (callers_threads > 1) openblas_set_num_threads(1);
}

OneThread::~OneThread() {
  const std::lock_guard lock(threads_mutex);
  if (--holders == 0 && callers_threads > 1) openblas_set_num_threads(callers_threads);
}

Status claim_buffer() {
  static std::atomic<bool> claimed{false};
  if (claimed) return {};
  constexpr std::size_t bytes = std::size_t{130} << 20;
  const Result<void*> trial = acquire_workspace({}, bytes, 0);
  if (!trial) {
    return failure(Error::out_of_resources,
                   "OpenBLAS needs %zu bytes of address space, which the system refuses", bytes);
  }
  free_workspace(*trial);
  double one = 1;
  factor(&one, 1);
  claimed = true;
  return {};
}

void add_outer_products(const double* rows, std::size_t count, std::size_t m, double* matrix) {
  cxxblas::syrk(cxxblas::ColMajor, cxxblas::Upper, cxxblas::NoTrans, index(m), index(count), 1.0,
                rows, index(m), 1.0, matrix, index(m));
}

void multiply(const double* rows, std::size_t count, const double* matrix, std::size_t m,
              double* out) {
  cxxblas::gemm(cxxblas::ColMajor, cxxblas::NoTrans, cxxblas::NoTrans, index(m), index(count),
                index(m), 1.0, matrix, index(m), rows, index(m), 0.0, out, index(m));
}

void rotate(double* a, double* b, std::size_t size, double cos, double sin) {
  cxxblas::rot(index(size), a, index(1), b, index(1), cos, sin);
}

bool factor(double* matrix, std::size_t m) {
  return cxxlapack::potrf('U', index(m), matrix, index(m)) == 0;
}

void invert_factored(double* matrix, std::size_t m) {
  cxxlapack::potri('U', index(m), matrix, index(m));
}

void mirror(double* matrix, std::size_t m) {
  for (std::size_t row = 1; row < m; ++row) {
    for (std::size_t column = 0; column < row; ++column) {
      matrix[column * m + row] = matrix[row * m + column];
    }
  }
}

std::size_t semidefinite_rank(double* matrix, std::size_t m, const RankScratch& scratch) {
  constexpr double default_tolerance = -1;
  xt::blas_index_t rank = 0;
  cxxlapack::pstrf('U', index(m), matrix, index(m), scratch.pivots, rank, default_tolerance,
                   scratch.numbers);
  return static_cast<std::size_t>(rank);
}

void reveal_rank(double* matrix, std::size_t m, const RankScratch& scratch) {
  std::fill_n(scratch.pivots, m, 0);
  cxxlapack::geqp3(index(m), index(m), matrix, index(m), scratch.pivots, scratch.numbers,
                   scratch.numbers + m, index(RankScratch::numbers_for(m) - m));
}

}  // namespace mlbpgd::detail::blas
