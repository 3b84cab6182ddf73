// Users' own operators, against minimisers known in closed form.
#include "mlbpgd/inverse_problem.hpp"

#include <algorithm>
#include <numeric>

#include "custom/own_problems.hpp"
#include "mlbpgd/xtensor.hpp"
#include "support/allocations.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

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

}  // namespace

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

BOOST_AUTO_TEST_CASE(a_list_of_views_is_not_halved) {
  std::vector<Shape> seen(3);
  const auto copies = [&](In in, Out out, Context<T> context) {
    seen[context.level] = out.shape();
    for (std::size_t i = 0; i < out.size(); ++i) out.data()[i] = in.data()[i % in.size()];
  };
  const auto sums = [](In in, Out out, Context<T> /*context*/) {
    std::fill_n(out.data(), out.size(), 0);
    for (std::size_t i = 0; i < in.size(); ++i) out.data()[i % out.size()] += in.data()[i];
  };
  InverseProblem<T> problem({16, 20}, {9, 16, 20}, copies, sums);
  problem.coarse_grids = true;
  problem.listed_axes = 1;
  BOOST_TEST(static_cast<bool>(check_adjoint(problem)));
  BOOST_TEST((seen == std::vector<Shape>{{9, 16, 20}, {9, 8, 10}, {9, 4, 5}}));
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
