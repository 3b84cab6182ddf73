#include "model/penalty/total_variation.hpp"

#include <boost/test/unit_test.hpp>

#include "support/arrays.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

struct Plane {
  static constexpr std::size_t rows = 9;
  static constexpr std::size_t columns = 20;
  Team team;
  Array<float> across{{rows, columns}};
  Array<float> down{{rows, columns}};
  Array<float> out{{rows, columns}};
  TotalVariation<float> variation{&team, rows, columns, 0, across.data(), down.data()};
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(total_variation, Plane)

BOOST_AUTO_TEST_CASE(a_step_shrinks_by_the_weight_over_each_sides_width) {
  Array<float> step({rows, columns});
  for (std::size_t i = 0; i < step.values.size(); ++i) step.values[i] = i % columns < 5 ? 3 : 1;
  BOOST_TEST(variation.value(step.data()) == 2.0 * rows, tolerance(1e-6));
  variation.denoise(step.data(), 1.5, -10, 10, 2000, out.data());
  BOOST_TEST(out.view()(4, 1) == 3 - 1.5F / 5, tolerance(1e-3F));
  BOOST_TEST(out.view()(8, 17) == 1 + 1.5F / 15, tolerance(1e-3F));
}

BOOST_AUTO_TEST_CASE(no_feasible_nudge_lowers_the_denoised_objective) {
  variation.rounding = 0.05;
  const auto noisy = uniform<float>({rows, columns}, 1, -1, 1);
  variation.denoise(noisy.data(), 0.2, -0.2F, 0.5F, 500, out.data());
  const auto objective = [&] {
    double squares = 0;
    for (std::size_t i = 0; i < out.values.size(); ++i)
      squares += std::pow(out.values[i] - noisy.values[i], 2);
    return squares / 2 + 0.2 * variation.value(out.data());
  };
  const double least = objective();
  double gain = 0;
  for (float& value : out.values) {
    const float kept = value;
    for (const float nudge : {-0.01F, 0.01F}) {
      value = std::clamp(kept + nudge, -0.2F, 0.5F);
      gain = std::max(gain, least - objective());
    }
    value = kept;
  }
  BOOST_TEST(gain < 1e-5);
  BOOST_TEST(*std::min_element(out.values.begin(), out.values.end()) == -0.2F);
}

BOOST_AUTO_TEST_SUITE_END()
