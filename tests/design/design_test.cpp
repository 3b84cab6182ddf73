// D-optimal designs against the textbook, and against a gap computed here by elimination.
#include "mlbpgd/design.hpp"

#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cmath>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "operators/projection/rays.hpp"
#include "support/allocations.hpp"

using namespace mlbpgd;
using mlbpgd::testing::allocations_in;

namespace {

using Values = std::vector<double>;

struct Table {
  std::size_t rows;
  std::size_t columns;
  Values values = Values(rows * columns);

  double& operator()(std::size_t i, std::size_t j) { return values[i * columns + j]; }
  double operator()(std::size_t i, std::size_t j) const { return values[i * columns + j]; }
  Design design() const { return Design({values.data(), {rows, columns}}); }
};

Table powers(const Values& points, std::size_t degree) {
  Table table{points.size(), degree + 1};
  for (std::size_t i = 0; i < table.rows; ++i) {
    for (std::size_t j = 0; j <= degree; ++j) table(i, j) = std::pow(points[i], j);
  }
  return table;
}

Values spaced(double first, double last, int count) {
  Values points;
  for (int i = 0; i < count; ++i) points.push_back(first + (last - first) * i / (count - 1));
  return points;
}

Table gaussian(std::size_t rows, std::size_t columns) {
  Table table{rows, columns};
  std::mt19937 random(1);
  for (double& value : table.values) value = std::normal_distribution<double>()(random);
  return table;
}

struct Verdict {
  double objective = 0;
  double gap = -1;
};

/// By Gram–Schmidt on the columns, in the inner product that the weights give.
Verdict judge(Table table, const Values& weights) {
  const auto product = [&](std::size_t a, std::size_t b) {
    double total = 0;
    for (std::size_t i = 0; i < table.rows; ++i) total += weights[i] * table(i, a) * table(i, b);
    return total;
  };
  Verdict verdict;
  Values leverages(table.rows);
  for (std::size_t j = 0; j < table.columns; ++j) {
    for (std::size_t k = 0; k < j; ++k) {
      const double share = product(j, k) / product(k, k);
      for (std::size_t i = 0; i < table.rows; ++i) table(i, j) -= share * table(i, k);
    }
    const double squares = product(j, j);
    verdict.objective -= std::log(squares);
    for (std::size_t i = 0; i < table.rows; ++i)
      leverages[i] += table(i, j) * table(i, j) / squares;
  }
  verdict.gap +=
      *std::max_element(leverages.begin(), leverages.end()) / static_cast<double>(table.columns);
  return verdict;
}

struct Solved {
  Values weights;
  Summary summary;
};

/// Also checks what every solve promises.
Solved solve(const Design& problem, const Options& options = {}, const Values& start = {}) {
  auto solver = plan(problem, options);
  BOOST_TEST_REQUIRE(static_cast<bool>(solver), solver.message());
  const Shape shape = solver->levels().rows[0].shape;
  Solved solved{Values(shape.size()), {}};
  double last = HUGE_VAL;
  bool sound = true;
  const auto watch = [&](const Progress<double>& progress) {
    const double* x = progress.image.data();
    const double* end = x + progress.image.size();
    sound = sound && progress.objective <= last && *std::min_element(x, end) >= 0 &&
            std::abs(std::accumulate(x, end, 0.0) - 1) < 1e-11;
    last = progress.objective;
    return true;
  };
  const View<const double> from(start.empty() ? nullptr : start.data(), shape);
  const auto run = [&] {
    solved.summary = solver->solve_from(from, {solved.weights.data(), shape}, watch);
  };
  BOOST_TEST(allocations_in(run) == 0U);
  BOOST_TEST_REQUIRE(static_cast<bool>(solved.summary), solved.summary.message());
  BOOST_TEST(sound);
  return solved;
}

void expect_honest(const Table& table, const Solved& solved) {
  const Verdict verdict = judge(table, solved.weights);
  BOOST_TEST(std::abs(solved.summary.gap.value() - verdict.gap) < 1e-9);
  BOOST_TEST(std::abs(solved.summary.objective - verdict.objective) < 1e-8);
}

Solved solve_to(const Table& table, double gap) {
  Options options;
  options.tolerance = gap;
  Solved solved = solve(table.design(), options);
  BOOST_TEST((solved.summary.stop == Stop::converged));
  BOOST_TEST(solved.summary.gap.value() <= gap);
  expect_honest(table, solved);
  return solved;
}

double weight_near(const Values& points, const Values& weights, double point, double radius) {
  double total = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (std::abs(points[i] - point) < radius) total += weights[i];
  }
  return total;
}

void expect_refusal(const Design& problem, const std::string& words, const Options& options = {}) {
  const std::string message = plan(problem, options).message();
  BOOST_TEST(message.find(words) != std::string::npos, message);
}

struct SmallScan {
  static constexpr std::size_t views = 24;
  explicit SmallScan(std::size_t side) : size(side) { angles.pop_back(); }

  Design design() const { return {{size, size}, Scan({angles.data(), {angles.size()}}, size)}; }
  Table table() const {
    Table rays{views * size, size * size};
    for (std::size_t i = 0; i < rays.rows; ++i) {
      detail::for_each_weight(detail::ScanGrid::centred(size, size, size),
                              detail::Heading::of(angles[i / size]), i % size,
                              [&](std::size_t pixel, double weight) { rays(i, pixel) = weight; });
    }
    return rays;
  }

  std::size_t size;
  Values angles = spaced(0, std::acos(-1.0), views + 1);
};

}  // namespace

BOOST_AUTO_TEST_SUITE(design)

BOOST_AUTO_TEST_CASE(quadratic_and_cubic_regression) {
  const Values points = spaced(-1, 1, 2001);
  const Solved quadratic = solve_to(powers(points, 2), 1e-6);
  BOOST_TEST(std::abs(std::exp(-quadratic.summary.objective) - 4.0 / 27) < 1e-6);
  for (const double point : {-1, 0, 1}) {
    BOOST_TEST(std::abs(weight_near(points, quadratic.weights, point, 0.005) - 1.0 / 3) < 1e-5);
  }
  const Solved cubic = solve_to(powers(points, 3), 1e-6);
  BOOST_TEST(std::abs(std::exp(-cubic.summary.objective) - 0.00512) < 3e-8);
  for (const double point : {-1.0, -std::sqrt(0.2), std::sqrt(0.2), 1.0}) {
    BOOST_TEST(std::abs(weight_near(points, cubic.weights, point, 0.005) - 0.25) < 1e-5);
  }
}

BOOST_AUTO_TEST_CASE(the_full_quadratic_on_a_square) {
  const Values points = spaced(-1, 1, 41);
  Table table{points.size() * points.size(), 6, {}};
  for (const double s : points) {
    for (const double t : points)
      table.values.insert(table.values.end(), {1, s, t, s * s, s * t, t * t});
  }
  const Solved solved = solve_to(table, 1e-6);
  BOOST_TEST(std::abs(std::exp(-solved.summary.objective) - 0.01142699867) < 1e-9);
  const double by_distance[] = {0.09619302, 0.08016085, 0.14579089};
  for (const std::size_t i : {0, 20, 40}) {
    for (const std::size_t j : {0, 20, 40}) {
      BOOST_TEST(std::abs(solved.weights[41 * i + j] - by_distance[(i != 20) + (j != 20)]) < 1e-5);
    }
  }
}

BOOST_AUTO_TEST_CASE(a_gap_far_below_what_the_objective_can_show) {
  solve_to(gaussian(500, 12), 1e-11);
}

BOOST_AUTO_TEST_CASE(repeated_zero_and_barely_enough_candidates) {
  Table table = gaussian(60, 4);
  std::copy_n(table.values.begin(), 100, table.values.begin() + 100);
  std::fill(table.values.begin() + 200, table.values.end(), 0);
  solve_to(table, 1e-8);
  BOOST_TEST(std::abs(solve_to(gaussian(5, 5), 1e-8).weights[2] - 0.2) < 1e-8);
  BOOST_TEST(solve_to(powers({7}, 0), 1e-8).weights[0] == 1);
}

BOOST_AUTO_TEST_CASE(the_columns_scale_and_origin_do_not_matter) {
  const Table plain = gaussian(200, 5);
  Table scaled = plain;
  for (std::size_t i = 0; i < scaled.rows; ++i) {
    scaled(i, 0) *= 1e200;
    scaled(i, 3) *= 1e-200;
  }
  const Solved solved = solve(scaled.design());
  BOOST_TEST(judge(plain, solved.weights).gap < 1e-6);
  expect_honest(plain, solved);

  const Solved years = solve(powers(spaced(2000, 2040, 41), 3).design());
  const Verdict verdict = judge(powers(spaced(-20, 20, 41), 3), years.weights);
  BOOST_TEST(verdict.gap < 2e-6);
  BOOST_TEST(std::abs(years.summary.objective - verdict.objective) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_callback_gives_the_tables_bits) {
  const Table table = gaussian(300, 6);
  const auto read = [&](std::size_t i, double* out) { std::copy_n(&table.values[6 * i], 6, out); };
  BOOST_TEST(solve(Design(300, 6, read)).weights == solve(table.design()).weights);
}

BOOST_AUTO_TEST_CASE(warm_starts) {
  const Table table = gaussian(300, 6);
  const Solved cold = solve(table.design());
  BOOST_TEST(solve(table.design(), {}, cold.weights).summary.iterations <= 2);
  Values singular(300, 0);
  singular[3] = 5;
  singular[4] = NAN;
  BOOST_TEST(judge(table, solve(table.design(), {}, singular).weights).gap < 1e-6);
}

BOOST_AUTO_TEST_CASE(the_papers_step_is_the_log_barriers) {
  const Table table = powers({-1, 0.5, 1}, 1);
  Options options = Options::paper();
  options.iterations = 1;
  const Values x = solve(table.design(), options).weights;
  // M is [1, 1/6; 1/6, 3/4] at first, and 1/x⁺ + leverage is the same for every candidate.
  const auto multiplier = [&](std::size_t i) {
    const double t = table(i, 1);
    return 1 / x[i] + (0.75 - t / 3 + t * t) / (0.75 - 1.0 / 36);
  };
  BOOST_TEST(std::abs(multiplier(0) - multiplier(1)) < 1e-12);
  BOOST_TEST(std::abs(multiplier(0) - multiplier(2)) < 1e-12);
}

BOOST_AUTO_TEST_CASE(scans_on_one_and_two_levels_under_every_step_rule) {
  for (const std::size_t size : {7, 8}) {
    const SmallScan scan(size);
    const Table table = scan.table();
    Options exact;
    exact.tolerance = 1e-7;
    const Solved best = solve(scan.design(), exact);
    expect_honest(table, best);
    BOOST_TEST(best.summary.gap.value() <= 1e-7);
    for (const Geometry geometry :
         {Geometry::automatic, Geometry::entropy, Geometry::log_barrier}) {
      for (const StepRule rule :
           {StepRule::constant, StepRule::backtracking, StepRule::conjugate}) {
        Options options = Options::paper();
        options.geometry = geometry;
        options.step_rule = rule;
        options.tolerance = 0.03;
        options.iterations = 300;
        const Solved solved = solve(scan.design(), options);
        expect_honest(table, solved);
        BOOST_TEST(solved.summary.corrections > 0);
        BOOST_TEST(solved.summary.gap.value() <= 0.03);
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(the_workspace_is_exact_and_may_be_dirty) {
  const SmallScan scan(7);
  Options options;
  options.levels = 2;
  const std::size_t bytes = workspace_bytes(scan.design(), options);
  std::vector<unsigned char> memory(bytes + 64, 0xFF);
  BOOST_TEST(!plan(scan.design(), options, {memory.data(), bytes - 1}));
  auto solver = plan(scan.design(), options, {memory.data(), bytes});
  Values weights(scan.views * 7);
  for (int repeat = 0; repeat < 2; ++repeat) {
    solver->solve({weights.data(), {scan.views, 7}});
    BOOST_TEST(weights == solve(scan.design(), options).weights);
  }
  BOOST_TEST(std::count(memory.end() - 64, memory.end(), 0xFF) == 64);
}

// As many candidates as parameters share the weight evenly, and this table's determinant is 1.
BOOST_AUTO_TEST_CASE(a_matrix_that_is_factored_in_panels) {
  constexpr std::size_t m = 1030;
  Table table = gaussian(m, m);
  for (std::size_t i = 0; i < m * m; ++i) table.values[i] *= i % m < i / m ? 0.01 : 0;
  for (std::size_t i = 0; i < m; ++i) table(i, i) = 1;
  Options options;
  options.iterations = 0;
  const Summary summary = solve(table.design(), options).summary;
  BOOST_TEST(std::abs(summary.objective - m * std::log(m)) < 1e-8);
  BOOST_TEST(summary.gap.value() < 1e-10);
}

BOOST_AUTO_TEST_CASE(the_time_limit_holds_within_a_long_iteration) {
  SmallScan scan(32);
  scan.angles = spaced(0, 3.1, 64);
  Options options;
  options.time_limit = 0;
  const Solved solved = solve(scan.design(), options);
  BOOST_TEST((solved.summary.stop == Stop::time && solved.summary.iterations == 0));
  BOOST_TEST((std::isnan(solved.summary.objective) && !solved.summary.gap));
  BOOST_TEST(solved.weights == Values(64 * 32, 1.0 / (64 * 32)));

  // The rank is then checked within the limit too.
  options.time_limit = 1e6;
  options.iterations = 1;
  BOOST_TEST(solve(scan.design(), options).summary.gap.has_value());
  scan.angles = spaced(0, 1e-3, 64);
  Values weights = solved.weights;
  const std::string message =
      plan(scan.design(), options)->solve({weights.data(), {64, 32}}).message();
  BOOST_TEST(message.find("rank is below") != std::string::npos, message);
}

BOOST_AUTO_TEST_CASE(the_heaviest_views) {
  const Values weights{1, 1, 5, 0, 0, 1, 2, 2, 0, 3};
  std::vector<std::size_t> views(3);
  BOOST_TEST(static_cast<bool>(heaviest_views({weights.data(), {5, 2}}, {views.data(), {3}})));
  BOOST_TEST(views == (std::vector<std::size_t>{1, 3, 4}));
  BOOST_TEST(!heaviest_views({weights.data(), {2, 5}}, {views.data(), {3}}));
}

BOOST_AUTO_TEST_CASE(refusals_give_the_figures) {
  Table table = gaussian(50, 5);
  for (std::size_t i = 0; i < table.rows; ++i) {
    table(i, 1) = 1e6 * (0.3 * table(i, 0) - table(i, 4) / 7);
    table(i, 2) = 0;
  }
  expect_refusal(table.design(), "rank 3, but there are 5");
  table(7, 2) = NAN;
  expect_refusal(table.design(), "value 2 of candidate 7");
  expect_refusal(gaussian(3, 40).design(), "transposed");
  expect_refusal(Design({table.values.data(), {250}}), "a row each");
  SmallScan scan(5);
  scan.angles = {0, std::acos(0.0)};
  expect_refusal(scan.design(), "rank 9, but there are 25");
  expect_refusal(SmallScan(2000).design(), "4000000 parameters");
  Options options;
  options.memory_budget = 1 << 20;
  expect_refusal(SmallScan(31).design(), "budget is 1048576", options);
  options.geometry = Geometry::euclidean;
  expect_refusal(table.design(), "geometry", options);
}

BOOST_AUTO_TEST_SUITE_END()
