// xtensor-blas's low-level layer: its linalg:: functions allocate. LAPACK reads a matrix in Fortran
// order, so our lower triangle is its upper one.
#include "design/blas.hpp"

#include <algorithm>
#include <atomic>
#include <cassert>
#include <cmath>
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

/// A large matrix is worked on in panels of columns, as LAPACK does, with a look at the clock
/// before each. work(first, width, columns after them) returns false to end early.
template <class Work>
bool for_panels(std::size_t m, Deadline* deadline, Work work) {
  constexpr std::size_t most_at_once = 1024;
  const std::size_t step = m <= most_at_once ? m : 192;
  for (std::size_t first = 0; first < m; first += step) {
    const std::size_t width = std::min(step, m - first);
    if (deadline != nullptr && deadline->passed()) return false;
    if (!work(index(first), index(width), index(m - first - width))) return false;
  }
  return true;
}

struct Columns {
  double* operator()(xt::blas_index_t row, xt::blas_index_t column) const {
    return matrix + static_cast<std::size_t>(column) * m + static_cast<std::size_t>(row);
  }
  double* matrix;
  std::size_t m;
};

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

bool factor(double* matrix, std::size_t m, Deadline* deadline) {
  using namespace cxxblas;
  const Columns at{matrix, m};
  const auto n = index(m);
  return for_panels(m, deadline, [&](auto j, auto width, auto rest) {
    syrk(ColMajor, Upper, Trans, width, j, -1.0, at(0, j), n, 1.0, at(j, j), n);
    if (cxxlapack::potrf('U', width, at(j, j), n) != 0) return false;
    if (rest == 0) return true;
    gemm(ColMajor, Trans, NoTrans, width, rest, j, -1.0, at(0, j), n, at(0, j + width), n, 1.0,
         at(j, j + width), n);
    trsm(ColMajor, Left, Upper, Trans, NonUnit, width, rest, 1.0, at(j, j), n, at(j, j + width), n);
    return true;
  });
}

double log_det_of_factored(const double* matrix, std::size_t m) {
  double log_det = 0;
  for (std::size_t j = 0; j < m; ++j) log_det += 2 * std::log(matrix[j * m + j]);
  return log_det;
}

bool invert_factored(double* matrix, std::size_t m, Deadline* deadline) {
  using namespace cxxblas;
  const Columns at{matrix, m};
  const auto n = index(m);
  const auto invert_triangle = [&](auto j, auto width, auto /*rest*/) {
    trmm(ColMajor, Left, Upper, NoTrans, NonUnit, j, width, 1.0, matrix, n, at(0, j), n);
    trsm(ColMajor, Right, Upper, NoTrans, NonUnit, j, width, -1.0, at(j, j), n, at(0, j), n);
    cxxlapack::trtri('U', 'N', width, at(j, j), n);
    return true;
  };
  const auto times_transpose = [&](auto j, auto width, auto rest) {
    trmm(ColMajor, Right, Upper, Trans, NonUnit, j, width, 1.0, at(j, j), n, at(0, j), n);
    cxxlapack::lauum('U', width, at(j, j), n);
    if (rest == 0) return true;
    gemm(ColMajor, NoTrans, Trans, j, width, rest, 1.0, at(0, j + width), n, at(j, j + width), n,
         1.0, at(0, j), n);
    syrk(ColMajor, Upper, NoTrans, width, rest, 1.0, at(j, j + width), n, 1.0, at(j, j), n);
    return true;
  };
  return for_panels(m, deadline, invert_triangle) && for_panels(m, deadline, times_transpose);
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
