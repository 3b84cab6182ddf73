#include <boost/test/unit_test.hpp>

#include "mlbpgd/model.hpp"
#include "support/balls.hpp"

namespace mlbpgd::testing {
namespace {

BOOST_AUTO_TEST_CASE(a_cone_beam_is_a_node_with_levels) {
  const std::vector<double> angles = orbit(24);
  ConeScan cone = cone_of(angles, 32, 36);
  cone.tilt = degree;
  const Shape shape{32, 32, 32};
  Fit fit(project(unknown<float>(shape), cone));
  fit.loss = Loss::squares;
  Options options;
  options.levels = 2;
  options.iterations = 15;
  const Status adjoint = check_adjoint(fit, options);
  BOOST_REQUIRE_MESSAGE(adjoint, adjoint.message());
  auto solver = plan(fit, options);
  BOOST_REQUIRE_MESSAGE(solver, solver.message());
  BOOST_TEST(solver->levels().count == 2U);
  Array<float> volume(shape);
  BOOST_REQUIRE(solver->solve(shadows_of(some_balls, cone, 0.1).view(), volume.view()));
  BOOST_TEST(relative_error(volume, voxels_of(some_balls, shape)) < 0.2);
}

}  // namespace
}  // namespace mlbpgd::testing
