// Users' own objectives, against minimisers known in closed form.
#include "mlbpgd/convex_problem.hpp"

#include <algorithm>
#include <numeric>

#include "custom/own_problems.hpp"
#include "support/allocations.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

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
      for (std::size_t i = 0; i < out.size(); ++i) out(i) *= scale;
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
