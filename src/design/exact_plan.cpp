#include "design/exact_plan.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "design/rows.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t most_runs = 1000000000;
/// For each search: some hundredths of a second.
constexpr double iteration_operations = 1e8;
/// A design this close to the bound is as good as any: twice the default gap.
constexpr double negligible_loss = 2e-6;

/// A team gets a thread for each 2¹⁴ elements, and more threads than searches would idle.
constexpr std::size_t most_team_elements = std::size_t{8} << 14U;

Options for_approximate(Options options) {
  options.iterations.reset();
  options.time_limit /= 2;
  return options;
}

}  // namespace

Status ExactPlan::check(const Design& problem, const Options& options) {
  if (const Status status = DesignPlan::check(problem, options); !status) return status;
  if (problem.runs > most_runs) {
    return failure(Error::invalid_argument, "%zu runs are asked for; the most is %zu", problem.runs,
                   most_runs);
  }
  if (const std::size_t m = Regressors::shape_of(problem)[1]; problem.runs < m) {
    return failure(Error::invalid_argument,
                   "%zu runs cannot determine %zu parameters; ask for at least %zu", problem.runs,
                   m, m);
  }
  if (kept_in(problem) > problem.runs) {
    return failure(Error::invalid_argument,
                   "%zu runs are kept, but the design has only %zu; its runs include the kept ones",
                   kept_in(problem), problem.runs);
  }
  return {};
}

ExactPlan::ExactPlan(const Design& problem, const Options& options, Arena& arena)
    : options_(options),
      runs_(problem.runs),
      kept_(kept_in(problem)),
      approximate_(problem, for_approximate(options), arena),
      pool_(candidates_in(problem), approximate_.candidates().parameters, arena),
      team_(std::min(options.threads, static_cast<int>(search_count)),
            std::min(pool_.count * pool_.parameters * search_count, most_team_elements), arena),
      weights_(arena.take<double>(pool_.count + kept_)),
      counts_(arena.take<double>(pool_.count)),
      matrix_(arena.take<double>(pool_.parameters * pool_.parameters)),
      scratch_{arena.take<double>(blas::RankScratch::numbers_for(pool_.parameters)),
               arena.take<int>(pool_.parameters)} {
  for (std::optional<RunSearch>& search : searches_) search.emplace(pool_, arena);
}

LevelTable ExactPlan::level_rows() const {
  LevelTable table = approximate_.levels();
  table.rows[0].shape = {pool_.count};
  return table;
}

std::size_t ExactPlan::rank_of_kept_runs() {
  if (kept_ == 0) return 0;
  std::fill_n(weights_, pool_.count, 0.0);
  std::fill_n(weights_ + pool_.count, kept_, 1.0);
  approximate_.candidates().assemble(weights_, matrix_);
  return std::min(kept_, blas::semidefinite_rank(matrix_, pool_.parameters, scratch_));
}

Status ExactPlan::prepare(const Design& problem) {
  if (const Status status = approximate_.prepare(problem); !status) return status;
  const blas::OneThread one_thread;
  const std::size_t rank = rank_of_kept_runs();
  if (const std::size_t needed = kept_ + pool_.parameters - rank; runs_ < needed) {
    return failure(Error::invalid_argument,
                   "the %zu kept runs have rank %zu, and there are %zu parameters; ask for at "
                   "least %zu runs in all",
                   kept_, rank, pool_.parameters, needed);
  }
  return team_.start();
}

Summary ExactPlan::solve_approximate(const Request<double>& request) {
  bool cancelled = false;
  const auto as_preparation = [&](const Progress<double>& progress) {
    Progress<double> shown;
    shown.work = progress.work;
    shown.seconds = progress.seconds;
    cancelled = request.on_progress && !request.on_progress(shown);
    return !cancelled;
  };
  const View<double> weights(weights_, {pool_.count + kept_});
  View<const double> start;
  if (!request.start.empty()) {
    for (std::size_t i = 0; i < weights.size(); ++i)
      weights_[i] = i < pool_.count ? request.start(i) : 0;
    start = weights;
  }
  Summary summary =
      approximate_.solve({start, request.data, weights, request.read, {}, as_preparation});
  if (cancelled) summary.stop = Stop::cancelled;
  return summary;
}

double ExactPlan::fill_pool() {
  Candidates& candidates = approximate_.candidates();
  const std::size_t m = pool_.parameters;
  double* row = scratch_.numbers;
  double largest = 0;
  pool_.clear();
  for (std::size_t i = 0; i < candidates.count; ++i) {
    candidates.read(i, row);
    dispatch([&] {
      for (std::size_t j = 0; j < m; ++j)
        row[j] = (row[j] - dot(matrix_ + j * m, row, j)) / matrix_[j * m + j];
      largest = std::max(largest, dot(row, row, m));
      if (i >= pool_.count) add_outer_product(1, row, m, pool_.kept);
    });
    if (i < pool_.count) pool_.set(i, row);
  }
  return std::max(largest / static_cast<double>(m) - 1, 0.0);
}

double ExactPlan::objective_of(const double* counts) {
  const std::size_t m = pool_.parameters;
  pool_.assemble(counts, scratch_.numbers, matrix_);
  if (!blas::factor(matrix_, m)) return HUGE_VAL;
  return static_cast<double>(m) * std::log(runs_) - blas::log_det_of_factored(matrix_, m);
}

Summary ExactPlan::solve(const Request<double>& request) {
  const auto began = std::chrono::steady_clock::now();
  const auto seconds = [&] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  };
  const View<const double> counts(counts_, {pool_.count});
  Status status = check_view("array of counts", request.result, counts.shape());
  if (status && !request.start.empty()) status = check_view("start", request.start, counts.shape());
  if (!status) return refusal(status);

  const blas::OneThread one_thread;
  Summary summary = solve_approximate(request);
  if (!summary) return summary;
  Candidates& candidates = approximate_.candidates();
  candidates.assemble(weights_, matrix_);
  if (!blas::factor(matrix_, pool_.parameters))
    return refusal(failure(Error::invalid_argument, "the approximate design is singular"));
  const double optimum =
      -blas::log_det_of_factored(matrix_, pool_.parameters) - candidates.log_det_offset;
  const double gap = fill_pool();

  // No design's det M passes the approximate one's by more than (1 + gap)^m.
  const auto m = static_cast<double>(pool_.parameters);
  const double goal = m * (std::log(runs_) + std::log1p(gap) - negligible_loss);
  const auto begin = [&](std::size_t k) { searches_[k]->begin(weights_, runs_ - kept_, goal, k); };
  double loss = HUGE_VAL;
  const auto take_if_better = [&](const RunSearch& search) {
    const double value = objective_of(search.best());
    if (!(value < loss)) return;
    loss = value;
    std::copy_n(search.best(), pool_.count, counts_);
  };
  begin(0);
  take_if_better(*searches_[0]);

  const double preparation = summary.work;
  std::optional<Stop> stop;
  if (summary.stop == Stop::cancelled) stop = Stop::cancelled;
  if (!stop && searches_[0]->finished()) stop = Stop::converged;
  if (!stop && seconds() >= options_.time_limit) stop = Stop::time;
  int iteration = 0;
  for (; !stop && iteration != options_.iterations; ++iteration) {
    team_.run(search_count, [&](std::size_t k, std::size_t /*worker*/) {
      if (iteration == 0 && k > 0) begin(k);
      searches_[k]->advance(iteration_operations);
    });
    const RunSearch* best = &*searches_[0];
    bool finished = true;
    summary.work = preparation;
    for (const std::optional<RunSearch>& search : searches_) {
      if (search->best_value() > best->best_value()) best = &*search;
      finished = finished && search->finished();
      summary.work += search->operations() / (candidates.operations() + m * m * m);
    }
    take_if_better(*best);
    const Progress<double> progress{
        iteration + 1, optimum + loss, summary.work, seconds(), false, gap, 0, 1, counts};
    const bool cancelled = request.on_progress && !request.on_progress(progress);
    if (progress.seconds >= options_.time_limit) stop = Stop::time;
    if (cancelled) stop = Stop::cancelled;
    if (finished || best->reached_goal()) stop = Stop::converged;
  }
  if (loss == HUGE_VAL) {
    return refusal(failure(Error::invalid_argument,
                           "no regular design of %zu runs was found; ask for more", runs_));
  }
  for (std::size_t i = 0; i < pool_.count; ++i) request.result(i) = counts_[i];
  summary.stop = stop.value_or(Stop::iterations);
  summary.iterations = iteration;
  summary.corrections = 0;
  summary.objective = optimum + loss;
  summary.gap = gap;
  summary.efficiency = std::min(std::exp(-loss / m) / (1 + gap), 1.0);
  summary.seconds = seconds();
  return summary;
}

}  // namespace mlbpgd::detail
