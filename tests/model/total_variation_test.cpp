#include "model/penalty/total_variation.hpp"

#include <boost/test/unit_test.hpp>
#include <numeric>

#include "support/arrays.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

constexpr std::size_t rows = 9;
constexpr std::size_t columns = 20;

struct Planes {
  /// One plane more than there are links.
  explicit Planes(std::vector<float> between) : links(std::move(between)) {
    links.push_back(0);
    const Shape grid{links.size(), rows, columns};
    lower.assign(links.size(), -10);
    out.resize(grid.size());
    duals.resize(3 * grid.size());
    variation = {&team,
                 grid,
                 0,
                 links.data(),
                 lower.data(),
                 10,
                 duals.data(),
                 &duals[grid.size()],
                 &duals[2 * grid.size()]};
  }

  Team team;
  std::vector<float> links;
  std::vector<float> lower;
  std::vector<float> duals;
  std::vector<float> out;
  TotalVariation<float> variation;
};

}  // namespace

BOOST_AUTO_TEST_SUITE(total_variation)

BOOST_AUTO_TEST_CASE(a_step_shrinks_by_the_weight_over_each_sides_width) {
  Planes one({});
  std::vector<float> step(rows * columns);
  for (std::size_t i = 0; i < step.size(); ++i) step[i] = i % columns < 5 ? 3 : 1;
  BOOST_TEST(one.variation.value(step.data()) == 2.0 * rows, tolerance(1e-6));
  one.variation.denoise(step.data(), 1.5, 2000, one.out.data());
  BOOST_TEST(one.out[4 * columns + 1] == 3 - 1.5F / 5, tolerance(1e-3F));
  BOOST_TEST(one.out[8 * columns + 17] == 1 + 1.5F / 15, tolerance(1e-3F));
}

BOOST_AUTO_TEST_CASE(so_does_one_between_planes_if_they_are_linked) {
  Planes four({1, 1, 0});
  std::vector<float> steps;
  for (const float level : {3.0F, 1.0F, 1.0F, 7.0F})
    steps.insert(steps.end(), rows * columns, level);
  BOOST_TEST(four.variation.value(steps.data()) == 2.0 * rows * columns, tolerance(1e-6));
  four.variation.denoise(steps.data(), 0.5, 500, four.out.data());
  const std::array<float, 4> expected{2.5, 1.25, 1.25, 7};
  for (std::size_t plane = 0; plane < 4; ++plane)
    BOOST_TEST(four.out[plane * rows * columns + 50] == expected[plane], tolerance(1e-3F));
}

BOOST_AUTO_TEST_CASE(no_feasible_nudge_lowers_the_denoised_objective) {
  for (const std::vector<float>& links : {std::vector<float>{}, std::vector<float>{1, 0.5F}}) {
    Planes planes(links);
    TotalVariation<float>& variation = planes.variation;
    std::vector<float>& out = planes.out;
    variation.rounding = 0.05;
    variation.upper = 0.5F;
    planes.lower[0] = -0.1F;
    const auto noisy = uniform<float>(variation.grid, 1, -1, 1);
    variation.denoise(noisy.data(), 0.15, 500, out.data());
    const auto objective = [&] {
      double squares = 0;
      for (std::size_t i = 0; i < out.size(); ++i) squares += std::pow(out[i] - noisy.values[i], 2);
      return squares / 2 + 0.15 * variation.value(out.data());
    };
    const double least = objective();
    double gain = 0;
    for (std::size_t i = 0; i < out.size(); ++i) {
      const float kept = out[i];
      for (const float nudge : {-0.01F, 0.01F}) {
        out[i] = std::clamp(kept + nudge, planes.lower[i / (rows * columns)], 0.5F);
        gain = std::max(gain, least - objective());
      }
      out[i] = kept;
    }
    BOOST_TEST(gain < 1e-5);
    BOOST_TEST(*std::min_element(out.begin(), out.begin() + rows * columns) == -0.1F);
  }
}

BOOST_AUTO_TEST_CASE(a_grain_that_the_penalty_erased_gets_its_mass_back) {
  Planes three({1, 1});
  std::vector<float> noisy(three.out.size(), 1);
  noisy[(rows + 4) * columns + 10] = 2;
  three.variation.denoise(noisy.data(), 0.5, 500, three.out.data());
  const auto mass = [&] {
    double sum = 0;
    for (std::size_t i = 0; i < three.out.size(); ++i)
      sum += i % columns >= 6 && i % columns <= 14 ? three.out[i] - three.out[0] : 0;
    return sum;
  };
  BOOST_TEST(mass() < 0.1);
  three.variation.restore_mass(noisy.data(), 0.5, three.out.data());
  BOOST_TEST(mass() == 1, tolerance(0.06));
}

BOOST_AUTO_TEST_SUITE_END()
