#include "mlbpgd/scan.hpp"

#include <boost/test/unit_test.hpp>
#include <string>

#include "support/allocations.hpp"
#include "support/ellipses.hpp"

namespace mlbpgd::testing {
namespace {

constexpr std::size_t detectors = 160;

struct Trial {
  std::vector<double> angles;
  double center = 86.3;
  double radius = 60;
  std::optional<FanBeam> fan = {};
  double noise = 0.01;

  Result<double> estimate(bool with_gaps = false) const {
    Scan scan = scan_of(angles, detectors);
    scan.center = center;
    scan.fan = fan;
    auto rays = with_noise(Ellipses(radius).sinogram<float>(scan), noise);
    for (std::size_t i = 0; with_gaps && i < rays.size(); ++i) {
      if (i < detectors || i % detectors == 70 || i % 37 == 0) rays[i] = NAN;
    }
    scan.center.reset();
    return find_center<float>(scan, {rays.data(), {angles.size(), detectors}});
  }

  double error(bool with_gaps = false) const {
    const Result<double> found = estimate(with_gaps);
    BOOST_TEST_REQUIRE(static_cast<bool>(found), found.message());
    return std::abs(*found - center);
  }
};

}  // namespace

BOOST_AUTO_TEST_SUITE(scan)

BOOST_AUTO_TEST_CASE(counts_become_line_integrals) {
  const std::vector<float> flat{110, 210, 5, 50, 110, 190, 5, NAN};
  const std::vector<float> dark{10, 0, 10, 10};
  std::vector<float> values{60, 200, 20, 50, 10, 400, 20, 20};
  const View<float> rays(values.data(), {2, 4});
  const auto unlit = line_integrals<float>(rays, {flat.data(), {2, 4}}, {dark.data(), {4}}, rays);
  BOOST_TEST(*unlit == 3U);
  const auto tolerance = boost::test_tools::tolerance(1e-6F);
  BOOST_TEST(rays(0, 0) == std::log(2.0F), tolerance);
  BOOST_TEST(rays(0, 1) == 0);
  BOOST_TEST(rays(1, 1) == -std::log(2.0F), tolerance);
  BOOST_TEST(rays(1, 3) == std::log(4.0F), tolerance);
  BOOST_TEST((std::isnan(rays(0, 2)) && std::isnan(rays(1, 2)) && std::isnan(rays(1, 0))));

  const auto refused = line_integrals<float>(rays, {flat.data(), {4, 2}}, {}, rays);
  BOOST_TEST(refused.message() == "the flat field is 4x2, but the scan has 4 detectors");
}

BOOST_AUTO_TEST_CASE(the_field_of_view_follows_the_magnification) {
  const auto angles = even_angles(4);
  Scan scan = scan_of(angles, 100);
  BOOST_TEST((field_of_view(scan) == Shape{100, 100}));
  scan.pixel_size = 0.5;
  scan.fan = FanBeam{60, 60};  // the outer rays pass at 60 · 5/13
  BOOST_TEST((field_of_view(scan) == Shape{92, 92}));
}

BOOST_AUTO_TEST_CASE(the_center_is_found_over_half_and_whole_turns) {
  for (const double center : {66.0, 79.5, 86.3, 93.8}) {
    BOOST_TEST_INFO_SCOPE("center " << center);
    BOOST_TEST((Trial{even_angles(30), center}.error() < 0.3));
    BOOST_TEST((Trial{even_angles(180), center}.error() < 0.2));
    BOOST_TEST((Trial{even_angles(181, 181), center}.error() < 0.2));
    BOOST_TEST((Trial{even_angles(45, 360), center}.error() < 0.1));
    BOOST_TEST((Trial{even_angles(120, -360), center}.error() < 0.1));
    BOOST_TEST((Trial{even_angles(120, 360), center, 50, FanBeam{200, 40}}.error() < 0.1));
    BOOST_TEST((Trial{even_angles(180), center, 50, FanBeam{200, 40}}.error() < 0.3));
    BOOST_TEST((Trial{even_angles(120, 120), center}.error() < 0.5));
  }
}

BOOST_AUTO_TEST_CASE(the_center_is_found_in_awkward_scans) {
  BOOST_TEST((Trial{even_angles(90, 90 * 137.508)}.error() < 0.1));
  BOOST_TEST((Trial{even_angles(180)}.error(true) < 0.3));
  BOOST_TEST((Trial{even_angles(180), 86.3, 120}.error() < 0.4));
  BOOST_TEST((Trial{even_angles(180, 360), 17.4, 120}.error() < 0.2));
  BOOST_TEST((Trial{even_angles(180), 86.3, 12}.error() < 0.2));
}

BOOST_AUTO_TEST_CASE(a_center_that_cannot_be_known_is_refused) {
  const auto says = [](const Result<double>& result, const char* words) {
    return !result && std::string(result.message()).find(words) != std::string::npos;
  };
  BOOST_TEST(says(Trial{even_angles(90, 90), 86.3, 120}.estimate(), "field of view"));
  BOOST_TEST(says(Trial{even_angles(20, 20)}.estimate(), "19 degrees"));
  BOOST_TEST(says(Trial{even_angles(1)}.estimate(), "1 usable views"));
  BOOST_TEST(says(Trial{even_angles(90), 86.3, 60, {}, 100}.estimate(), "empty"));
}

BOOST_AUTO_TEST_CASE(the_center_search_can_use_the_callers_memory) {
  const auto angles = even_angles(60);
  const Scan scan = scan_of(angles, detectors);
  const auto rays = Ellipses(60).sinogram<float>(scan);
  std::vector<char> memory(find_center_workspace_bytes(scan), 0x7f);
  double center = 0;
  BOOST_TEST(allocations_in([&] {
               center = *find_center<float>(scan, {rays.data(), {60, detectors}},
                                            {memory.data(), memory.size()});
             }) == 0U);
  BOOST_TEST(std::abs(center - 79.5) < 0.1);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace mlbpgd::testing
