// The penalties and the losses against their definitions and finite differences.
#include "model/penalty/penalty.hpp"

#include <boost/test/unit_test.hpp>
#include <numeric>

#include "core/failure.hpp"
#include "model/loss_kernels.hpp"
#include "model/penalty/local_weight.hpp"
#include "support/arrays.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

double by_definition(const Penalty<float>& penalty, const Array<double>& image) {
  const View<const double> x = image.view();
  const auto term = [&](double d, double m) { return d * d / (m + penalty.gamma * std::abs(d)); };
  double total = 0;
  std::size_t pixel = 0;
  for_elements(x, [&](const Index& at, double own) {
    double around = 0;
    double factors = 0;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (image.shape[axis] == 1) continue;
      Index before = at;
      Index after = at;
      before[axis] = at[axis] - (at[axis] > 0 ? 1 : 0);
      after[axis] = std::min(at[axis] + 1, image.shape[axis] - 1);
      const double next = x(after[0], after[1], after[2]);
      const double factor = penalty.axis_factors[axis];
      around += factor * (x(before[0], before[1], before[2]) + next);
      factors += 2 * factor;
      if (penalty.order == PenaltyOrder::slope) total += factor * term(own - next, own + next);
    }
    if (penalty.order == PenaltyOrder::slope) return;
    total += decode_local_weight(penalty.local_weights[pixel++]) *
             term(around - factors * own, own + around / factors);
  });
  return penalty.weight * total;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(penalties_and_losses)

BOOST_AUTO_TEST_CASE(penalties_match_their_definitions) {
  for (const Shape& grid : {Shape{1, 1, 1500}, Shape{1, 40, 1}, Shape{1, 4, 700}, Shape{1, 9, 128},
                            Shape{5, 14, 17}, Shape{300, 2, 2}}) {
    for (const PenaltyOrder order : {PenaltyOrder::slope, PenaltyOrder::curvature}) {
      BOOST_TEST_INFO_SCOPE(text(grid).data() << ", order " << static_cast<int>(order));
      const auto x = uniform<float>(grid, 1, 1, 3);
      const auto direction = uniform<float>(grid, 2, -1, 1);
      std::vector<std::uint8_t> codes;
      for (const float weight : uniform<float>(grid, 3).values) {
        codes.push_back(encode_local_weight(weight));
      }
      const Penalty<float> penalty{grid, order, 0.7, 0.5, {0.25, 1, 0.5}, 0, codes.data()};
      const auto value_at = [&](double alpha) {
        Array<double> point(grid);
        for (std::size_t i = 0; i < grid.size(); ++i) {
          point.values[i] = x.values[i] + alpha * direction.values[i];
        }
        return by_definition(penalty, point);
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

BOOST_AUTO_TEST_CASE(a_local_weight_survives_in_one_byte) {
  for (const float weight : {1e-7F, 0.003F, 1.0F, 4.33F, 29.0F}) {
    BOOST_TEST(decode_local_weight(encode_local_weight(weight)) == weight, tolerance(0.07F));
  }
  BOOST_TEST(encode_local_weight(0) == 0);
  BOOST_TEST(encode_local_weight(1e9F) == 255);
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
