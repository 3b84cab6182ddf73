// The corrections on request: each finds its fault, and nothing in a scan without it.
#include "tomography/beamline.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using namespace mlbpgd::testing::beamline;
using boost::test_tools::tolerance;

BOOST_FIXTURE_TEST_SUITE(scan_corrections, Beamline)

BOOST_AUTO_TEST_CASE(those_that_are_not_needed_come_out_near_zero) {
  const Values rays = measure();
  const double plain = error(solve(rays));
  problem.correct = {true, true, true};
  const Slice slice = solve(rays);
  BOOST_TEST(slice.repairs().jitter < 0.05);
  BOOST_TEST(slice.repairs().hardening < 0.015);
  BOOST_TEST(slice.repairs().metal_pixels == 0U);
  BOOST_TEST(error(slice) < 1.05 * plain);
  BOOST_TEST((solve(Values(rays.size())).image == Values(side * side)));
}

BOOST_AUTO_TEST_CASE(shifted_views_are_aligned_by_every_method) {
  const double steady = error(solve(measure()));
  Values rays;
  for (std::size_t view = 0; view < angles.size(); ++view) {
    problem.scan.center =
        (side - 1) / 2.0 + std::sqrt(2) * std::sin(2.3 * static_cast<double>(view));
    const Values row = measure();
    rays.insert(rays.end(), &row[view * side], &row[view * side] + side);
  }
  problem.scan.center.reset();
  BOOST_TEST(error(solve(rays)) > 2 * steady);
  problem.correct.jitter = true;
  for (const ScanMethod method : {ScanMethod::filtered, ScanMethod::multilevel, ScanMethod::fbp}) {
    problem.method = method;
    const Slice slice = solve(rays);
    BOOST_TEST(slice.repairs().jitter == 1, tolerance(0.06));
    BOOST_TEST(error(slice) < (method == ScanMethod::filtered ? 1.2 : 1.9) * steady);
  }
}

BOOST_AUTO_TEST_CASE(a_known_hardening_is_found_beside_a_second_material_and_can_be_reused) {
  constexpr double hardening = 0.25;
  object.discs.push_back({10, -5, 7, 1.5 * density});
  Values rays = measure();
  for (float& ray : rays)
    ray = static_cast<float>((std::sqrt(1 + 4 * hardening * ray) - 1) / (2 * hardening));
  problem.correct.hardening = true;
  const Slice slice = solve(rays);
  BOOST_TEST(slice.repairs().hardening == hardening, tolerance(0.25));
  problem.correct.hardening = false;
  BOOST_TEST(error(solve(rays)) > 2 * error(slice));
  problem.hardening = slice.repairs().hardening;
  BOOST_TEST((solve(rays).image == slice.image));
  problem.hardening = -1;
  BOOST_TEST(std::string(plan(problem).message()).find("hardening is -1") != std::string::npos);
}

BOOST_AUTO_TEST_CASE(pins_that_harden_the_beam_draw_no_streaks) {
  const Values through = Discs{{{-14, 16, 4, 1}, {12, -12, 3, 1}}}.sinogram(problem.scan);
  const Values rays = measure([&](double counts, std::size_t view, std::size_t k) {
    return counts * (0.7 * std::exp(-0.9 * through[view * side + k]) +
                     0.3 * std::exp(-0.15 * through[view * side + k]));
  });
  const auto streaks = [&](const Slice& slice) {
    return object
        .errors(slice.image,
                [](double x, double y) {
                  return std::hypot(x, y) < radius && std::hypot(x + 14, y - 16) > 7 &&
                         std::hypot(x - 12, y + 12) > 6;
                })
        .second;
  };
  const double plain = streaks(solve(rays));
  problem.correct.metal = true;
  const Slice slice = solve(rays);
  BOOST_TEST(streaks(slice) < 0.6 * plain);
  BOOST_TEST((slice.repairs().metal_pixels > 75U && slice.repairs().metal_pixels < 150U));
  BOOST_TEST(slice.image[60 * side + 60] > 10 * density);
}

BOOST_AUTO_TEST_CASE(paganins_filter_divides_a_wave_as_stated) {
  constexpr std::size_t slices = 12;
  constexpr std::size_t width = 32;
  constexpr double length = 2.5;
  for (const std::size_t waves_across : {0, 1, 5}) {
    const double along = 3 * M_PI / width;
    const double across = static_cast<double>(waves_across) * M_PI / slices;
    const auto wave = [&](std::size_t i) {
      const std::size_t slice = i / width / 2;
      return 0.2 * std::cos(along * (static_cast<double>(i % width) + 0.5)) *
             std::cos(across * (static_cast<double>(slice) + 0.5));
    };
    Values rays(slices * 2 * width);
    for (std::size_t i = 0; i < rays.size(); ++i)
      rays[i] = static_cast<float>(-std::log(0.5 + wave(i)));
    BOOST_REQUIRE(retrieve_phase<float>({rays.data(), {slices, 2, width}}, length));
    const double gain = 1 / (1 + length * length * (along * along + across * across));
    double miss = 0;
    for (std::size_t i = 0; i < rays.size(); ++i)
      miss = std::max(miss, std::abs(std::exp(-rays[i]) - 0.5 - gain * wave(i)));
    BOOST_TEST(miss < 0.02 * 0.2 * gain);
  }
  Values row{1, NAN, 1, 1};
  BOOST_REQUIRE(retrieve_phase<float>({row.data(), {1, 4}}, 3));
  BOOST_TEST((std::isnan(row[1]) && std::abs(row[2] - 1) < 1e-5));
  BOOST_TEST(!retrieve_phase<float>({row.data(), {1, 4}}, -1));
  BOOST_TEST(!retrieve_phase<float>({row.data(), {4}}, 1));
}

BOOST_AUTO_TEST_CASE(flats_are_interpolated_between_the_views_at_which_they_were_taken) {
  const Values flats{90, 110, 200, NAN, 600};
  std::vector<std::size_t> before{1, 1, 3, 3, 5};
  const auto integrals = [&](Values& rays) {
    return line_integrals<float>({rays.data(), {6, 1}}, {flats.data(), {5, 1}},
                                 {before.data(), {5}}, {}, {rays.data(), {6, 1}});
  };
  Values rays{100, 125, 175, 300, 500, 600};
  BOOST_REQUIRE(integrals(rays));
  for (const float ray : rays) BOOST_TEST(std::abs(ray) < 1e-6);
  before[2] = 0;
  BOOST_TEST(std::string(integrals(rays).message()).find("must rise") != std::string::npos);
}

BOOST_AUTO_TEST_SUITE_END()
