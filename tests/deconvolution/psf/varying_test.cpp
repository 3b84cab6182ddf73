// PSFs that span a stack, vary across it, or are read from its spectrum.
#include "mlbpgd/psf.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

Array<float> computed_for(const Optics& optics, const Shape& shape = {}) {
  Array<float> psf(shape.rank() > 0 ? shape : *psf_shape(optics));
  BOOST_REQUIRE(compute_psf(optics, psf.view()));
  return psf;
}

double plane_light(const Array<float>& psf, std::size_t plane) {
  return slice_sum(psf.view(), 0, plane);
}

/// The stars' width doubles from the first column to the last, and every tenth is a galaxy.
Array<float> widening_sky(double growth, double empty_from = HUGE_VAL) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> jitter(-3, 3);
  Array<float> sky({200, 360}, 100);
  int count = 0;
  for_positions({{}, {1, 6, 11}}, [&](const Index& k) {
    const double row = 20 + 32 * static_cast<double>(k[1]) + jitter(random);
    const double column = 20 + 32 * static_cast<double>(k[2]) + jitter(random);
    const double fwhm = 2.5 * (1 + growth * column / 360) * (++count % 10 == 0 ? 1.5 : 1);
    if (row < empty_from) add_star(sky, row, column, 1e5, fwhm);
  });
  return photon_counts(sky, 1);
}

/// Discs of all sizes, one upon another, as the things in a photograph are.
Array<float> dead_leaves(const Shape& shape, unsigned seed, double brightness) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> unit;
  Array<float> scene(shape, static_cast<float>(brightness / 2));
  for (int leaf = 1; leaf < 400; ++leaf) {
    const double radius = 60 / std::sqrt(leaf);
    const PerAxis centre{0, unit(random) * static_cast<double>(shape[0]),
                         unit(random) * static_cast<double>(shape[1])};
    const auto level = static_cast<float>(brightness * (0.1 + unit(random)));
    for_elements(as_volume(scene.view()), [&](const Index& at, float& value) {
      const double down = static_cast<double>(at[1]) - centre[1];
      const double across = static_cast<double>(at[2]) - centre[2];
      if (down * down + across * across < radius * radius) value = level;
    });
  }
  return scene;
}

Array<float> photographed(const Array<float>& scene, double down, double across) {
  return photon_counts(
      convolved(convolved(scene, gaussian<float>({33, 1}, down)), gaussian<float>({1, 33}, across)),
      1);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(varying_psfs)

// Light is conserved, so every plane of a whole cone holds the same.
BOOST_AUTO_TEST_CASE(a_widefield_psf_spans_its_stack_and_loses_no_light) {
  Optics optics{1.2, 460, 1.333, {500, 500, 500}};
  optics.stack = {20, 96, 96};
  const Array<float> psf = computed_for(optics);
  BOOST_TEST(psf.shape[0] == 39U);
  BOOST_TEST(plane_light(psf, 0) == plane_light(psf, 19), tolerance(0.02));
  BOOST_TEST(plan(Deconvolution<float>(optics.stack, psf.view()))->warning() == std::string());
  const Array<float> narrow = computed_for(optics, {39, 41, 41});
  BOOST_TEST(mentions(plan(Deconvolution<float>(optics.stack, narrow.view()))->warning(),
                      "spans the stack"));
  optics.voxel = {200, 65, 65};
  optics.stack = {100, 512, 512};
  BOOST_TEST((*psf_shape(optics) == Shape{199, 513, 513}));
}

BOOST_AUTO_TEST_CASE(a_light_sheet_weighs_the_planes_of_its_detection) {
  Optics optics{0.8, 520, 1.333, {500, 160, 160}};
  const Array<float> detection = computed_for(optics, {13, 41, 41});
  optics.sheet = 2000;
  const Array<float> lit = computed_for(optics, detection.shape);
  const auto share = [&](std::size_t plane) {
    return double{lit.view()(plane, 22, 19)} / detection.view()(plane, 22, 19);
  };
  BOOST_TEST(share(4) / share(6) == 0.5, tolerance(1e-4));
  BOOST_TEST(share(10) / share(6) == 0.0625, tolerance(1e-4));
  BOOST_TEST((*psf_shape(optics))[0] == 13U);
  optics.excitation = 488;
  BOOST_TEST(mentions(psf_shape(optics).message(), "light sheet"));
}

// Near the axis, the focus goes deeper than its drive by the ratio of the indices.
BOOST_AUTO_TEST_CASE(each_layer_of_a_grid_has_the_psf_of_its_depth) {
  Optics optics{0.3, 520, 1, {4000, 300, 300}, 1.5, 1e5};
  Optics single = optics;
  optics.grid = {2, 1, 2};
  BOOST_TEST(mentions(psf_shape(optics).message(), "stack"));
  optics.stack = {400, 16, 16};
  const Shape each{21, 15, 15};
  const Array<float> psfs = computed_for(optics, {4 * each[0], 15, 15});
  for (std::size_t cell = 0; cell < 4; ++cell) {
    single.depth = 1e5 + 1.5 * 4000 * (cell < 2 ? 99.5 : 299.5);
    const Array<float> own = cropped(psfs, {cell * each[0]}, each);
    BOOST_TEST(relative_error(own, computed_for(single, each)) < 0.02);
    single.depth *= 0.8;
    BOOST_TEST(relative_error(own, computed_for(single, each)) > 0.03);
  }
}

BOOST_AUTO_TEST_CASE(each_cell_gets_the_psf_at_its_centre_and_empty_ones_borrow) {
  for (const double empty_from : {HUGE_VAL, 100.0}) {
    const Array<float> sky = widening_sky(1, empty_from);
    Array<float> psfs({6 * std::size_t{25}, 25});
    const auto summary = measure_psf(sky.view(), Shape{2, 3}, psfs.view());
    BOOST_REQUIRE_MESSAGE(summary, summary.message());
    BOOST_TEST(summary->extended >= 3U);
    for (std::size_t cell = 0; cell < 6; ++cell) {
      const double fwhm = 2.5 * (1 + (static_cast<double>(cell % 3) + 0.5) / 3);
      BOOST_TEST(
          relative_error(cropped(psfs, {25 * cell}, {25, 25}), normalised(moffat(fwhm))) < 0.06,
          "cell " << cell << ", empty from " << empty_from);
    }
  }
}

BOOST_AUTO_TEST_CASE(the_summary_tells_how_much_the_points_vary) {
  Array<float> psf({25, 25});
  const std::array skies{widening_sky(1), widening_sky(0)};
  // From column 20 to column 340.
  BOOST_TEST(measure_psf(skies[0].view(), psf.view())->variation == 0.84, tolerance(0.15));
  BOOST_TEST(measure_psf(skies[1].view(), psf.view())->variation < 0.05);
  BOOST_TEST(mentions(measure_psf(skies[0].view(), Shape{2, 2}, psf.view()).message(), "4 PSFs"));
}

BOOST_AUTO_TEST_CASE(a_gaussian_is_found_on_each_axis_within_its_error) {
  const Array<float> scene = dead_leaves({240, 256}, 1, 3000);
  for (const auto& [down, across] : {std::pair{1.2, 1.2}, {3.5, 3.5}, {1.2, 3.0}}) {
    BOOST_TEST_INFO_SCOPE(down << " by " << across);
    const Array<float> image = photographed(scene, down, across);
    const auto found = measure_gaussian(image.view());
    BOOST_REQUIRE_MESSAGE(found, found.message());
    for (const auto& [axis, sigma] : {std::pair{0, down}, {1, across}}) {
      BOOST_TEST(found->sigma[axis] == sigma, tolerance(0.15));
      BOOST_TEST(std::abs(found->sigma[axis] - sigma) < 2 * found->sigma_error[axis]);
    }
  }
}

BOOST_AUTO_TEST_CASE(an_image_that_cannot_tell_says_so) {
  for (const Array<float>& image : {photon_counts(Array<float>({200, 200}, 100), 1),
                                    Array<float>({99, 99}, 7), uniform<float>({9, 9}, 1)}) {
    BOOST_TEST(mentions(measure_gaussian(image.view()).message(), "cannot tell"));
  }
  const Array<float> thin = photographed(dead_leaves({4 * std::size_t{100}, 120}, 2, 3000), 2, 2);
  const auto found = measure_gaussian(View<const float>(thin.data(), {4, 100, 120}));
  BOOST_REQUIRE(found);
  BOOST_TEST((found->sigma[0] == 0 && std::isinf(found->sigma_error[0]) && found->sigma[2] > 1.5));
}

BOOST_AUTO_TEST_SUITE_END()
