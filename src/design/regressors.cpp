#include "design/regressors.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/failure.hpp"

namespace mlbpgd::detail {
namespace {

using Factor = Regressors::Factor;

std::size_t columns_in(const Design& problem) {
  return problem.read ? problem.parameter_count : problem.table.shape()[1];
}

std::size_t rows_in(const Design& problem) { return candidates_in(problem) + kept_in(problem); }

double entry(const Design& problem, std::size_t row, std::size_t column) {
  const std::size_t candidates = candidates_in(problem);
  return row < candidates ? problem.table(row, column) : problem.kept(row - candidates, column);
}

bool is_categorical(const Design& problem, std::size_t column) {
  return !problem.categorical.empty() && problem.categorical(column) != 0;
}

Factor survey(const Design& problem, std::size_t column) {
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for (std::size_t row = 0; row < rows_in(problem); ++row) {
    least = std::min(least, entry(problem, row, column));
    most = std::max(most, entry(problem, row, column));
  }
  if (is_categorical(problem, column)) return {true, static_cast<std::size_t>(most), false, 0, 0};
  Factor factor{false, least < most ? 1U : 0U, false, least / 2 + most / 2, most / 2 - least / 2};
  // On two levels the square is the intercept.
  for (std::size_t row = 0; problem.model == Regression::quadratic && row < rows_in(problem);
       ++row) {
    const double value = entry(problem, row, column);
    factor.squared = factor.squared || (value > least && value < most);
  }
  return factor;
}

Status check_factors(const Design& problem) {
  for (std::size_t row = 0; row < rows_in(problem); ++row) {
    for (std::size_t column = 0; column < columns_in(problem); ++column) {
      const double value = entry(problem, row, column);
      const bool is_code =
          value >= 0 && value < static_cast<double>(rows_in(problem)) && value == std::floor(value);
      if (is_categorical(problem, column) ? is_code : std::isfinite(value)) continue;
      const bool kept = row >= candidates_in(problem);
      return failure(Error::invalid_argument, "factor %zu of %s %zu is %g (counted from 0)%s",
                     column, kept ? "kept run" : "candidate",
                     kept ? row - candidates_in(problem) : row, value,
                     is_categorical(problem, column) ? "; categories are coded 0, 1, 2 ..." : "");
    }
  }
  return {};
}

}  // namespace

std::size_t candidates_in(const Design& problem) {
  return problem.read ? problem.candidate_count : problem.table.shape()[0];
}

std::size_t kept_in(const Design& problem) {
  return problem.kept.empty() ? 0 : problem.kept.shape()[0];
}

Status Regressors::check(const Design& problem) {
  const std::size_t columns = columns_in(problem);
  const Shape& kept = problem.kept.shape();
  if (!problem.kept.empty() && (kept.rank() != 2 || kept[1] != columns)) {
    return failure(Error::shape_mismatch,
                   "the kept runs are %s; they need a row each, and the candidates' %zu columns",
                   text(kept).data(), columns);
  }
  if (problem.model == Regression::none) return {};
  if (!problem.categorical.empty()) {
    const Status status = check_view("list of categorical columns", problem.categorical, {columns});
    if (!status) return status;
  }
  return check_factors(problem);
}

Shape Regressors::shape_of(const Design& problem) {
  if (problem.model == Regression::none) return {rows_in(problem), columns_in(problem)};
  double main_effects = 0;
  double others = 1;
  for (std::size_t column = 0; column < columns_in(problem); ++column) {
    const Factor factor = survey(problem, column);
    const auto terms = static_cast<double>(factor.terms);
    if (problem.model != Regression::linear) others += terms * main_effects;
    others += factor.squared ? 1 : 0;
    main_effects += terms;
  }
  constexpr double most = std::numeric_limits<int>::max();
  return {rows_in(problem), static_cast<std::size_t>(std::min(main_effects + others, most))};
}

Regressors::Regressors(const Design& problem, Arena& arena)
    : problem_(problem),
      factor_count_(has_model() ? columns_in(problem) : 0),
      factors_(arena.take<Factor>(factor_count_)) {}

void Regressors::prepare() {
  for (std::size_t column = 0; column < factor_count_; ++column)
    factors_[column] = survey(problem_, column);
}

bool Regressors::lacks_squares() const {
  return problem_.model == Regression::quadratic &&
         std::any_of(factors_, factors_ + factor_count_, [](const Factor& factor) {
           return !factor.categorical && factor.terms > 0 && !factor.squared;
         });
}

void Regressors::read(std::size_t row, double* values) const {
  if (has_model()) return expand(row, values);
  const std::size_t candidates = candidates_in(problem_);
  if (problem_.read && row < candidates) return problem_.read(row, values);
  const View<const double>& table = row < candidates ? problem_.table : problem_.kept;
  if (row >= candidates) row -= candidates;
  for (std::size_t j = 0; j < table.shape()[1]; ++j) values[j] = table(row, j);
}

// Numbers are coded from −1 to 1, and each category against the first, which is −1 in all terms.
void Regressors::expand(std::size_t row, double* values) const {
  double* next = values;
  *next++ = 1;
  for (std::size_t column = 0; column < factor_count_; ++column) {
    const Factor& factor = factors_[column];
    const double value = entry(problem_, row, column);
    for (std::size_t term = 1; term <= factor.terms; ++term) {
      const double contrast = value == 0 ? -1 : value == static_cast<double>(term) ? 1 : 0;
      *next++ = factor.categorical ? contrast : (value - factor.middle) / factor.radius;
    }
  }
  if (problem_.model == Regression::linear) return;
  const double* own = values + 1;
  for (std::size_t column = 0; column < factor_count_; own += factors_[column++].terms) {
    for (std::size_t term = 0; term < factors_[column].terms; ++term) {
      for (const double* earlier = values + 1; earlier != own; ++earlier)
        *next++ = own[term] * *earlier;
    }
    if (factors_[column].squared) *next++ = *own * *own;
  }
}

}  // namespace mlbpgd::detail
