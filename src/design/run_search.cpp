#include "design/run_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "design/rows.hpp"

namespace mlbpgd::detail {
namespace {

/// On M's diagonal, so that a singular design can be improved like any other.
constexpr double ridge = 1e-6;
/// Updates of M⁻¹ gather rounding with their number, and lose a leverage's digits at once.
constexpr int swaps_between_refreshes = 256;
constexpr double most_updated_leverage = 1e3;
/// Differences in ln det M below this are ties.
constexpr double resolution = 1e-9;
/// The search ends after this many descents in a row without a gain, or after this much work.
constexpr int patience = 300;
constexpr double most_operations = 2e9;

/// Gauss–Jordan elimination of a positive definite matrix, in place. Returns ln det.
MLBPGD_INLINE double invert(double* matrix, std::size_t m) {
  double log_det = 0;
  for (std::size_t j = 0; j < m; ++j) {
    double* pivot_row = matrix + j * m;
    const double pivot = pivot_row[j];
    log_det += std::log(pivot);
    pivot_row[j] = 1;
#pragma omp simd
    for (std::size_t k = 0; k < m; ++k) pivot_row[k] /= pivot;
    for (std::size_t i = 0; i < m; ++i) {
      if (i == j) continue;
      const double factor = matrix[i * m + j];
      matrix[i * m + j] = 0;
      add_multiple(-factor, pivot_row, m, matrix + i * m);
    }
  }
  return log_det;
}

}  // namespace

RunSearch::RunSearch(const RunPool& pool, Arena& arena)
    : pool_(pool),
      counts_(arena.take<double>(pool.count)),
      best_(arena.take<double>(pool.count)),
      leverages_(arena.take<double>(pool.padded())),
      leaving_products_(arena.take<double>(pool.padded())),
      entering_products_(arena.take<double>(pool.padded())),
      inverse_(arena.take<double>(pool.parameters * pool.parameters)),
      rows_(arena.take<double>(3 * pool.parameters)) {}

std::size_t RunSearch::draw(std::size_t below) {
  return static_cast<std::size_t>(random_() * static_cast<double>(below));
}

void RunSearch::begin(const double* weights, std::size_t runs, double goal, std::size_t variant) {
  runs_ = runs;
  goal_ = goal;
  best_value_ = -HUGE_VAL;
  operations_ = 0;
  cursor_ = passed_ = 0;
  descents_ = futile_descents_ = 0;
  random_ = {};
  for (std::size_t skipped = 0; skipped <= 1009 * variant; ++skipped) random_();
  round(weights, variant == 0 ? 0.5 : random_());
  refresh();
  while (!is_regular() && try_next_run()) continue;
  keep_unless_worse();
}

/// Rounds the running sum, so that each count is off by less than 1 and their total not at all.
void RunSearch::round(const double* weights, double phase) {
  const double total = std::accumulate(weights, weights + pool_.count, 0.0);
  const auto runs = static_cast<double>(runs_);
  double sum = 0;
  double placed = 0;
  for (std::size_t i = 0; i < pool_.count; ++i) {
    sum += weights[i];
    const double share = total > 0 ? sum / total : 0;
    const double due =
        i + 1 == pool_.count ? runs : std::min(std::floor(share * runs + phase), runs);
    counts_[i] = due - placed;
    placed = due;
  }
}

void RunSearch::refresh() {
  const std::size_t m = pool_.parameters;
  pool_.assemble(counts_, rows_, inverse_);
  for (std::size_t j = 0; j < m; ++j) inverse_[j * m + j] += ridge;
  value_ = dispatch([&] { return invert(inverse_, m); });
  pool_.leverages(inverse_, leverages_);
  swaps_since_refresh_ = 0;
  operations_ += static_cast<double>(pool_.padded() + 2 * (m + std::min(runs_, pool_.count))) *
                 static_cast<double>(m * m);
}

/// A direction that only the ridge covers adds 1/ridge to the trace of M⁻¹.
bool RunSearch::is_regular() const {
  double trace = 0;
  for (std::size_t j = 0; j < pool_.parameters; ++j) trace += inverse_[j * pool_.parameters + j];
  return trace < 0.5 / ridge;
}

void RunSearch::solve_for(std::size_t candidate, double* solved, double* products) {
  const std::size_t m = pool_.parameters;
  pool_.get(candidate, rows_);
  dispatch([&] { multiply_symmetric(inverse_, rows_, m, solved); });
  pool_.products(solved, products);
  // The passes over the products cost as much as a few more parameters.
  operations_ += 2 * static_cast<double>(pool_.padded() + m) * static_cast<double>(m + 4);
}

/// With dᵢⱼ = hᵢᵀM⁻¹hⱼ, swapping i for j multiplies det M by (1 − dᵢᵢ)(1 + dⱼⱼ) + dᵢⱼ².
bool RunSearch::swap_out(std::size_t run) {
  const std::size_t m = pool_.parameters;
  const std::size_t count = pool_.count;
  double* leaving = rows_ + m;
  double* entering = rows_ + 2 * m;
  double* leverages = leverages_;
  double* with_leaving = leaving_products_;
  double* with_entering = entering_products_;
  solve_for(run, leaving, with_leaving);

  double* ratios = with_entering;
  const double rest = 1 - with_leaving[run];
  const double ratio = dispatch([&] {
    double most = 0;
#pragma omp simd reduction(max : most)
    for (std::size_t j = 0; j < count; ++j) {
      ratios[j] = rest * (1 + leverages[j]) + with_leaving[j] * with_leaving[j];
      most = ratios[j] > most ? ratios[j] : most;
    }
    return most;
  });
  if (!(ratio > 1 + resolution)) return false;
  const auto chosen = static_cast<std::size_t>(std::find(ratios, ratios + count, ratio) - ratios);
  if (chosen == run) return false;
  counts_[run] -= 1;
  counts_[chosen] += 1;
  if (++swaps_since_refresh_ > swaps_between_refreshes ||
      leverages[chosen] > most_updated_leverage) {
    const double before = value_;
    refresh();
    if (value_ > before) return true;
    // The gain was rounding, and to take it could go on for ever.
    counts_[run] += 1;
    counts_[chosen] -= 1;
    refresh();
    return false;
  }

  // Sherman and Morrison, twice: the new run enters first, so that M stays regular.
  solve_for(chosen, entering, with_entering);
  const double enter = 1 / (1 + leverages[chosen]);
  const double overlap = enter * with_leaving[chosen];
  const double leave = 1 / (enter * ratio);
  dispatch([&] {
    add_multiple(-overlap, entering, m, leaving);
    add_outer_product(-enter, entering, m, inverse_);
    add_outer_product(leave, leaving, m, inverse_);
#pragma omp simd
    for (std::size_t j = 0; j < count; ++j) {
      const double after = with_leaving[j] - overlap * with_entering[j];
      leverages[j] += leave * after * after - enter * with_entering[j] * with_entering[j];
    }
  });
  value_ += std::log(ratio);
  return true;
}

bool RunSearch::try_next_run() {
  while (passed_ < pool_.count) {
    const bool is_run = counts_[cursor_] > 0;
    if (is_run && swap_out(cursor_)) {
      passed_ = 0;
      return true;
    }
    ++passed_;
    if (++cursor_ == pool_.count) cursor_ = 0;
    if (is_run) return true;
  }
  return false;
}

/// A tie is taken too, which lets the search wander among equally good designs.
void RunSearch::keep_unless_worse() {
  if (value_ < best_value_ - resolution) return;
  if (value_ > best_value_ + resolution) futile_descents_ = 0;
  best_value_ = std::max(best_value_, value_);
  std::copy_n(counts_, pool_.count, best_);
}

void RunSearch::shake() {
  std::copy_n(best_, pool_.count, counts_);
  for (std::size_t left = 1 + draw(std::min(runs_, pool_.parameters)); left > 0; --left) {
    auto rank = static_cast<double>(draw(runs_));
    std::size_t run = 0;
    while (rank >= counts_[run]) rank -= counts_[run++];
    counts_[run] -= 1;
    counts_[draw(pool_.count)] += 1;
  }
  cursor_ = draw(pool_.count);
  passed_ = 0;
  refresh();
}

bool RunSearch::finished() const {
  return runs_ == 0 || reached_goal() || futile_descents_ >= patience ||
         (descents_ > 0 && operations_ >= most_operations);
}

void RunSearch::advance(double operations) {
  for (const double limit = operations_ + operations; operations_ < limit && !finished();) {
    if (try_next_run()) continue;
    ++descents_;
    ++futile_descents_;
    keep_unless_worse();
    shake();
  }
  // Later descents count only once they end, so that no single swap improves the result.
  if (descents_ == 0) keep_unless_worse();
}

}  // namespace mlbpgd::detail
