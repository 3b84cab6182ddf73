// Faults of measured scans: each is borne and counted, and clean scans are left alone.
#include <boost/test/unit_test.hpp>
#include <string>

#include "tomography/beamline.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using namespace mlbpgd::testing::beamline;
using boost::test_tools::tolerance;

BOOST_FIXTURE_TEST_SUITE(scan_repairs, Beamline)

BOOST_AUTO_TEST_CASE(a_clean_scan_is_left_alone_and_its_noise_is_measured) {
  for (const double degrees : {180, 360}) {
    turn(even_angles(120, degrees));
    const Slice slice = solve(measure());
    BOOST_TEST(slice.untouched());
    BOOST_TEST(error(slice) < 0.06);
    BOOST_TEST(slice.summary.work <= 12);
  }
  object.discs = {{3, 2, 20, 0.01}};
  const Noise noise = solve(measure()).summary.noise.value_or(Noise{});
  BOOST_TEST(noise.gain * (0.1 - noise.offset) == std::exp(0.1) / flat, tolerance(0.25));
}

BOOST_AUTO_TEST_CASE(tubes_and_a_wire_about_the_axis_are_no_stripes) {
  object.discs = {{0, 0, 36, density},
                  {0, 0, 33.5, -density},
                  {0, 0, 20, density},
                  {0, 0, 18, -density},
                  {0, 0, 1.5, 3 * density}};
  const Slice slice = solve(measure());
  BOOST_TEST(slice.untouched());
  BOOST_TEST(error(slice) < 0.06);
}

BOOST_AUTO_TEST_CASE(stripes_leave_no_rings) {
  const double clean = error(solve(measure()));
  Values gains(side);
  for (float& gain : gains) gain = std::normal_distribution<float>(1, 0.025F)(random);
  const Values rays =
      measure([&](double counts, std::size_t, std::size_t k) { return counts * gains[k]; });
  const Slice slice = solve(rays);
  BOOST_TEST((slice.repairs().stripe_level > 0.012 && slice.repairs().stripe_level < 0.03));
  BOOST_TEST(error(slice) < 1.35 * clean);
  BOOST_TEST(error_unrepaired(rays) > 1.8 * clean);
}

BOOST_AUTO_TEST_CASE(dead_stuck_and_lone_detectors_are_mended) {
  const double clean = error(solve(measure()));
  const Values rays = measure([](double counts, std::size_t view, std::size_t k) {
    if (k == 30 || (k == 75 && view % 40 < 20)) return 5.0;
    return k >= 56 && k < 59 ? 0.3 * flat : k == 4 ? 1.03 * counts : counts;
  });
  const Slice slice = solve(rays);
  BOOST_TEST(slice.repairs().dead_detectors == 5U);
  BOOST_TEST(slice.repairs().stripe_level > 0);
  BOOST_TEST(error(slice) < 1.3 * clean);
  BOOST_TEST(error_unrepaired(rays) > 5 * clean);
}

BOOST_AUTO_TEST_CASE(a_strong_stripe_passes_neither_for_texture_nor_for_a_tube) {
  Values gains(side);
  for (float& gain : gains) gain = std::normal_distribution<float>(1, 0.015F)(random);
  const auto drifted = [&](double counts, std::size_t, std::size_t k) { return counts * gains[k]; };
  const auto harm = [&](std::size_t detector) {
    const double without = error(solve(measure(drifted)));
    gains[detector] = 0.86F;
    const double with = error(solve(measure(drifted)));
    gains[detector] = 1;
    return with / without;
  };
  BOOST_TEST(harm(35) < 1.15);

  object.discs = {{0, 0, radius, density}, {9, -14, 6, density}};
  gains[side - 1 - 41] = 0.96F;
  BOOST_TEST(harm(41) < 1.15);
}

BOOST_AUTO_TEST_CASE(a_thin_tube_is_kept_where_the_grid_flattens_one_side) {
  object.discs = {{0, 0, 36, density}, {0, 0, 20.1, 2 * density}, {0, 0, 19.5, -2 * density}};
  for (const double shift : {0.1, 0.2, 0.3, 0.4}) {
    problem.scan.center = (side - 1) / 2.0 + shift;
    BOOST_TEST(solve(measure()).repairs().stripe_level == 0);
  }
}

BOOST_AUTO_TEST_CASE(zingers_are_left_out) {
  const double clean = error(solve(measure()));
  std::size_t hits = 0;
  const Slice slice = solve(measure([&](double counts, std::size_t view, std::size_t k) {
    const bool hit = (view * side + k) % 331 == 100 && k > 15 && k < side - 15;
    hits += hit ? 1 : 0;
    return hit ? 1.7 * counts : counts;
  }));
  BOOST_TEST((slice.repairs().zingers <= hits && slice.repairs().zingers > 9 * hits / 10));
  BOOST_TEST(error(slice) < 1.12 * clean);
}

BOOST_AUTO_TEST_CASE(so_are_wide_ones_even_in_neighbouring_views) {
  const double clean = error(solve(measure()));
  const Values rays = measure([](double counts, std::size_t view, std::size_t k) {
    const std::size_t middle = 20 + view / 12 * 6;
    const double away = static_cast<double>(k) - static_cast<double>(middle);
    return counts + (view % 12 == 5 || view % 24 == 6 ? flat * std::exp(-away * away / 3) : 0);
  });
  BOOST_TEST(error(solve(rays)) < 1.1 * clean);
  BOOST_TEST(error_unrepaired(rays) > 2 * clean);
}

BOOST_AUTO_TEST_CASE(few_counts_go_to_the_multilevel_solver_with_or_without_repairs) {
  BOOST_TEST((solve(measure()).summary.method == ScanMethod::filtered));
  photons = 40;
  const Values rays = measure();
  const Slice slice = solve(rays);
  BOOST_TEST((slice.summary.method == ScanMethod::multilevel));
  const auto in_air = [](double x, double y) { return std::hypot(x, y) > radius + 3; };
  BOOST_TEST(object.errors(slice.image, in_air).second < 0.03 * density);
  options.repair = Repair::none;
  BOOST_TEST((solve(rays).summary.method == ScanMethod::multilevel));
  problem.method = ScanMethod::filtered;
  BOOST_TEST(error(solve(rays)) > error(slice));
}

BOOST_AUTO_TEST_CASE(the_middle_of_a_thick_sample_and_the_mass_of_a_grain_are_right) {
  problem.method = ScanMethod::filtered;
  object.discs = {{0, 0, 42, 0.02}, {0, 0, 18, 0.18}};
  const Slice thick = solve(measure());
  BOOST_TEST(thick.repairs().starved_rays > 0U);
  const auto in_middle = [](double x, double y) { return std::hypot(x, y) < 10; };
  BOOST_TEST(std::abs(object.errors(thick.image, in_middle).first) < 0.06 * 0.2);

  const Discs matrix{{{0, 0, radius, density}}};
  for (const double excess : {0.3 * density, 50 * density}) {
    object = matrix;
    object.discs.push_back({14.5, 6.5, 1.2, excess});
    random.seed(5);
    Values added = solve(measure()).image;
    const auto near = [](double x, double y) { return std::hypot(x - 14.5, y - 6.5) < 4.3; };
    const double mass = matrix.errors(added, near).first * 61;  // pixels
    BOOST_TEST(mass == excess * M_PI * 1.44, tolerance(excess > density ? 0.06 : 0.25));
  }
}

BOOST_AUTO_TEST_CASE(a_drifting_beam_is_followed) {
  const double clean = error(solve(measure()));
  const Slice slice = solve(measure([](double counts, std::size_t view, std::size_t) {
    return counts * (1.15 - 0.002 * static_cast<double>(view));
  }));
  BOOST_TEST(slice.repairs().beam_drift == std::log(1.15), tolerance(0.15));
  BOOST_TEST(error(slice) < 1.06 * clean);
}

BOOST_AUTO_TEST_CASE(metal_pins_stay_and_do_not_streak) {
  const Discs stone = object;
  object.discs.push_back({-14, 16, 4, 70 * density});
  object.discs.push_back({12, -12, 4, 70 * density});
  const Values rays = measure([&](double counts, std::size_t, std::size_t) {
    return counts + std::normal_distribution<double>(0, 2)(random);
  });
  const auto streaks = [&](const Slice& slice) {
    return stone
               .errors(slice.image,
                       [](double x, double y) {
                         return std::hypot(x, y) < radius && std::hypot(x + 14, y - 16) > 8 &&
                                std::hypot(x - 12, y + 12) > 8;
                       })
               .second /
           density;
  };
  const Slice slice = solve(rays);
  BOOST_TEST(slice.repairs().starved_rays > 0U);
  BOOST_TEST(streaks(slice) < 0.15);
  BOOST_TEST(slice.image[60 * side + 60] > 20 * density);
  problem.from_counts = false;
  BOOST_TEST(streaks(solve(rays)) > 0.5);
}

BOOST_AUTO_TEST_CASE(a_local_scan_has_a_level_image_and_an_axis) {
  for (const double reach : {1.4, 2.5}) {
    object = Discs::stone(reach * side / 2, static_cast<std::size_t>(60 * reach * reach),
                          density / reach);
    problem.scan.center = 49.2;
    const Values rays = measure();
    const Slice slice = solve(rays);
    const auto [bias, deviation] =
        object.errors(slice.image, [](double x, double y) { return std::hypot(x, y) < 40; });
    BOOST_TEST((slice.repairs().outside_matter && !slice.repairs().signed_image));
    BOOST_TEST(std::abs(bias) * reach / density < 0.2);
    BOOST_TEST(deviation * reach / density < 0.08);
    BOOST_TEST(
        std::abs(*find_center<float>(scan_of(angles, side), {rays.data(), {angles.size(), side}}) -
                 49.2) < 0.5);
  }
}

BOOST_AUTO_TEST_CASE(a_faint_sample_shows_within_a_dense_cell) {
  const Discs sample{{{-4, -8, 26, 2e-3}, {-12, 2, 8, -2e-3}}};
  object = sample;
  object.discs.push_back({0, 0, 90, 0.02});
  object.discs.push_back({0, 0, 80, -0.02});
  const Slice slice = solve(measure());
  BOOST_TEST(slice.repairs().signed_image);
  BOOST_TEST(
      sample.errors(slice.image, [](double x, double y) { return std::hypot(x, y) < 40; }).second <
      3e-4);
}

BOOST_AUTO_TEST_CASE(signed_data_is_smoothed_and_not_clipped_unless_the_bounds_are_firm) {
  object.discs = {{-15, 5, 14, 0.01}, {16, -4, 12, -0.012}};
  const Values rays = measure();
  const Slice slice = solve(rays);
  BOOST_TEST(slice.repairs().signed_image);
  BOOST_TEST(error(slice) < 0.02);
  problem.firm_bounds = true;
  const Values firm = solve(rays).image;
  BOOST_TEST(*std::min_element(firm.begin(), firm.end()) == 0);
  problem.lower = -HUGE_VAL;
  options.repair = Repair::none;
  BOOST_TEST(error(solve(rays)) < 0.02);
}

BOOST_AUTO_TEST_CASE(the_slab_of_a_tilt_series_does_not_hide_what_is_in_it) {
  std::vector<double> tilts = even_angles(61, 122);
  for (double& tilt : tilts) tilt -= M_PI / 3;
  turn(tilts);
  object.discs.clear();
  for (int i = -20; i <= 20; ++i)
    object.discs.push_back({6.0 * i, 9 * std::sin(2.4 * i), 3, i % 2 == 0 ? 0.01 : -0.01});
  const Slice slice = solve(measure([&](double counts, std::size_t view, std::size_t) {
    return counts * std::exp(-0.5 / std::cos(angles[view]));
  }));
  const auto in_slab = [](double x, double y) { return std::abs(x) < 36 && std::abs(y) < 14; };
  BOOST_TEST(object.errors(slice.image, in_slab).second <
             0.55 * object.errors(Values(side * side), in_slab).second);
}

BOOST_AUTO_TEST_CASE(an_axis_near_one_end_doubles_the_field_of_view) {
  turn(even_angles(180, 360));
  problem.scan.detectors = 54;
  problem.scan.center = 8.3;
  for (const bool fan : {false, true}) {
    if (fan) problem.scan.fan = FanBeam{300, 0};
    problem.shape = field_of_view(problem.scan);
    BOOST_TEST(problem.shape[0] == (fan ? 89U : 90U));
    for (const ScanMethod method : {ScanMethod::iterative, ScanMethod::fbp}) {
      problem.method = method;
      BOOST_TEST(error(solve(measure())) < (method == ScanMethod::fbp ? 0.11 : 0.08));
    }
  }
}

BOOST_AUTO_TEST_CASE(a_fan_that_turned_the_other_way_and_raw_counts_are_named) {
  turn(even_angles(120, 360));
  problem.scan.fan = FanBeam{200, 0};
  Values rays = measure();
  BOOST_TEST(solve(rays).warning == "");
  turn(even_angles(120, -360));
  BOOST_TEST(solve(rays).warning.find("clockwise") != std::string::npos);
  for (float& ray : rays) ray = static_cast<float>(flat * std::exp(-ray));
  BOOST_TEST(solve(rays).warning.find("raw counts") != std::string::npos);
}

BOOST_AUTO_TEST_CASE(every_repair_has_the_same_bits_on_any_threads) {
  object.discs.push_back({12, -12, 4, 70 * density});
  const Values rays = measure([](double counts, std::size_t, std::size_t k) {
    return k == 20 ? 0 : counts * (1 + 0.03 * std::sin(k * k));
  });
  options.threads = 1;
  const Values alone = solve(rays).image;
  options.threads = 3;
  BOOST_TEST((solve(rays).image == alone));
}

BOOST_AUTO_TEST_SUITE_END()
