// Filtered back-projection, the ramp-filtered misfit, and the solver that starts from one to
// minimise the other.
#include <boost/test/unit_test.hpp>
#include <numeric>

#include "mlbpgd/tomography.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "support/arrays.hpp"
#include "support/ellipses.hpp"
#include "tomography/filtered/ramp_fit.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

using Values = std::vector<float>;

Values reconstruct(const Tomography<float>& problem, const Values& rays,
                   const Options& options = {}) {
  auto solver = plan(problem, options);
  BOOST_TEST_REQUIRE(static_cast<bool>(solver), solver.message());
  Values image(problem.shape.size(), NAN);
  BOOST_REQUIRE(solver->solve({rays.data(), {problem.scan.angles.size(), problem.scan.detectors}},
                              {image.data(), problem.shape}));
  return image;
}

double fbp_error(const Shape& shape, const Scan& scan, double radius) {
  Tomography<float> problem(shape, scan);
  problem.method = ScanMethod::fbp;
  const Ellipses phantom(radius);
  return relative_distance(reconstruct(problem, phantom.sinogram<float>(scan)),
                           phantom.image(shape, scan.pixel_size));
}

double dot(const Values& a, const Values& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(filtered)

BOOST_AUTO_TEST_CASE(back_projection_inverts_parallel_beams) {
  for (const auto& angles : {even_angles(150), even_angles(151, 181.2), even_angles(200, 270),
                             even_angles(300, -360), even_angles(233, 233 * 111.246)}) {
    Scan scan = scan_of(angles, 100);
    scan.center = 52.3;
    BOOST_TEST(fbp_error({96, 101}, scan, 44) < 0.06);
    for (const double pixel : {0.2, 0.9}) {
      scan.detector_spacing = 0.4;
      scan.pixel_size = pixel;
      const auto side = static_cast<std::size_t>(38 / pixel);
      BOOST_TEST(fbp_error({side, side}, scan, 17) < 0.1);
    }
  }
}

BOOST_AUTO_TEST_CASE(back_projection_inverts_whole_and_short_scans_of_a_fan) {
  for (const double degrees : {360, 230}) {
    const auto angles = even_angles(300, degrees);
    Scan scan = scan_of(angles, 160);
    scan.fan = FanBeam{140, 70};
    scan.center = 82.4;
    BOOST_TEST(fbp_error({95, 95}, scan, 44) < 0.06);
  }
}

BOOST_AUTO_TEST_CASE(the_misfit_is_a_symmetric_positive_form_blind_to_masked_rays) {
  constexpr std::size_t views = 7;
  constexpr std::size_t detectors = 21;
  const auto angles = even_angles(views, 150);
  const ScanGrid grid = ScanGrid::centred(20, 20, detectors);
  Team team;
  std::optional<ViewTable> table;
  std::optional<RayTrust<float>> trust;
  std::optional<RampFit<float>> fit;
  const auto carve = [&](Arena& arena) {
    table.emplace(views, arena);
    trust.emplace(views, detectors, team, arena);
    fit.emplace(grid, *table, *trust, team, arena);
  };
  auto memory = memory_for(carve);
  Arena arena(memory.data());
  carve(arena);
  table->prepare({angles.data(), {views}});
  BOOST_REQUIRE(fit->prepare());
  Values rays = uniform<float>({views * detectors}, 1, 0, 3).values;
  for (const std::size_t masked : {0, 1, 30, 32, 33, 62}) rays[masked] = NAN;
  std::fill_n(&rays[4 * detectors], detectors, NAN);
  Values bridged = rays;
  BOOST_TEST(trust->assess(0, {grid, table->views(), bridged.data()}, 0.3) > 0U);
  const Values ring_weights = uniform<float>({detectors}, 2, 0.01, 1).values;

  const auto weighed = [&](Values r, const Values& other) {
    const Values given = r;
    const auto products = fit->weigh(0, ring_weights.data(), r.data(), other.data());
    BOOST_TEST(products.own == dot(given, r), tolerance(1e-4));
    BOOST_TEST(products.with_other == dot(given, other), tolerance(1e-6));
    BOOST_TEST(products.own > 0);
    return r;
  };
  Values u = uniform<float>({rays.size()}, 3, -1, 1).values;
  const Values v = uniform<float>({rays.size()}, 4, 0, 1).values;
  const Values of_u = weighed(u, v);
  BOOST_TEST(dot(of_u, v) == dot(u, weighed(v, u)), tolerance(1e-4));
  for (std::size_t i = 0; i < u.size(); ++i) u[i] += std::isnan(rays[i]) ? 100 : 0;
  BOOST_TEST(relative_distance(weighed(u, v), of_u) < 1e-6);
}

BOOST_AUTO_TEST_CASE(distant_starts_lead_to_one_minimum) {
  const auto angles = even_angles(30);
  Tomography<float> problem({40, 40}, scan_of(angles, 60));
  const Values rays = with_noise(Ellipses(19).sinogram<float>(problem.scan), 0.02);
  Options options;
  options.iterations = 200;
  options.tolerance = 0;
  const Values usual = reconstruct(problem, rays, options);
  options.start = 5;
  BOOST_TEST(relative_distance(reconstruct(problem, rays, options), usual) < 0.01);
}

BOOST_AUTO_TEST_CASE(a_scan_large_enough_for_gridding_beats_back_projection) {
  const auto angles = even_angles(320);
  Tomography<float> problem({256, 256}, scan_of(angles, 260));
  const Ellipses phantom(120);
  const Values rays = with_noise(phantom.sinogram<float>(problem.scan), 0.01);
  const auto truth = phantom.image(problem.shape);
  const double iterated = relative_distance(reconstruct(problem, rays), truth);
  problem.method = ScanMethod::fbp;
  BOOST_TEST(iterated < 0.035);
  BOOST_TEST(iterated < relative_distance(reconstruct(problem, rays), truth) / 3);
}

BOOST_AUTO_TEST_SUITE_END()
