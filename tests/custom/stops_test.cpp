// `converged` is said of minima, and of nothing else.
#include <functional>

#include "custom/own_problems.hpp"
#include "mlbpgd/convex_problem.hpp"
#include "mlbpgd/inverse_problem.hpp"
#include "support/precisions.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

constexpr std::size_t stop_size = 40;

/// Σ term(i, xᵢ), solved from the usual start, and then from that result.
template <class Real>
struct Separable {
  std::function<double(std::size_t, double)> term;
  std::function<double(std::size_t, double)> slope;
  Constraints<Real> constraints = {};
  std::vector<Real> x = std::vector<Real>(stop_size);

  std::string stops(const Options& options) {
    const auto value = [&](View<const Real> at, Context<Real> /*context*/) {
      double total = 0;
      for (std::size_t i = 0; i < stop_size; ++i) total += term(i, at(i));
      return total;
    };
    const auto gradient = [&](View<const Real> at, View<Real> out, Context<Real> /*context*/) {
      for (std::size_t i = 0; i < stop_size; ++i) out(i) = static_cast<Real>(slope(i, at(i)));
    };
    ConvexProblem<Real> problem({stop_size}, value, gradient);
    problem.constraints = constraints;
    auto solver = plan(problem, options);
    const View<Real> view(x.data(), {stop_size});
    const Summary cold = solver->solve(view);
    BOOST_REQUIRE_MESSAGE(cold, cold.message());
    return std::string(to_string(cold.stop)) + ", " +
           to_string(solver->solve_from(view, view).stop);
  }
};

template <class Real>
Separable<Real> bowl(double scale, double constant, double sign) {
  const auto slope = [=](std::size_t i, double x) {
    return static_cast<double>(1 + i % 5) * (x - scale * wave(i, stop_size));
  };
  return {[=](std::size_t i, double x) {
            return constant * scale * scale + slope(i, x) * (x - scale * wave(i, stop_size)) / 2;
          },
          [=](std::size_t i, double x) { return sign * slope(i, x); }};
}

Options with_steps(StepRule rule) {
  Options options;
  options.step_rule = rule;
  options.iterations = 5000;  // constant steps on a simplex need over 1000
  return options;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(stops)

BOOST_AUTO_TEST_CASE_TEMPLATE(a_divergence_that_is_steep_at_the_bound_is_minimised, Real,
                              Precisions) {
  const std::vector<Real> zeros(stop_size);
  for (const double b : {100.0, 0.01}) {
    Separable<Real> kl{[b](std::size_t, double x) { return b * std::log(b / x) - b + x; },
                       [b](std::size_t, double x) { return 1 - b / x; }};
    for (const bool each : {false, true}) {
      kl.constraints = {each ? -HUGE_VAL : 0, HUGE_VAL, {}, {}, {}};
      if (each) kl.constraints.lower_values = {zeros.data(), {stop_size}};
      BOOST_TEST(kl.stops({}) == "converged, converged");
      for (const Real value : kl.x) BOOST_TEST(std::abs(value / b - 1) < 1e-3);
    }
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_minimum_converges_and_a_wrong_gradient_stalls, Real, Precisions) {
  for (const StepRule rule : step_rules) {
    for (const double scale : {1e-3, 1.0, 1e4}) {
      const Constraints<Real> sets[] = {
          {}, {0, HUGE_VAL, {}, {}, {}}, {0, scale, {}, {}, {}}, {-scale, HUGE_VAL, {}, {}, scale}};
      for (const Constraints<Real>& set : sets) {
        for (const double constant : {0.0, 1.0}) {
          BOOST_TEST_CONTEXT("rule " << static_cast<int>(rule) << ", scale " << scale << ", set "
                                     << &set - sets << ", constant " << constant) {
            for (const double sign : {1.0, -1.0}) {
              Separable<Real> problem = bowl<Real>(scale, constant, sign);
              problem.constraints = set;
              BOOST_TEST(problem.stops(with_steps(rule)) ==
                         (sign > 0 ? "converged, converged" : "stalled, stalled"));
            }
          }
        }
      }
    }
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_constant_that_hides_the_decrease_stalls, Real, Precisions) {
  BOOST_TEST(bowl<Real>(1, 1e20, 1).stops({}) == "stalled, stalled");
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_minimum_without_curvature_converges, Real, Precisions) {
  Separable<Real> ramp{[](std::size_t i, double x) { return static_cast<double>(i) * x; },
                       [](std::size_t i, double) { return static_cast<double>(i); }};
  ramp.constraints.lower = 0;
  BOOST_TEST(ramp.stops({}) == "converged, converged");
  ramp.constraints.sum = 1;
  BOOST_TEST(ramp.stops({}) == "converged, converged");
  BOOST_TEST(ramp.x[0] > 0.999);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(an_adjoint_of_the_wrong_sign_stalls, Real, Precisions) {
  Real sign = 1;
  const auto forward = [](View<const Real> in, View<Real> out, Context<Real> /*context*/) {
    for (std::size_t i = 0; i < stop_size; ++i) out(i) = static_cast<Real>(1 + i % 2) * in(i);
  };
  const auto adjoint = [&](View<const Real> in, View<Real> out, Context<Real> context) {
    forward(in, out, context);
    for (std::size_t i = 0; i < stop_size; ++i) out(i) *= sign;
  };
  std::vector<Real> b(stop_size), x(stop_size);
  for (std::size_t i = 0; i < stop_size; ++i)
    b[i] = static_cast<Real>(100 * (1 + wave(i, stop_size)));
  InverseProblem<Real> problem({stop_size}, {stop_size}, forward, adjoint);
  for (const Loss loss : {Loss::poisson, Loss::smart, Loss::squares}) {
    problem.loss = loss;
    for (const Stop expected : {Stop::converged, Stop::stalled}) {
      sign = expected == Stop::converged ? 1 : -1;
      const Summary summary =
          plan(problem)->solve({b.data(), {stop_size}}, {x.data(), {stop_size}});
      BOOST_TEST(to_string(summary.stop) == to_string(expected));
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()
