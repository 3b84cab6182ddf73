#include "design/dense_candidates.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "design/rows.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t batch = 128;
/// The largest variance inflation factor at which M keeps about eleven digits.
constexpr double most_inflation = 1e5;
/// Singular values below these shares of the largest count as 0, and as a reason to warn.
constexpr double rank_tolerance = 1e-13;
constexpr double warning_tolerance = 1e-10;

}  // namespace

DenseCandidates::DenseCandidates(const Design& problem, Arena& arena)
    : regressors_(problem, arena) {
  const Shape shape = Regressors::shape_of(problem);
  count = shape[0];
  parameters = shape[1];
  scales_ = arena.take<double>(parameters);
  triangle_ = arena.take<double>(parameters * parameters);
  rows_ = arena.take<double>(batch * parameters);
  products_ = arena.take<double>(batch * parameters);
}

void DenseCandidates::read(std::size_t candidate, double* values) {
  const std::size_t m = parameters;
  regressors_.read(candidate, values);
  for (std::size_t j = 0; j < m; ++j) values[j] *= scales_[j];
  if (!orthogonal_) return;
  for (std::size_t j = 0; j < m; ++j) {
    const double* row = triangle_ + j * m;
    values[j] /= row[j];
    add_multiple(-values[j], row + j + 1, m - j - 1, values + j + 1);
  }
}

void DenseCandidates::assemble(const double* weights, double* matrix) {
  const std::size_t m = parameters;
  std::fill_n(matrix, m * m, 0.0);
  std::size_t filled = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (weights[i] > 0) {
      double* row = rows_ + m * filled++;
      read(i, row);
      const double root = std::sqrt(weights[i]);
      for (std::size_t j = 0; j < m; ++j) row[j] *= root;
    }
    if (filled == batch || (i + 1 == count && filled > 0)) {
      blas::add_outer_products(rows_, filled, m, matrix);
      filled = 0;
      if (deadline.passed()) return;
    }
  }
}

void DenseCandidates::leverages(double* inverse, double* out) {
  const std::size_t m = parameters;
  blas::mirror(inverse, m);
  for (std::size_t first = 0; first < count && !deadline.passed(); first += batch) {
    const std::size_t size = std::min(batch, count - first);
    for (std::size_t i = 0; i < size; ++i) read(first + i, rows_ + i * m);
    blas::multiply(rows_, size, inverse, m, products_);
    for (std::size_t i = 0; i < size; ++i)
      out[first + i] = dot(rows_ + i * m, products_ + i * m, m);
  }
}

double DenseCandidates::operations() const {
  return 3 * static_cast<double>(count) * std::pow(parameters, 2);
}

Status DenseCandidates::choose_scales() {
  double* largest = products_;
  std::fill_n(scales_, parameters, 1.0);
  std::fill_n(largest, parameters, 0.0);
  for (std::size_t i = 0; i < count; ++i) {
    read(i, rows_);
    for (std::size_t j = 0; j < parameters; ++j) {
      if (!std::isfinite(rows_[j])) {
        return failure(Error::invalid_argument, "value %zu of candidate %zu is %g (counted from 0)",
                       j, i, rows_[j]);
      }
      largest[j] = std::max(largest[j], std::abs(rows_[j]));
    }
  }
  for (std::size_t j = 0; j < parameters; ++j) {
    scales_[j] = std::isnormal(largest[j]) ? std::ldexp(1.0, -std::ilogb(largest[j])) : 1;
    log_det_offset -= 2 * std::log(scales_[j]);
  }
  return {};
}

bool DenseCandidates::well_conditioned(const double* weights, double* matrix) {
  const std::size_t m = parameters;
  assemble(weights, matrix);
  double* diagonal = products_;
  for (std::size_t j = 0; j < m; ++j) diagonal[j] = matrix[j * m + j];
  if (!blas::factor(matrix, m)) return false;
  blas::invert_factored(matrix, m);
  for (std::size_t j = 0; j < m; ++j) {
    if (!(diagonal[j] * matrix[j * m + j] < most_inflation)) return false;
  }
  return true;
}

/// Givens rotations take in one candidate at a time.
void DenseCandidates::triangulate() {
  const std::size_t m = parameters;
  std::fill_n(triangle_, m * m, 0.0);
  for (std::size_t i = 0; i < count; ++i) {
    read(i, rows_);
    for (std::size_t j = 0; j < m; ++j) {
      if (rows_[j] == 0) continue;
      double* row = triangle_ + j * m + j;
      const double length = std::hypot(*row, rows_[j]);
      blas::rotate(row, rows_ + j, m - j, *row / length, rows_[j] / length);
    }
  }
}

Status DenseCandidates::prepare(const double* weights, double* matrix,
                                const blas::RankScratch& scratch) {
  regressors_.prepare();
  if (const Status status = choose_scales(); !status) return status;
  if (well_conditioned(weights, matrix)) return {};

  const std::size_t m = parameters;
  triangulate();
  std::copy_n(triangle_, m * m, matrix);
  blas::reveal_rank(matrix, m, scratch);
  const auto above = [&](std::size_t j, double share) {
    return std::abs(matrix[j * m + j]) > share * std::abs(matrix[0]);
  };
  // The rotations' rounding grows with their number.
  const double tolerance = std::max(rank_tolerance, 2e-15 * std::sqrt(count));
  std::size_t rank = 0;
  while (rank < m && above(rank, tolerance)) ++rank;
  const char* advice =
      regressors_.has_model()
          ? "add candidates, leave out factors that others determine, or choose a smaller model"
      : count < m ? "is the table transposed? Each candidate is a row"
                  : "leave out the columns that others determine";
  const Status status = check_rank(rank, advice);
  if (!status) return status;
  nearly_dependent_ = !above(m - 1, warning_tolerance);
  orthogonal_ = true;
  for (std::size_t j = 0; j < m; ++j) log_det_offset += 2 * std::log(triangle_[j * m + j]);
  return {};
}

}  // namespace mlbpgd::detail
