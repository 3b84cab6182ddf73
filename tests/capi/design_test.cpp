#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <mlbpgd/design.hpp>
#include <vector>

#include "capi/owned.hpp"

using namespace mlbpgd::testing;

BOOST_AUTO_TEST_CASE(c_design_of_a_scan_gives_the_bits_of_the_cpp_interface) {
  const std::vector<double> angles{0, 0.3, 0.7, 1.1, 1.5, 1.9, 2.4, 2.8};
  const std::array<std::size_t, 2> shape{angles.size(), 5};
  mlbpgd_tomography scan;
  mlbpgd_tomography_init(&scan, sizeof scan);
  scan.angles = mlbpgd_dense(angles.data(), MLBPGD_DOUBLE, 1, shape.data());
  scan.detectors = shape[1];
  scan.shape[0] = 3;
  scan.shape[1] = 4;
  mlbpgd_design problem{};
  problem.size = offsetof(mlbpgd_design, runs);  // As an earlier release had it.
  OwnedSolver solver;
  check_refusal(mlbpgd_design_plan(&problem, nullptr, nullptr, 0, solver.address()),
                MLBPGD_INVALID_ARGUMENT, "a table or a scan");

  problem.scan = &scan;
  std::vector<double> weights(shape[0] * shape[1]);
  const mlbpgd_array output = mlbpgd_dense(weights.data(), MLBPGD_DOUBLE, 2, shape.data());
  mlbpgd_summary summary{};
  summary.size = sizeof summary;
  require_ok(mlbpgd_design_plan(&problem, nullptr, nullptr, 0, solver.address()));
  require_ok(mlbpgd_solve(solver.get(), nullptr, &output, nullptr, nullptr, &summary));

  const mlbpgd::Design same({3, 4}, mlbpgd::Scan({angles.data(), {shape[0]}}, shape[1]));
  BOOST_TEST(mlbpgd_design_bytes(&problem, nullptr) == workspace_bytes(same));
  std::vector<double> expected(weights.size());
  auto planned = plan(same);
  BOOST_REQUIRE(planned);
  const mlbpgd::Summary cpp = planned->solve({expected.data(), mlbpgd::Shape::of(shape)});
  BOOST_TEST((weights == expected && summary.gap == cpp.gap && std::isnan(summary.efficiency)));
}

// Three categories by two doses need one run of each; two of the six are made.
BOOST_AUTO_TEST_CASE(c_exact_design_completes_a_factorial) {
  const double table[]{0, 10, 0, 20, 1, 10, 1, 20, 2, 10, 2, 20};
  const double kept[]{0, 20, 2, 10};
  const std::uint8_t categorical[]{1, 0};
  const std::size_t shape[]{6, 2};
  const std::size_t kept_shape[]{2, 2};
  mlbpgd_design problem{};
  problem.size = sizeof problem;
  problem.table = mlbpgd_dense(table, MLBPGD_DOUBLE, 2, shape);
  problem.runs = 6;
  problem.kept = mlbpgd_dense(kept, MLBPGD_DOUBLE, 2, kept_shape);
  problem.categorical = mlbpgd_dense(categorical, MLBPGD_UINT8, 1, kept_shape);
  problem.model = MLBPGD_REGRESSION_INTERACTIONS;
  std::vector<double> counts(6);
  const mlbpgd_array output = mlbpgd_dense(counts.data(), MLBPGD_DOUBLE, 1, shape);
  mlbpgd_summary summary{};
  summary.size = sizeof summary;
  OwnedSolver solver;
  require_ok(mlbpgd_design_plan(&problem, nullptr, nullptr, 0, solver.address()));
  require_ok(mlbpgd_solve(solver.get(), nullptr, &output, nullptr, nullptr, &summary));
  BOOST_TEST(counts == (std::vector<double>{1, 0, 1, 1, 0, 1}));
  BOOST_TEST(summary.efficiency > 1 - 2e-6);

  problem.model = 4;
  check_refusal(mlbpgd_design_plan(&problem, nullptr, nullptr, 0, solver.address()),
                MLBPGD_INVALID_ARGUMENT, "4 is not a regression model");
}
