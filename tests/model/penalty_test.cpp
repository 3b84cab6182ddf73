// The penalties and the losses against their definitions and finite differences.

#include <boost/test/unit_test.hpp>
#include <numeric>

#include "core/failure.hpp"
#include "model/loss_kernels.hpp"
#include "model/penalty/adaptive_penalty.hpp"
#include "model/penalty/byte_float.hpp"
#include "model/penalty/slope_penalty.hpp"
#include "model/prior/local_mean.hpp"
#include "support/arrays.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

/// The neighbour of a pixel along an axis; at an edge, the pixel itself.
Index beside(Index at, const Shape& shape, std::size_t axis, int side) {
  const Index next = moved(at, axis, side);
  return next[axis] < shape[axis] ? next : at;
}

double by_definition(const AdaptivePenalty<float>& penalty, std::optional<double> gamma,
                     const Array<double>& image) {
  const auto x = [view = image.view()](const Index& at) { return view(at[0], at[1], at[2]); };
  const PerAxis& factors = penalty.axis_factors;
  double total = 0;
  const std::uint8_t* code = penalty.stiffness;
  for_elements(image.view(), [&](const Index& at, double own) {
    double pairs = 0;
    double bend = 0;
    double slope = 0;
    for (std::size_t a = 0; a < max_rank; ++a) {
      const Index after = beside(at, image.shape, a, 1);
      const double down = x(beside(at, image.shape, a, -1)) - own;
      const double up = x(after) - own;
      pairs += factors[a] * up * up / (own + x(after) + gamma.value_or(0) * std::abs(up));
      slope += factors[a] * (down * down + up * up) / 2;
      bend += factors[a] * (down + up);
    }
    const double t = ByteFloat::decode(*code++) * (slope + penalty.bending * bend * bend) /
                     (penalty.unit * penalty.unit);
    const double entropy = own * std::log(own / penalty.flat) - own + penalty.flat;
    total += gamma ? pairs
                   : std::sqrt(1 + t) - 1 + penalty.quadratic * t / 2 + penalty.entropy * entropy;
  });
  return penalty.weight * total;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(penalties_and_losses)

BOOST_AUTO_TEST_CASE(penalties_match_their_definitions) {
  for (const Shape& grid : {Shape{1, 1, 1500}, Shape{1, 40, 1}, Shape{1, 4, 700}, Shape{1, 9, 128},
                            Shape{5, 14, 17}, Shape{300, 2, 2}, Shape{9, 50, 41}}) {
    for (const auto gamma : {std::optional(0.5), std::optional<double>()}) {
      BOOST_TEST_INFO_SCOPE(text(grid).data() << (gamma ? ", slope" : ", adaptive"));
      const auto x = uniform<float>(grid, 1, 1, 3);
      const auto direction = uniform<float>(grid, 2, -1, 1);
      std::vector<std::uint8_t> codes;
      for (const float exponent : uniform<float>(grid, 3, -3, 3).values)
        codes.push_back(static_cast<std::uint8_t>(ByteFloat::encode(std::exp2(exponent))));
      SlopePenalty<float> slope;
      AdaptivePenalty<float> adaptive;
      static_cast<Differences&>(slope) =
          static_cast<Differences&>(adaptive) = {grid, 0.7, {0.25, 1, 0.5}};
      slope.gamma = 0.5;
      adaptive.unit = 1.7;
      adaptive.bending = 0.3;
      adaptive.quadratic = 0.1;
      adaptive.entropy = 0.2;
      adaptive.flat = 1.5;
      adaptive.stiffness = codes.data();
      const Penalty<float>& penalty = gamma ? static_cast<Penalty<float>&>(slope) : adaptive;
      const auto value_at = [&](double alpha) {
        Array<double> point(grid);
        for (std::size_t i = 0; i < grid.size(); ++i) {
          point.values[i] = x.values[i] + alpha * direction.values[i];
        }
        return by_definition(adaptive, gamma, point);
      };
      const auto slope_at = [&](double alpha) {
        return (value_at(alpha + 1e-5) - value_at(alpha - 1e-5)) / 2e-5;
      };
      Team team;
      const LinePoint point = penalty.along(team, x.data(), direction.data(), 0.5);
      BOOST_TEST(point.value == value_at(0.5), tolerance(1e-5));
      BOOST_TEST(point.slope == slope_at(0.5), tolerance(1e-4));
      Array<float> gradient(grid);
      penalty.add_gradient(team, x.data(), gradient.data());
      BOOST_TEST(std::inner_product(gradient.values.begin(), gradient.values.end(),
                                    direction.values.begin(), 0.0) == slope_at(0),
                 tolerance(1e-3));
    }
  }
}

BOOST_AUTO_TEST_CASE(a_stiffness_survives_in_one_byte) {
  for (const float value : {4e-8F, 0.0123F, 1.0F, 99.0F})
    BOOST_TEST(ByteFloat::decode(ByteFloat::encode(value)) == value, tolerance(0.0625F));
  BOOST_TEST((ByteFloat::encode(0) == 0 && ByteFloat::encode(NAN) == 0));
  BOOST_TEST(ByteFloat::encode(INFINITY) == 255);
}

BOOST_AUTO_TEST_CASE(local_means_match_their_definition) {
  const PerAxis lengths{1.5, 4, 2.5};
  for (const Shape& grid : {Shape{1, 1, 300}, Shape{1, 2, 600}, Shape{5, 11, 13}}) {
    const auto given = uniform<float>(grid, 1, 1, 3);
    Array<float> means = given;
    Team team;
    take_local_means(team, means.view(), lengths);
    double worst = 0;
    for_elements(means.view(), [&](const Index& at, float mean) {
      double sum = 0;
      double weights = 0;
      for_elements(given.view(), [&](const Index& other, float value) {
        double distance = 0;
        for (std::size_t a = 0; a < max_rank; ++a)
          distance +=
              std::abs(static_cast<double>(at[a]) - static_cast<double>(other[a])) / lengths[a];
        sum += std::exp(-distance) * value;
        weights += std::exp(-distance);
      });
      worst = std::max(worst, std::abs(mean - sum / weights));
    });
    BOOST_TEST(worst < 1e-4);
  }
}

BOOST_AUTO_TEST_CASE(a_clipped_count_only_bounds_the_prediction_below) {
  const std::array<float, 3> b{10, 10, 9};
  const std::array<float, 3> y{5, 40, 18};
  const std::array<float, 3> change{1, 1, 1};
  const LossKernels<float> kernels{Loss::poisson, 1e-9F, 10};
  const Sums<2> sums = kernels.along(b.data(), y.data(), change.data(), 0, 3);
  BOOST_TEST(sums[0] == (10 * std::log(2.0) - 5) + (9 - 9 * std::log(2.0)), tolerance(1e-5));
  std::array<float, 3> derivative{};
  kernels.derivative(b.data(), y.data(), 3, derivative.data());
  BOOST_TEST((derivative == std::array<float, 3>{-1, 0, 0.5F}));
}

BOOST_AUTO_TEST_CASE(losses_match_their_definitions_and_skip_nan) {
  const auto kl = [](double p, double q) { return p * std::log(p / q) - p + q; };
  const std::array<float, 3> b{4, NAN, 0.5F};
  const std::array<float, 3> y{3, 7, 2};
  const std::array<float, 3> change{1, 5, -2};
  for (const Loss loss : {Loss::poisson, Loss::smart, Loss::squares}) {
    const auto term = [&](std::size_t i, double move) {
      const double model = y[i] + move;
      if (loss == Loss::squares) return (model - b[i]) * (model - b[i]) / 2;
      return loss == Loss::poisson ? kl(b[i], model) : kl(model, b[i]);
    };
    const auto slope = [&](std::size_t i, double move) {
      return (term(i, move + 1e-6) - term(i, move - 1e-6)) / 2e-6;
    };
    const LossKernels<float> kernels{loss, 1e-9F};
    const Sums<2> sums = kernels.along(b.data(), y.data(), change.data(), 0.5F, 3);
    BOOST_TEST(sums[0] == term(0, 0.5) + term(2, -1), tolerance(1e-5));
    BOOST_TEST(sums[1] == slope(0, 0.5) - 2 * slope(2, -1), tolerance(1e-5));
    std::array<float, 3> derivative{};
    kernels.derivative(b.data(), y.data(), 3, derivative.data());
    BOOST_TEST(double{derivative[0]} == slope(0, 0), tolerance(1e-5));
    BOOST_TEST(derivative[1] == 0);
  }
}

BOOST_AUTO_TEST_SUITE_END()
