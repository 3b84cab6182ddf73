// The transfers against dense matrices, and the paper's claims about the cycle.
#include "solver/multilevel/cycle.hpp"

#include <boost/test/unit_test.hpp>
#include <deque>
#include <numeric>

#include "core/failure.hpp"
#include "solver/multilevel/coarse_model.hpp"
#include "support/arrays.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;

namespace {

#ifdef MLBPGD_FLOAT_ONLY
using Real = float;
#else
using Real = double;
#endif
constexpr double rounding = 100 * std::numeric_limits<Real>::epsilon();
constexpr std::array prolongations{Prolongation::transpose, Prolongation::linear,
                                   Prolongation::cubic};

Shape halve(Shape shape) {
  for (std::size_t axis = 0; axis < shape.rank(); ++axis) {
    if (shape[axis] >= 3) shape[axis] /= 2;
  }
  return shape;
}

double dot(const Real* a, const Real* b, std::size_t size) {
  return std::inner_product(a, a + size, b, 0.0);
}

/// Σ cosh(x − target), which is convex and has its minimum at the target.
class Bowl final : public Objective<Real> {
 public:
  explicit Bowl(Array<Real> target) : target_(std::move(target)) {}

  double evaluate(const Real* x) override {
    aim(x, x, nullptr);
    return probe(0).value;
  }
  void gradient(const Real* x, Real* out) override {
    for (std::size_t i = 0; i < size(); ++i) out[i] = std::sinh(x[i] - target_.values[i]);
  }
  void aim(const Real* x, const Real* direction, Real* /*scratch*/) override {
    x_ = x;
    direction_ = direction;
  }
  LinePoint probe(double alpha) override {
    LinePoint point{0, 0};
    for (std::size_t i = 0; i < size(); ++i) {
      const double distance = x_[i] + alpha * direction_[i] - target_.values[i];
      point.value += std::cosh(distance);
      point.slope += std::sinh(distance) * direction_[i];
    }
    return point;
  }
  void advance(double /*alpha*/) override {}
  double safe_step() const override { return 0.2; }

  const Array<Real>& target() const { return target_; }

 private:
  std::size_t size() const { return target_.values.size(); }

  Array<Real> target_;
  const Real* x_ = nullptr;
  const Real* direction_ = nullptr;
};

/// Three levels on [0, 1], whose objectives have nothing to do with each other.
struct Bowls {
  Bowls(Shape shape, const Options& given, double lowest_target = -0.5, double highest = 1.5)
      : options(given), levels(team, options, Geometry::entropy) {
    for (unsigned level = 0; level < 3; ++level, shape = halve(shape)) {
      LevelSpec<Real> spec;
      spec.shape = shape;
      spec.objective = &bowls.emplace_back(uniform<Real>(shape, level, lowest_target, highest));
      spec.domain.lower.constant = 0;
      spec.domain.upper.constant = 1;
      levels.add(spec);
    }
    memory = memory_for([&](Arena& arena) { levels.carve(arena); });
    Arena arena(memory.data());
    levels.carve(arena);
    start_from(uniform<Real>(levels[0].shape, 9, 0.01, 0.99));
  }

  void start_from(const Array<Real>& start) {
    std::copy(start.values.begin(), start.values.end(), levels[0].x);
    levels[0].begin();
  }
  Array<Real> x() const {
    Array<Real> copy(levels[0].shape);
    std::copy_n(levels[0].x, copy.values.size(), copy.data());
    return copy;
  }

  Team team;
  Options options;
  std::deque<Bowl> bowls;
  Hierarchy<Real> levels;
  std::vector<unsigned char> memory;
};

/// Corrects on every level in every iteration.
Options eager(Prolongation prolongation, StepRule rule = StepRule::constant) {
  Options options = Options::paper();
  options.prolongation = prolongation;
  options.step_rule = rule;
  options.coarse_condition = CoarseCondition::distance;
  options.min_distance = 0;
  return options;
}

template <class Check>
void for_every_setting(Check check) {
  for (const Shape& shape : {Shape{15}, Shape{1002}, Shape{14, 19}, Shape{8, 2, 13}}) {
    for (const Prolongation prolongation : prolongations) {
      BOOST_TEST_INFO_SCOPE(text(shape).data() << ", P " << static_cast<int>(prolongation));
      check(shape, prolongation);
    }
  }
}

}  // namespace

BOOST_AUTO_TEST_SUITE(transfers)

BOOST_AUTO_TEST_CASE(the_papers_restriction_is_full_weighting_on_odd_points) {
  Team team;
  for (const Shape& shape : {Shape{9}, Shape{1100}, Shape{7, 10}, Shape{6, 2, 501}}) {
    const auto fine = uniform<Real>(shape, 1);
    Array<Real> coarse(halve(shape));
    Array<Real> expected(coarse.shape);
    Transfer<Real>(team, shape, coarse.shape, Prolongation::transpose)
        .restrict_point(fine.data(), coarse.data());
    const View<const Real> from = as_volume(fine.view());
    const View<Real> to = as_volume(expected.view());
    for_elements(to, [&](const Index& j, Real& sum) {
      for_elements(from, [&](const Index& t, Real value) {
        for (std::size_t axis = 0; axis < max_rank; ++axis) {
          const long distance = std::abs(static_cast<long>(t[axis] - 2 * j[axis] - 1));
          value *= from.shape()[axis] == to.shape()[axis]
                       ? static_cast<Real>(t[axis] == j[axis])
                       : static_cast<Real>(std::max(2 - distance, 0L)) / 4;
        }
        sum += value;
      });
    });
    BOOST_TEST(relative_error(coarse, expected) < rounding);
  }
}

BOOST_AUTO_TEST_CASE(gradients_are_restricted_by_the_transpose_of_the_prolongation) {
  for_every_setting([](const Shape& shape, Prolongation prolongation) {
    Team team;
    const auto fine = uniform<Real>(shape, 1);
    const auto coarse = uniform<Real>(halve(shape), 2);
    const Transfer<Real> transfer(team, shape, coarse.shape, prolongation);
    Array<Real> prolonged(shape);
    Array<Real> restricted(coarse.shape);
    transfer.prolong(coarse.data(), prolonged.data());
    const double squares = transfer.restrict_gradient(fine.data(), restricted.data());
    const std::size_t size = coarse.values.size();
    const int c = prolongation == Prolongation::transpose ? 1 : 1 << transfer.coarsened_axes();
    BOOST_TEST(dot(prolonged.data(), fine.data(), shape.size()) ==
                   c * dot(coarse.data(), restricted.data(), size),
               boost::test_tools::tolerance(rounding));
    BOOST_TEST(squares == dot(restricted.data(), restricted.data(), size),
               boost::test_tools::tolerance(rounding));

    transfer.interpolate(Array<Real>(coarse.shape, 3).data(), prolonged.data());
    BOOST_TEST(relative_error(prolonged, Array<Real>(shape, 3)) < rounding);
  });
}

BOOST_AUTO_TEST_CASE(cubic_interpolation_is_exact_for_cubics) {
  Team team;
  const auto cubic = [](double t) { return static_cast<Real>(1 + std::pow(t / 100 - 3, 3)); };
  Array<Real> coarse({300});
  Array<Real> fine({601});
  for (int j = 0; j < 300; ++j) coarse.values[j] = cubic(2 * j + 1);
  Transfer<Real>(team, fine.shape, coarse.shape, Prolongation::cubic)
      .prolong(coarse.data(), fine.data());
  double worst = 0;
  for (int t = 3; t < 598; ++t)
    worst = std::max<double>(worst, std::abs(fine.values[t] - cubic(t)));
  BOOST_TEST(worst < rounding);
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_SUITE(claims_of_the_paper)

BOOST_AUTO_TEST_CASE(the_coarse_model_is_first_order_coherent) {
  for_every_setting([](const Shape& shape, Prolongation prolongation) {
    Bowls problem(shape, eager(prolongation));
    for (std::size_t index = 0; index < 2; ++index) {
      Level<Real>& fine = problem.levels[index];
      Level<Real>& coarse = problem.levels[index + 1];
      restrict_level(fine, coarse);
      make_coherent(coarse);
      Array<Real> restricted(coarse.shape);
      fine.to_coarser.restrict_gradient(fine.gradient, restricted.data());

      // The slope of ψ itself, by central differences.
      const auto direction = uniform<Real>(coarse.shape, 4, -1, 1);
      const double h = std::cbrt(rounding) / 4;
      double slope = 0;
      for (const double sign : {1.0, -1.0}) {
        Array<Real> point(coarse.shape);
        for (std::size_t i = 0; i < coarse.space.size; ++i) {
          point.values[i] = static_cast<Real>(coarse.x[i] + sign * h * direction.values[i]);
        }
        slope += sign * coarse.evaluate(point.data()) / (2 * h);
      }
      BOOST_TEST(std::abs(slope - dot(restricted.data(), direction.data(), coarse.space.size)) <
                 100 * h * h * static_cast<double>(coarse.space.size));
      coarse.stepper->step(coarse);
    }
  });
}

BOOST_AUTO_TEST_CASE(coarse_feasible_points_prolong_to_feasible_ones) {
  for_every_setting([](const Shape& shape, Prolongation prolongation) {
    Bowls problem(shape, eager(prolongation));
    std::mt19937 random(5);
    for (std::size_t index = 0; index < 2; ++index) {
      Level<Real>& fine = problem.levels[index];
      Level<Real>& coarse = problem.levels[index + 1];
      restrict_level(fine, coarse);
      make_coherent(coarse);
      double least_room = 1;
      double longest_move = 0;
      for (int corner = 0; corner < 20; ++corner) {
        Array<Real> move(coarse.shape);
        for (std::size_t j = 0; j < coarse.space.size; ++j) {
          const bool down = corner < 2 ? corner == 0 : random() % 2 == 0;
          move.values[j] = (down ? coarse.lower[j] : coarse.upper[j]) - coarse.x[j];
        }
        Array<Real> fine_move(fine.shape);
        fine.to_coarser.prolong(move.data(), fine_move.data());
        for (std::size_t t = 0; t < fine.space.size; ++t) {
          const double point = fine.x[t] + fine_move.values[t];
          least_room = std::min({least_room, point - (index == 0 ? 0 : fine.lower[t]),
                                 (index == 0 ? 1 : fine.upper[t]) - point});
          longest_move = std::max<double>(longest_move, std::abs(fine_move.values[t]));
        }
      }
      BOOST_TEST(least_room > -rounding);
      BOOST_TEST(longest_move > 1e-3);
    }
  });
}

BOOST_AUTO_TEST_CASE(a_correction_descends) {
  for_every_setting([](const Shape& shape, Prolongation prolongation) {
    Bowls problem(shape, eager(prolongation));
    Level<Real>& fine = problem.levels[0];
    Level<Real>& coarse = problem.levels[1];
    const double before = fine.value;
    restrict_level(fine, coarse);
    make_coherent(coarse);
    for (int step = 0; step < 3; ++step) coarse.stepper->step(coarse);
    BOOST_TEST(apply_correction(coarse, fine));
    BOOST_TEST(problem.bowls[0].evaluate(fine.x) < before);
  });
}

BOOST_AUTO_TEST_CASE(a_minimiser_is_a_fixed_point) {
  for_every_setting([](const Shape& shape, Prolongation prolongation) {
    Bowls problem(shape, eager(prolongation), 0.1, 0.9);
    Cycle<Real> cycle(problem.levels);
    problem.start_from(problem.bowls[0].target());
    cycle.iterate();
    BOOST_TEST(relative_error(problem.x(), problem.bowls[0].target()) < rounding);
  });
}

BOOST_AUTO_TEST_CASE(the_objective_never_rises_on_the_way_to_the_minimum) {
  for (const StepRule rule : {StepRule::constant, StepRule::backtracking, StepRule::conjugate}) {
    for (const Prolongation prolongation : prolongations) {
      Options options = eager(prolongation, rule);
      options.step_scale = 100;  // far beyond 1/L
      Bowls problem({9, 12}, options);
      Cycle<Real> cycle(problem.levels);
      int corrections = 0;
      int rises = 0;
      double value = problem.levels[0].value;
      for (int iteration = 0; iteration < 150; ++iteration) {
        corrections += cycle.iterate().corrected ? 1 : 0;
        const double now = problem.bowls[0].evaluate(problem.levels[0].x);
        rises += now <= value * (1 + rounding) ? 0 : 1;
        value = now;
      }
      Array<Real> minimiser = problem.bowls[0].target();
      for (Real& entry : minimiser.values) entry = std::clamp<Real>(entry, 0, 1);
      BOOST_TEST(rises == 0);
      BOOST_TEST(corrections > 0);
      BOOST_TEST(relative_error(problem.x(), minimiser) < 0.01);
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()
