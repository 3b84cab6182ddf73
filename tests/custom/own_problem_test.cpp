// Users' own problems through the public interface, against minimisers known in closed form.
#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "mlbpgd/convex_problem.hpp"
#include "mlbpgd/inverse_problem.hpp"
#include "mlbpgd/xtensor.hpp"
#include "support/allocations.hpp"

using namespace mlbpgd;
using mlbpgd::testing::allocations_in;

namespace {

#ifdef MLBPGD_FLOAT_ONLY
using T = float;
#else
using T = double;
#endif
constexpr double accuracy = sizeof(T) == 4 ? 1e-2 : 1e-4;
using In = View<const T>;
using Out = View<T>;
using Values = std::vector<T>;

constexpr StepRule step_rules[] = {StepRule::conjugate, StepRule::backtracking, StepRule::constant};

double wave(std::size_t i, std::size_t size) {
  return 0.5 + 0.8 * std::sin(6 * static_cast<double>(i + 1) / static_cast<double>(size + 1));
}

/// ½‖x − wave‖², whose minimiser is the projection of the wave.
double distance(In x, Context<T> /*context*/) {
  double total = 0;
  for (std::size_t i = 0; i < x.size(); ++i) total += std::pow(x.data()[i] - wave(i, x.size()), 2);
  return total / 2;
}

void pull(In x, Out gradient, Context<T> /*context*/) {
  for (std::size_t i = 0; i < x.size(); ++i) {
    gradient.data()[i] = static_cast<T>(x.data()[i] - wave(i, x.size()));
  }
}

/// A string under a uniform load: −u'' = −8 with u(0) = u(1) = 0.
double bend(In u, std::size_t i) {
  const double around = (i > 0 ? u(i - 1) : 0.0) + (i + 1 < u.size() ? u(i + 1) : 0.0);
  return (2 * u(i) - around) * std::pow(u.size() + 1, 2);
}

double string_energy(In u, Context<T> /*context*/) {
  double total = 0;
  for (std::size_t i = 0; i < u.size(); ++i) total += u(i) * (bend(u, i) / 2 + 8);
  return total;
}

void string_force(In u, Out gradient, Context<T> /*context*/) {
  for (std::size_t i = 0; i < u.size(); ++i) gradient(i) = static_cast<T>(bend(u, i) + 8);
}

/// (Ax)ᵢ = (2xᵢ + xᵢ₊₁)/3 along the flat index, cyclically.
void smear(In in, Out out, Context<T> /*context*/) {
  const std::size_t n = in.size();
  for (std::size_t i = 0; i < n; ++i)
    out.data()[i] = (2 * in.data()[i] + in.data()[(i + 1) % n]) / 3;
}

void smear_back(In in, Out out, Context<T> /*context*/) {
  const std::size_t n = in.size();
  for (std::size_t i = 0; i < n; ++i)
    out.data()[(i + 1) % n] = (2 * in.data()[(i + 1) % n] + in.data()[i]) / 3;
}

template <class Expected>
double worst_error(const Values& x, Expected expected) {
  double worst = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double error = std::abs(x[i] - expected(i));
    if (!(error <= worst)) worst = std::isnan(error) ? HUGE_VAL : error;
  }
  return worst;
}

Summary solve(const ConvexProblem<T>& problem, const Options& options, Values& x,
              ProgressCallback<T> watch = {}) {
  auto solver = plan(problem, options);
  BOOST_TEST_REQUIRE(static_cast<bool>(solver), solver.message());
  x.assign(problem.shape.size(), 0);
  Summary summary;
  BOOST_TEST(allocations_in([&] {
               summary = solver->solve({x.data(), problem.shape}, watch);
             }) == 0U);
  BOOST_TEST_REQUIRE(static_cast<bool>(summary), summary.message());
  return summary;
}

void expect(const Status& status, const std::string& words) {
  BOOST_TEST(!status);
  BOOST_TEST(std::string(status.message()).find(words) != std::string::npos, status.message());
}

}  // namespace

BOOST_AUTO_TEST_SUITE(convex_problem)

BOOST_AUTO_TEST_CASE(every_geometry_finds_the_projection_under_every_step_rule) {
  const std::pair<double, double> boxes[] = {
      {0, HUGE_VAL}, {-HUGE_VAL, 1}, {0, 1}, {-HUGE_VAL, HUGE_VAL}};
  for (const Geometry geometry : {Geometry::entropy, Geometry::log_barrier, Geometry::euclidean,
                                  Geometry::hypentropy, Geometry::polynomial}) {
    for (const auto& box : boxes) {
      ConvexProblem<T> problem({19}, distance, pull);
      std::tie(problem.constraints.lower, problem.constraints.upper) = box;
      Options options;
      options.geometry = geometry;
      const bool interior = geometry == Geometry::entropy || geometry == Geometry::log_barrier;
      if (interior && std::isinf(box.first) && std::isinf(box.second)) {
        expect(plan(problem, options).status(), "finite bound");
        continue;
      }
      for (const StepRule rule : step_rules) {
        options.step_rule = rule;
        Values x;
        solve(problem, options, x);
        const double error = worst_error(
            x, [&](std::size_t i) { return std::clamp(wave(i, 19), box.first, box.second); });
        // The log barrier nears a bound only as 1/k.
        BOOST_TEST(error < (geometry == Geometry::log_barrier ? 0.05
                            : interior                        ? 0.01
                                                              : 10 * accuracy),
                   "error " << error << ", geometry " << static_cast<int>(geometry) << ", rule "
                            << static_cast<int>(rule) << ", box " << box.first << " "
                            << box.second);
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(sums_on_the_simplex_hold_through_corrections) {
  for (const Shape& shape : {Shape{31}, Shape{6, 9}}) {
    const std::size_t size = shape.size();
    Values lower(size);
    for (std::size_t i = 0; i < size; ++i) lower[i] = i % 3 == 0 ? T{-0.25} : T{0.125};
    // The projection is max(wave − θ, lower); the sum is chosen for θ = 0.2.
    const auto expected = [&](std::size_t i) {
      return std::max<double>(wave(i, size) - 0.2, lower[i]);
    };
    ConvexProblem<T> problem(shape, distance, pull);
    problem.constraints.lower_values = {lower.data(), shape};
    double sum = 0;
    for (std::size_t i = 0; i < size; ++i) sum += expected(i);
    problem.constraints.sum = sum;
    for (const Geometry geometry : {Geometry::entropy, Geometry::log_barrier}) {
      for (const StepRule rule : step_rules) {
        for (Options options : {Options{}, Options::paper()}) {
          options.geometry = geometry;
          options.step_rule = rule;
          options.levels = 3;
          options.iterations = 400;
          options.coarse_condition = CoarseCondition::criticality;
          options.kappa = 0.01;
          double drift = 0;
          Values x;
          const Summary summary = solve(problem, options, x, [&](const Progress<T>& progress) {
            const T* at = progress.image.data();
            if (at == nullptr) return true;
            drift = std::max(drift, std::abs(std::accumulate(at, at + size, 0.0) / sum - 1));
            if (!std::equal(at, at + size, lower.begin(), std::greater_equal<>())) drift = 1;
            return true;
          });
          BOOST_TEST_CONTEXT("geometry " << static_cast<int>(geometry) << ", rule "
                                         << static_cast<int>(rule)) {
            BOOST_TEST(summary.corrections > 0);
            BOOST_TEST(drift < 200 * std::numeric_limits<T>::epsilon());
            BOOST_TEST(worst_error(x, expected) < (geometry == Geometry::entropy ? 0.02 : 0.1));
          }
        }
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(a_string_settles_on_a_floor_sooner_with_coarse_levels) {
  constexpr std::size_t n = 255;
  // Two parabolas, which meet the floor at −1/4 with no slope.
  const auto exact = [](std::size_t i) {
    const double t = static_cast<double>(std::min(i + 1, n - i)) / (n + 1);
    return 4 * std::pow(std::max(0.25 - t, 0.0), 2) - 0.25;
  };
  const Values floor(n, -0.25);
  ConvexProblem<T> problem({n}, string_energy, string_force);
  problem.constraints.lower_values = {floor.data(), {n}};
  Values x;
  const auto work_to_settle = [&](const Options& options) {
    const Summary summary = solve(problem, options, x, [&](const Progress<T>& progress) {
      std::copy_n(progress.image.data(), progress.image.size(), x.begin());
      return worst_error(x, exact) > 1e-3;
    });
    BOOST_TEST(worst_error(x, exact) < (sizeof(T) == 4 ? 1e-2 : 1e-3));
    return summary.work;
  };
  Options options;
  options.levels = 3;
  work_to_settle(options);
  problem.coarse_grids = true;
  options.levels = 0;
  const double all_levels = work_to_settle(options);
  options.levels = 1;
  BOOST_TEST(work_to_settle(options) > 3 * all_levels);
}

BOOST_AUTO_TEST_CASE(the_criticality_condition_tells_smooth_from_rough) {
  ConvexProblem<T> problem({63}, distance, pull);
  problem.constraints = {-3, 3, {}, {}, {}};
  Options options;
  options.coarse_condition = CoarseCondition::criticality;
  options.iterations = 1;
  options.levels = 2;
  for (const Prolongation prolongation : {Prolongation::linear, Prolongation::transpose}) {
    options.prolongation = prolongation;
    auto solver = plan(problem, options);
    BOOST_TEST_REQUIRE(static_cast<bool>(solver));
    for (const bool smooth : {true, false}) {
      Values x(63);
      for (std::size_t i = 0; i < 63; ++i)
        x[i] = static_cast<T>(wave(i, 63) + (smooth || i % 2 == 0 ? 1 : -1));
      const Out view(x.data(), {63});
      BOOST_TEST(solver->solve_from(view, view).corrections == (smooth ? 1 : 0));
    }
  }
}

BOOST_AUTO_TEST_CASE(the_objectives_scale_does_not_matter) {
  for (const T scale : {T{1e-10F}, T{1e10F}}) {
    const auto value = [&](In x, Context<T> context) { return scale * distance(x, context); };
    const auto gradient = [&](In x, Out out, Context<T> context) {
      pull(x, out, context);
      evaluate(scale * as_xtensor<1>(out), out);
    };
    Values x;
    solve(ConvexProblem<T>({7}, value, gradient), {}, x);
    BOOST_TEST(worst_error(x, [](std::size_t i) { return wave(i, 7); }) < accuracy);
  }
}

BOOST_AUTO_TEST_CASE(scratch_and_pinned_elements_in_a_callers_workspace) {
  std::vector<char> memory;
  bool inside = true;
  const auto value = [&](In x, Context<T> context) {
    const auto* first = reinterpret_cast<const char*>(context.scratch);
    inside = inside && first >= memory.data() && first + 100 * sizeof(T) <= &memory.back();
    std::fill_n(context.scratch, 100, NAN);
    return distance(x, context);
  };
  ConvexProblem<T> problem({20}, value, pull);
  problem.scratch = 100;
  constexpr T infinity = std::numeric_limits<T>::infinity();
  Values lower(20, -infinity), upper(20, infinity), x(20);
  lower[7] = upper[7] = 3;
  problem.constraints.lower_values = {lower.data(), {20}};
  problem.constraints.upper_values = {upper.data(), {20}};
  memory.assign(workspace_bytes(problem), 'x');
  expect(plan(problem, {}, {memory.data(), memory.size() - 1}).status(), "needed");
  auto solver = plan(problem, {}, {memory.data(), memory.size()});
  BOOST_TEST_REQUIRE(static_cast<bool>(solver->solve({x.data(), {20}})));
  BOOST_TEST(inside);
  BOOST_TEST(x[7] == 3);
  BOOST_TEST(worst_error(x, [](std::size_t i) { return i == 7 ? 3 : wave(i, 20); }) < accuracy);
}

BOOST_AUTO_TEST_CASE(the_gradient_check_finds_one_wrong_element_on_any_level) {
  std::size_t faulty_level = 99;
  const auto gradient = [&](In x, Out out, Context<T> context) {
    string_force(x, out, context);
    if (context.level == faulty_level) out(0) /= 2;
  };
  ConvexProblem<T> problem({31}, string_energy, gradient);
  problem.coarse_grids = true;
  BOOST_TEST(static_cast<bool>(check_gradient(problem)));
  faulty_level = 2;
  expect(check_gradient(problem), "on level 2");
  problem.gradient = [](In, Out, Context<T>) {};
  expect(check_gradient(problem), "overwritten");
}

BOOST_AUTO_TEST_CASE(misuse_is_refused_by_name) {
  const auto refused = [](const Constraints<T>& constraints, const std::string& words) {
    ConvexProblem<T> problem({4}, distance, pull);
    problem.constraints = constraints;
    BOOST_TEST(workspace_bytes(problem) == 0U);
    expect(plan(problem).status(), words);
  };
  Values x{0, 0, NAN, 0};
  refused({2, 1, {}, {}, {}}, "between the bounds 2 and 1");
  refused({0, 1, {x.data(), {4}}, {}, {}}, "element 2");
  refused({0, 1, {x.data(), {3}}, {}, {}}, "lower bounds");
  refused({0, 1, {}, {}, 1.0}, "no upper bound");
  refused({1, HUGE_VAL, {}, {}, 3.0}, "lower bounds, 4");
  expect(plan(ConvexProblem<T>({4}, distance, {})).status(), "gradient is missing");

  const Out view(x.data(), {4});
  auto solver = plan(ConvexProblem<T>({4}, distance, pull));
  expect(solver->solve(view, view).status, "solve(solution)");
  expect(solver->solve({x.data(), {2, 2}}).status, "2x2");
  const auto undefined = [](In, Context<T>) -> double { return NAN; };
  expect(plan(ConvexProblem<T>({4}, undefined, pull))->solve(view).status, "at the start");
  const auto broken = [](In, Out out, Context<T>) { std::fill_n(out.data(), 4, NAN); };
  expect(plan(ConvexProblem<T>({4}, distance, broken))->solve(view).status, "gradient");
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE(inverse_problem)

BOOST_AUTO_TEST_CASE(every_loss_recovers_exact_data_without_allocating) {
  const Shape shape{12, 17};
  const auto truth = [](std::size_t i) { return 100 * (1 + wave(i, 204)); };
  Values x(shape.size()), b(shape.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = static_cast<T>(truth(i));
  smear({x.data(), shape}, {b.data(), shape}, {});
  for (T& value : b) value += 5;
  for (const Loss loss : {Loss::poisson, Loss::smart, Loss::squares}) {
    for (const bool coarse_grids : {false, true}) {
      for (const StepRule rule : step_rules) {
        InverseProblem<T> problem(shape, shape, smear, smear_back);
        problem.loss = loss;
        problem.background = 5;
        problem.coarse_grids = coarse_grids;
        Options options;
        options.step_rule = rule;
        auto solver = plan(problem, options);
        BOOST_TEST_REQUIRE(static_cast<bool>(solver), solver.message());
        std::fill(x.begin(), x.end(), 0);
        BOOST_TEST(allocations_in([&] {
                     solver->solve({b.data(), shape}, {x.data(), shape});
                   }) == 0U);
        BOOST_TEST(worst_error(x, truth) < 100 * accuracy,
                   "loss " << static_cast<int>(loss) << ", rule " << static_cast<int>(rule) << ": "
                           << worst_error(x, truth));
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(every_transfer_keeps_the_box_and_two_threads_give_the_same_bits) {
  const Shape shape{90, 101};
  Values b(shape.size()), upper(shape.size());
  for (std::size_t i = 0; i < b.size(); ++i) {
    b[i] = static_cast<T>(1 + wave(i, b.size()));
    upper[i] = i % 7 == 0 ? 1 : 2;
  }
  InverseProblem<T> problem(shape, shape, smear, smear_back);
  problem.constraints.upper_values = {upper.data(), shape};
  for (const Prolongation prolongation :
       {Prolongation::linear, Prolongation::cubic, Prolongation::transpose}) {
    Options options = Options::paper();
    options.prolongation = prolongation;
    options.coarse_condition = CoarseCondition::distance;
    options.iterations = 3;
    std::vector<Values> results;
    for (options.threads = 1; options.threads <= 2; ++options.threads) {
      Values& x = results.emplace_back(b.size());
      const Summary summary = plan(problem, options)->solve({b.data(), shape}, {x.data(), shape});
      BOOST_TEST(summary.corrections > 0);
      BOOST_TEST(std::equal(x.begin(), x.end(), upper.begin(), std::less_equal<>()));
    }
    BOOST_TEST(results[0] == results[1]);
  }
}

BOOST_AUTO_TEST_CASE(the_penalty_fills_in_missing_measurements) {
  Values b(64, 7), x(64);
  std::fill(b.begin() + 10, b.begin() + 50, NAN);
  Options options;
  options.smoothing = 1;
  options.start = 2;
  auto solver = plan(InverseProblem<T>({64}, {64}, smear, smear_back), options);
  BOOST_TEST(solver->solve({b.data(), {64}}, {x.data(), {64}}).non_finite == 40U);
  BOOST_TEST(worst_error(x, [](std::size_t) { return 7; }) < 10 * accuracy);
}

BOOST_AUTO_TEST_CASE(the_adjoint_check_covers_the_fallback_and_finds_faults) {
  // The data have one axis and the unknown two, so R and P differ in their factors.
  InverseProblem<T> problem({16, 19}, {304}, smear, smear_back);
  BOOST_TEST(plan(problem)->levels().count == 1U);  // R·A·P would only take time
  Options three;
  three.levels = 3;
  BOOST_TEST(plan(problem, three)->levels().count == 3U);
  BOOST_TEST(static_cast<bool>(check_adjoint(problem, three)));
  problem.adjoint = smear;
  expect(check_adjoint(problem), "not the transpose");
  problem.adjoint = [](In in, Out out, Context<T>) { out(0, 0) += in(0); };
  expect(check_adjoint(problem), "overwritten");
}

BOOST_AUTO_TEST_CASE(misuse_is_refused_by_name) {
  InverseProblem<T> problem({4}, {4}, smear, smear_back);
  Values x(4, NAN);
  const Out view(x.data(), {4});
  expect(plan(problem)->solve(view).status, "solve(data, solution)");
  expect(plan(problem)->solve(view, view).status, "no measurement is finite");
  problem.constraints.lower = -HUGE_VAL;
  problem.constraints.upper = 1;
  expect(plan(problem).status(), "x >= 0");
  problem.loss = Loss::squares;
  Options options;
  options.smoothing = 1;
  expect(plan(problem, options).status(), "finite lower bound");
}

BOOST_AUTO_TEST_CASE(expressions_are_evaluated_without_allocating) {
  const Values values{1, 2, 4, 8, 16, 32};
  Values out(4, -1);
  const auto grid = as_xtensor<2>(In(values.data(), {2, 3}));
  Status status;
  double total = 0;
  const auto differences = [&] {
    const auto change =
        xt::view(grid, xt::all(), xt::range(1, 3)) - xt::view(grid, xt::all(), xt::range(0, 2));
    status = evaluate(change, Out(out.data(), {2, 2}, {1, 2}));
    total = sum_of(change);
  };
  BOOST_TEST(allocations_in(differences) == 0U);
  BOOST_TEST(static_cast<bool>(status));
  BOOST_TEST(out == (Values{1, 8, 2, 16}));
  BOOST_TEST(total == 27);
  expect(evaluate(grid, Out(out.data(), {4})), "shape");
  BOOST_TEST(sum_of(as_xtensor<2>(In(values.data(), {2, 3}).crop({0, 1}, {2, 2}))) ==
             values[1] + values[2] + values[4] + values[5]);
  BOOST_TEST(std::isnan(sum_of(xt::ones<T>({2, 3, 4, 5}))));
}

BOOST_AUTO_TEST_CASE(xtensor_containers_serve_as_views) {
  const auto copy = [](In in, Out out, Context<T> /*context*/) {
    evaluate(as_xtensor<2>(in), out);
  };
  const xt::xtensor<T, 2> data{{1, 2, 3}, {4, 5, 6}};
  xt::xtensor<T, 2> x = xt::ones_like(data);
  auto solver = plan(InverseProblem<T>({2, 3}, {2, 3}, copy, copy));
  BOOST_TEST(static_cast<bool>(solver->solve(data, x)));
  BOOST_TEST(static_cast<bool>(solver->solve_from(x, data, x)));
  BOOST_TEST(sum_of(xt::abs(x - data)) < 1e-2);
}

BOOST_AUTO_TEST_SUITE_END()
