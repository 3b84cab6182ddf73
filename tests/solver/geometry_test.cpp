// Each geometry against its own definition: ∇φ, written out here in long double.
#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cmath>
#include <numeric>
#include <random>
#include <tuple>
#include <vector>

#include "solver/geometry/reference_function.hpp"
#include "solver/geometry/root.hpp"
#include "solver/multilevel/criticality.hpp"
#include "support/precisions.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;

namespace {

using Real = long double;

enum class Set { free, lower, upper, box, simplex };
constexpr double parameter = 3;

struct Kind {
  Geometry geometry;
  Set set;
};

std::vector<Kind> all_kinds() {
  std::vector<Kind> kinds;
  for (const Geometry geometry : {Geometry::entropy, Geometry::log_barrier, Geometry::euclidean,
                                  Geometry::hypentropy, Geometry::polynomial}) {
    const bool interior = geometry == Geometry::entropy || geometry == Geometry::log_barrier;
    for (const Set set : {Set::lower, Set::upper, Set::box, interior ? Set::simplex : Set::free}) {
      kinds.push_back({geometry, set});
    }
  }
  return kinds;
}

/// A random point of a random set, whose nearest slacks are as small as `closeness`.
template <class T>
struct Sample {
  static constexpr std::size_t size = 601;
  static constexpr Real epsilon = std::numeric_limits<T>::epsilon();

  Sample(Kind sample_kind, double closeness, double steepness, unsigned seed) : kind(sample_kind) {
    std::mt19937 random(seed);
    const auto uniform = [&] { return std::uniform_real_distribution<double>()(random); };
    const bool has_lower = kind.set != Set::free && kind.set != Set::upper;
    const bool has_upper = kind.set == Set::upper || kind.set == Set::box;
    for (std::size_t i = 0; i < size; ++i) {
      const double base = i % 2 == 0 ? 0 : uniform() - 0.5;
      const double slack = std::max(std::pow(closeness, uniform()) / 2,
                                    8 * std::abs(base) * double{std::numeric_limits<T>::epsilon()});
      const bool from_upper = has_upper && (!has_lower || i % 3 == 0);
      lower[i] = static_cast<T>(!has_lower ? -HUGE_VAL : from_upper ? base - 2 : base);
      upper[i] = static_cast<T>(!has_upper ? HUGE_VAL : from_upper ? base : base + 2);
      x[i] = static_cast<T>(from_upper ? base - slack : base + slack);
      g[i] = static_cast<T>((2 * uniform() - 1) * std::pow(steepness, uniform()));
    }
    if (has_lower) space.set.lower = {lower.data(), 0};
    if (has_upper) space.set.upper = {upper.data(), 0};
    if (kind.set == Set::simplex) space.set.total = std::accumulate(x.begin(), x.end(), 0.0);
    function = reference_function(kind.geometry, space.set);
  }

  /// φ's term for element i, less the polynomial's part.
  Real value(std::size_t i, Real at) const {
    const auto side = [&](Real slack) -> Real {
      if (std::isinf(slack)) return 0;
      return kind.geometry == Geometry::entropy ? slack * std::log(slack) - slack
                                                : -std::log(slack);
    };
    if (kind.geometry == Geometry::hypentropy) {
      return at * std::asinh(at / parameter) - std::hypot(at, Real{parameter});
    }
    return interior() ? side(at - lower[i]) + side(upper[i] - at) : at * at / 2;
  }

  /// ∂φ/∂xᵢ, which is infinite on and beyond a barrier. `norm` is the whole point's.
  Real slope(std::size_t i, Real at, Real norm) const {
    const auto side = [&](Real slack) -> Real {
      if (std::isinf(slack)) return 0;
      if (slack <= 0) return -HUGE_VALL;
      return kind.geometry == Geometry::entropy ? std::log(slack) : -1 / slack;
    };
    if (interior()) return side(at - lower[i]) - side(upper[i] - at);
    if (at <= lower[i] || at >= upper[i]) return at <= lower[i] ? -HUGE_VALL : HUGE_VALL;
    if (kind.geometry == Geometry::hypentropy) return std::asinh(at / parameter);
    return kind.geometry == Geometry::polynomial ? at * (1 + std::pow(norm, Real{parameter})) : at;
  }

  static Real norm(const std::vector<T>& point) {
    Real squares = 0;
    for (const Real entry : point) squares += entry * entry;
    return std::sqrt(squares);
  }

  bool interior() const {
    return kind.geometry == Geometry::entropy || kind.geometry == Geometry::log_barrier;
  }

  bool feasible(const std::vector<T>& point) const {
    for (std::size_t i = 0; i < size; ++i) {
      if (!(std::isfinite(point[i]) && point[i] >= lower[i] && point[i] <= upper[i])) return false;
    }
    const Real sum = std::accumulate(point.begin(), point.end(), Real{0});
    return !space.set.total || std::abs(sum - *space.set.total) <= 8 * epsilon * size;
  }

  /// Whether ∇φ(x) − τg + ξ·1 lies in ∂(φ + the set's indicator) at `next`, to within its rounding.
  /// ξ is 0 on a box, and any one number on the simplex.
  bool optimal(const std::vector<T>& next, double tau) const {
    Real least_xi = space.set.total ? -HUGE_VALL : 0;
    Real most_xi = -least_xi;
    const Real before = norm(x);
    const Real after = norm(next);
    for (std::size_t i = 0; i < size; ++i) {
      const Real origin = slope(i, x[i], before);
      const Real target = origin - Real{tau} * g[i];
      // The polynomial finds ln θ, whose rounding grows with its size.
      const Real dual_error = (kind.geometry == Geometry::polynomial ? 512 : 32) * epsilon *
                              (1 + std::abs(origin) + std::abs(Real{tau} * g[i]));
      const Real error = 32 * epsilon * (std::abs(next[i]) + (i % 2 == 0 ? 0 : 1)) + 1e-30L;
      // Where φ allows no step this long, or T cannot hold its result, x must still run far.
      const Real distance = std::abs(next[i] - x[i]);
      const Real slack = std::min(x[i] - lower[i], upper[i] - x[i]);
      const bool far = kind.geometry == Geometry::log_barrier
                           ? distance > slack / epsilon / 4
                           : distance > 1e20L || (interior() && distance > 1e30L * slack);
      if (far && !space.set.total && (next[i] > x[i]) == (g[i] < 0)) continue;
      least_xi = std::max(least_xi, slope(i, next[i] - error, after) - target - dual_error);
      most_xi = std::min(most_xi, slope(i, next[i] + error, after) - target + dual_error);
    }
    return least_xi <= most_xi;
  }

  Kind kind;
  Team team;
  Space<T> space{&team, size, {}, parameter};
  const ReferenceFunction<T>* function;
  std::vector<T> lower = std::vector<T>(size), upper = lower, x = lower, g = lower;
};

template <class T, class Check>
void for_samples(double closeness, double steepness, Check check) {
  for (const Kind kind : all_kinds()) {
    for (unsigned seed = 0; seed < 3; ++seed) {
      BOOST_TEST_CONTEXT("geometry " << static_cast<int>(kind.geometry) << ", set "
                                     << static_cast<int>(kind.set) << ", closeness " << closeness
                                     << ", steepness " << steepness << ", seed " << seed) {
        const Sample<T> sample(kind, closeness, steepness, seed);
        BOOST_TEST_REQUIRE(sample.function != nullptr);
        check(sample);
      }
    }
  }
}

}  // namespace

BOOST_AUTO_TEST_SUITE(geometries)

BOOST_AUTO_TEST_CASE_TEMPLATE(a_step_meets_its_optimality_condition, T, Precisions) {
  for (const double closeness : {0.1, 1e-15}) {
    for (const double steepness : {1.0, 1e3, 1e25}) {
      for_samples<T>(closeness, steepness, [](const Sample<T>& sample) {
        std::vector<T> next = sample.x;
        sample.function->step(sample.space, next.data(), sample.g.data(), 0.5, next.data());
        BOOST_TEST(sample.feasible(next));
        BOOST_TEST(sample.optimal(next, 0.5));
        BOOST_TEST(!sample.optimal(sample.x, 0.5));
      });
    }
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_point_on_its_bound_stays_feasible, T, Precisions) {
  for_samples<T>(0.1, 1e25, [](const Sample<T>& sample) {
    std::vector<T> point = sample.x;
    for (std::size_t i = 0; i < point.size(); i += 5) {
      const T bound = std::isfinite(sample.lower[i]) ? sample.lower[i] : sample.upper[i];
      if (std::isfinite(bound)) point[i] = bound;
    }
    sample.function->step(sample.space, point.data(), sample.g.data(), 1, point.data());
    BOOST_TEST(sample.feasible(point));
  });
}

BOOST_AUTO_TEST_CASE_TEMPLATE(the_divergence_is_that_of_the_reference_function, T, Precisions) {
  for_samples<T>(1e-3, 1, [](const Sample<T>& sample) {
    const std::vector<T>& b = sample.x;
    std::vector<T> a = b;
    const double tau = sample.kind.geometry == Geometry::polynomial ? 30 : 1;
    sample.function->step(sample.space, b.data(), sample.g.data(), tau, a.data());
    Real expected = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
      expected += sample.value(i, a[i]) - sample.value(i, b[i]) -
                  sample.slope(i, b[i], sample.norm(b)) * (Real{a[i]} - b[i]);
    }
    if (sample.kind.geometry == Geometry::polynomial) {
      const Real power = parameter + 2;
      expected += (std::pow(sample.norm(a), power) - std::pow(sample.norm(b), power)) / power;
    }
    const double found = sample.function->divergence(sample.space, a.data(), b.data());
    BOOST_TEST(std::abs(found / expected - 1) < 1e3 * sample.epsilon);
  });
}

BOOST_AUTO_TEST_CASE_TEMPLATE(conjugate_directions_descend_within_the_set, T, Precisions) {
  for_samples<T>(1e-6, 1e3, [](const Sample<T>& sample) {
    const double reach = 0.1;
    std::vector<T> direction(sample.size, std::numeric_limits<T>::quiet_NaN());
    for (const double beta : {0.0, 0.7}) {
      const double slope = sample.function->conjugate(
          sample.space, sample.x.data(), sample.g.data(), beta, reach, direction.data());
      std::vector<T> end = sample.x;
      double expected = 0;
      for (std::size_t i = 0; i < end.size(); ++i) {
        end[i] += static_cast<T>(reach * direction[i]);
        expected += double{sample.g[i]} * direction[i];
      }
      BOOST_TEST(slope < 0);
      BOOST_TEST(std::abs(slope / expected - 1) < 1e3 * sample.epsilon);
      BOOST_TEST(sample.feasible(end));
    }
  });
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_short_step_follows_the_metric, T, Precisions) {
  for_samples<T>(0.1, 1, [](const Sample<T>& sample) {
    if (sample.kind.geometry == Geometry::polynomial) return;  // its conjugate steps are Euclid's
    const double tau = 1e-3;
    const T* g = sample.g.data();
    std::vector<T> next = sample.x;
    sample.function->step(sample.space, sample.x.data(), g, tau, next.data());
    double promised = 0;
    for (std::size_t i = 0; i < next.size(); ++i) promised += g[i] * (sample.x[i] - next[i]) / tau;
    const Sums<2> products = sample.function->products(sample.space, sample.x.data(), g, g, tau);
    BOOST_TEST(products[0] == promised, boost::test_tools::tolerance(0.01));
    BOOST_TEST(products[1] == promised, boost::test_tools::tolerance(0.01));
  });
}

BOOST_AUTO_TEST_CASE_TEMPLATE(criticality_is_the_best_linear_decrease, T, Precisions) {
  Team team;
  Space<T> space{&team, 3, {}, 0};
  const std::vector<T> x{0.5, 0.25, 0.25};
  const std::vector<T> g{2, -1, 4};
  const std::vector<T> flat{3, 3, 3};
  BOOST_TEST(criticality(space, x.data(), g.data()) == 7);
  space.set.lower.constant = 0;
  BOOST_TEST(criticality(space, x.data(), g.data(), 10) == 1 + 10 + 1);
  space.set.total = 1;
  BOOST_TEST(criticality(space, x.data(), g.data()) == 1.75 + 1);  // to the second vertex
  BOOST_TEST(criticality(space, x.data(), flat.data()) == 0);
  space.set.total.reset();
  space.set.upper.constant = 1;
  BOOST_TEST(criticality(space, x.data(), g.data()) == 1 + 0.75 + 1);
  const std::vector<T> corner{0, 1, 0};
  BOOST_TEST(criticality(space, corner.data(), g.data()) == 0);
}

BOOST_AUTO_TEST_CASE(the_root_finder_survives_where_newton_diverges) {
  const auto arctangent = [](double at) {
    return LinePoint{std::atan(at - 3), 1 / (1 + (at - 3) * (at - 3))};
  };
  BOOST_TEST(std::abs(find_root(arctangent, -100, 1000, 1e-14) - 3) < 1e-13);
}

BOOST_AUTO_TEST_SUITE_END()
