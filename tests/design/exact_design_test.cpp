// Exact designs against known optima, and against all designs of a small problem.
#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cmath>
#include <numeric>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "mlbpgd/design.hpp"
#include "support/allocations.hpp"

using namespace mlbpgd;

namespace {

using Values = std::vector<double>;

struct Rows {
  std::size_t columns;
  Values values{};

  std::size_t size() const { return values.size() / columns; }
  View<const double> view() const { return {values.data(), {size(), columns}}; }
  Design design(std::size_t runs, Regression model = Regression::none) const {
    Design problem(view());
    problem.runs = runs;
    problem.model = model;
    return problem;
  }
};

/// Every combination of the levels; the last factor changes fastest.
Rows factorial(const std::vector<Values>& levels) {
  Rows rows{levels.size()};
  std::size_t count = 1;
  for (const Values& factor : levels) count *= factor.size();
  for (std::size_t row = 0; row < count; ++row) {
    std::size_t period = count;
    for (const Values& factor : levels) {
      period /= factor.size();
      rows.values.push_back(factor[row / period % factor.size()]);
    }
  }
  return rows;
}

Rows gaussian(std::size_t rows, std::size_t columns, unsigned seed) {
  Rows table{columns, Values(rows * columns)};
  std::mt19937 random(seed);
  for (double& value : table.values) value = std::normal_distribution<double>()(random);
  return table;
}

/// Of Σ countᵢ·hᵢhᵢᵀ, by elimination.
double determinant(const Rows& rows, const Values& counts) {
  const std::size_t m = rows.columns;
  Values matrix(m * m);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t k = 0; k < m * m; ++k)
      matrix[k] += counts[i] * rows.view()(i, k / m) * rows.view()(i, k % m);
  }
  double product = 1;
  for (std::size_t j = 0; j < m; ++j) {
    if (matrix[j * m + j] < 1e-12) return 0;
    product *= matrix[j * m + j];
    for (std::size_t i = j + 1; i < m; ++i) {
      const double share = matrix[i * m + j] / matrix[j * m + j];
      for (std::size_t k = j; k < m; ++k) matrix[i * m + k] -= share * matrix[j * m + k];
    }
  }
  return product;
}

/// Over every way to add so many runs, of the rows from `first` to `end`, to `counts`.
double best_determinant(const Rows& rows, Values& counts, std::size_t runs, std::size_t first,
                        std::size_t end) {
  if (runs == 0) return determinant(rows, counts);
  double best = 0;
  for (std::size_t i = first; i < end; ++i) {
    ++counts[i];
    best = std::max(best, best_determinant(rows, counts, runs - 1, i, end));
    --counts[i];
  }
  return best;
}

struct Solved {
  Values counts;
  Summary summary;
};

/// Also checks what every solve promises.
Solved solve(const Design& problem, const Options& options = {}, bool go_on = true) {
  const std::size_t bytes = workspace_bytes(problem, options);
  std::vector<unsigned char> memory(bytes + 64, 0xFF);
  Solved solved{Values(problem.table.shape()[0]), {}};
  auto solver = plan(problem, options, {memory.data(), bytes});
  BOOST_TEST_REQUIRE(static_cast<bool>(solver), solver.message());
  double last = HUGE_VAL;
  bool falls = true;
  const auto watch = [&](const Progress<double>& progress) {
    if (progress.iteration > 0)
      falls = falls && progress.objective <= std::exchange(last, progress.objective);
    return go_on;
  };
  const auto run = [&] {
    solved.summary = solver->solve({solved.counts.data(), {solved.counts.size()}}, watch);
  };
  BOOST_TEST(testing::allocations_in(run) == 0U);
  BOOST_TEST_REQUIRE(static_cast<bool>(solved.summary), solved.summary.message());
  BOOST_TEST((falls && std::count(memory.end() - 64, memory.end(), 0xFF) == 64));
  const auto is_count = [](double count) { return count >= 0 && count == std::floor(count); };
  BOOST_TEST(std::all_of(solved.counts.begin(), solved.counts.end(), is_count));
  const std::size_t kept = problem.kept.empty() ? 0 : problem.kept.shape()[0];
  BOOST_TEST(std::accumulate(solved.counts.begin(), solved.counts.end(), 0.0) ==
             static_cast<double>(problem.runs - kept));
  return solved;
}

void expect_refusal(const Design& problem, const std::string& words) {
  const std::string message = plan(problem).message();
  BOOST_TEST(message.find(words) != std::string::npos, message);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(exact_design)

BOOST_AUTO_TEST_CASE(saturated_two_level_designs_are_orthogonal) {
  for (const std::size_t factors : {7, 11}) {
    const Rows rows = factorial(std::vector<Values>(factors, {-1, 1}));
    const Solved solved = solve(rows.design(factors + 1, Regression::linear));
    // Hadamard's bound, which only orthogonal columns reach.
    BOOST_TEST(determinant(rows, solved.counts) == std::pow(factors + 1, factors),
               boost::test_tools::tolerance(1e-12));
    BOOST_TEST(solved.summary.efficiency.value() > 1 - 1e-6);
    BOOST_TEST(std::abs(solved.summary.objective) < 1e-12);
  }
}

BOOST_AUTO_TEST_CASE(nine_runs_for_a_quadratic_are_the_factorial) {
  const Rows rows = factorial({{2000, 2010, 2020, 2030, 2040}, {0.1, 0.15, 0.2, 0.25, 0.3}});
  const Solved solved = solve(rows.design(9, Regression::quadratic));
  for (std::size_t i = 0; i < 25; ++i)
    BOOST_TEST(solved.counts[i] == (i / 5 % 2 + i % 5 % 2 == 0 ? 1 : 0));
  // det XᵀX is 5184, and the approximate optimum is the textbook's.
  const double efficiency = std::pow(5184 / std::pow(9, 6) / 0.01142699867, 1.0 / 6);
  BOOST_TEST(std::abs(solved.summary.efficiency.value() - efficiency) < 2e-6);
}

BOOST_AUTO_TEST_CASE(no_design_of_a_small_problem_is_better) {
  for (unsigned seed = 0; seed < 8; ++seed) {
    const Rows rows = gaussian(14, 4, seed);
    const std::size_t kept = seed % 3;
    const std::size_t candidates = rows.size() - kept;
    Design problem({rows.values.data(), {candidates, 4}});
    problem.runs = 4 + seed / 2;
    if (kept > 0) problem.kept = {&rows.values[4 * candidates], {kept, 4}};
    Solved solved = solve(problem);
    Values counts(candidates);
    counts.resize(rows.size(), 1);
    const double best = best_determinant(rows, counts, problem.runs - kept, 0, candidates);
    solved.counts.resize(rows.size(), 1);
    BOOST_TEST(determinant(rows, solved.counts) == best, boost::test_tools::tolerance(1e-9));
    BOOST_TEST(std::abs(solved.summary.objective + std::log(best / std::pow(problem.runs, 4))) <
               1e-9);
  }
}

BOOST_AUTO_TEST_CASE(kept_runs_are_completed_by_the_other_half_of_the_factorial) {
  const Rows rows = factorial({{-1, 1}, {-1, 1}, {-1, 1}});
  const Rows half{3, {-1, -1, 1, -1, 1, -1, 1, -1, -1, 1, 1, 1}};
  Design problem = rows.design(8, Regression::interactions);
  problem.kept = half.view();
  BOOST_TEST(solve(problem).counts == (Values{1, 0, 0, 1, 0, 1, 1, 0}));
}

BOOST_AUTO_TEST_CASE(a_model_gives_the_design_of_its_regressors_written_out) {
  const Rows factors = factorial({{1, 2, 4, 9}, {0, 1, 2}, {5, 7}, {3}});
  Rows written{11};
  for (std::size_t i = 0; i < factors.size(); ++i) {
    const double x = factors.view()(i, 0);
    const double b = factors.view()(i, 1) == 1 ? 1 : 0;
    const double c = factors.view()(i, 1) == 2 ? 1 : 0;
    const double y = factors.view()(i, 2);
    written.values.insert(written.values.end(),
                          {1, x, b, c, y, x * b, x * c, x * y, b * y, c * y, x * x});
  }
  const std::uint8_t categorical[]{0, 1, 0, 0};
  Design problem = factors.design(15, Regression::quadratic);
  problem.categorical = {categorical, {4}};
  BOOST_TEST(determinant(written, solve(problem).counts) ==
                 determinant(written, solve(written.design(15)).counts),
             boost::test_tools::tolerance(1e-8));
  BOOST_TEST(std::string(plan(problem)->warning()).find("two levels") != std::string::npos);
  problem.runs = 10;
  expect_refusal(problem, "10 runs cannot determine 11 parameters");
}

BOOST_AUTO_TEST_CASE(threads_do_not_change_the_design) {
  const Rows rows = gaussian(600, 12, 1);
  Options options;
  options.iterations = 1;
  options.threads = 1;
  const Solved alone = solve(rows.design(30), options);
  options.threads = 3;
  BOOST_TEST(solve(rows.design(30), options).counts == alone.counts);
  BOOST_TEST((alone.summary.stop == Stop::iterations));
}

BOOST_AUTO_TEST_CASE(a_search_that_is_cut_short_leaves_a_regular_design) {
  const Rows rows = factorial({{1}, {-1, 1}, {-1, 1}, {-1, 1}, {-1, 1}, {-1, 1}, {-1, 1}, {-1, 1}});
  Options hurried;
  hurried.time_limit = 0;
  const Solved late = solve(rows.design(8), hurried);
  const Solved cancelled = solve(rows.design(8), {}, false);
  BOOST_TEST((late.summary.stop == Stop::time && cancelled.summary.stop == Stop::cancelled));
  BOOST_TEST((determinant(rows, late.counts) > 0 && determinant(rows, cancelled.counts) > 0));
}

BOOST_AUTO_TEST_CASE(refusals_say_what_would_do) {
  const Rows rows = factorial({{0, 1}, {0, 1.5}});
  const Rows same{2, Values(8, 0)};
  Design problem = rows.design(5, Regression::linear);
  problem.kept = same.view();
  expect_refusal(problem, "have rank 1, and there are 3 parameters; ask for at least 6");
  problem.runs = 3;
  expect_refusal(problem, "4 runs are kept");
  problem.runs = 0;
  expect_refusal(problem, "number of runs");
  problem.runs = 9;
  problem.kept = {same.values.data(), {2, 4}};
  expect_refusal(problem, "kept runs are 2x4");
  problem.kept = {};
  const std::uint8_t categorical[]{1, 1};
  problem.categorical = {categorical, {2}};
  expect_refusal(problem, "factor 1 of candidate 1 is 1.5");
  problem.model = Regression::none;
  expect_refusal(problem, "need a model");
  expect_refusal(Rows{2, {0, 0, 1, 2, 2, 4}}.design(4, Regression::linear), "rank 2");
}

BOOST_AUTO_TEST_SUITE_END()
