// What the default penalty makes of plateaus, edges and stars, and what steers it.
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

/// The root of the summed squares of the differences along the rows.
double roughness(const Array<float>& image) {
  double squares = 0;
  for (std::size_t i = 1; i < image.values.size(); ++i) {
    if (i % image.shape[1] > 0) squares += std::pow(image.values[i] - image.values[i - 1], 2);
  }
  return std::sqrt(squares);
}

struct Photograph {
  Array<float> truth = make_scene<float>(Scene::patches, {90, 96}, 400, 7);
  Array<float> psf = gaussian<float>({11, 11}, 1.6);
  Array<float> counts = photon_counts(convolved(truth, psf), 1);
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(smoothing, Photograph)

BOOST_AUTO_TEST_CASE(a_plateau_comes_out_flat_with_a_sharp_edge) {
  detail::for_elements(detail::as_volume(truth.view()), [](const Index& at, float& value) {
    value = at[1] >= 15 && at[1] < 75 && at[2] >= 30 && at[2] < 80 ? 700 : 40;
  });
  counts = photon_counts(convolved(truth, psf), 1);
  const Array<float> image = restore(counts, psf).image;
  const auto error_in = [&](const Array<float>& array, const Index& origin, const Shape& shape) {
    return relative_error(cropped(array, origin, shape), cropped(truth, origin, shape));
  };
  BOOST_TEST(error_in(image, {20, 35}, {50, 40}) < 0.5 * error_in(counts, {20, 35}, {50, 40}));
  BOOST_TEST(error_in(image, {20, 26}, {50, 8}) < 0.75 * error_in(counts, {20, 26}, {50, 8}));
}

BOOST_AUTO_TEST_CASE(bright_stars_keep_their_flux_and_dig_no_holes) {
  for (const double flux : {2e4, 2e6}) {
    for (const double fwhm : {2.5, 4.0}) {
      BOOST_TEST_INFO_SCOPE("flux " << flux << ", width " << fwhm);
      Array<float> field({72, 72}, 150);
      add_star(field, 35.4, 36.3, flux, fwhm);
      const Array<float> image = restore(photon_counts(field, 1), moffat(fwhm)).image;
      double sum = 0;
      for_disc(image, 35.4, 36.3, 5, [&](float value) { sum += value - 150; });
      BOOST_TEST(sum == flux, tolerance(0.05));
      BOOST_TEST(*std::min_element(image.values.begin(), image.values.end()) > 90);
    }
  }
}

BOOST_AUTO_TEST_CASE(a_glaring_star_leaves_the_far_sky_as_it_would_be) {
  Array<float> field({150, 150}, 150);
  const Array<float> empty = photon_counts(field, 1);
  add_star(field, 35.4, 36.3, 5e6, 2.5);
  field = photon_counts(field, 1);
  const auto grain_in = [](const Array<float>& image) {
    return relative_error(cropped(image, {80, 0}, {70, 150}), Array<float>({70, 150}, 150));
  };
  BOOST_TEST(grain_in(restore(field, moffat(2.5)).image) <
             1.15 * grain_in(restore(empty, moffat(2.5)).image));
}

BOOST_AUTO_TEST_CASE(faint_stars_on_a_smooth_sky_are_sharpened) {
  Array<float> field({100, 100}, 200);
  const std::array<double, 3> places{20, 50, 80};
  for (const double row : places) {
    for (const double column : places) add_star(field, row, column, 1200, 3.2);
  }
  field = photon_counts(field, 1);
  const auto height_in = [&](const Array<float>& image) {
    double sum = 0;
    for (const double row : places) {
      for (const double column : places)
        for_disc(image, row, column, 1.5, [&](float value) { sum += value - 200; });
    }
    return sum;
  };
  BOOST_TEST(height_in(restore(field, moffat(3.2)).image) > 1.3 * height_in(field));
}

BOOST_AUTO_TEST_CASE(the_noise_is_reported_and_the_scene_does_not_change_the_weight) {
  auto solver = plan(Deconvolution<float>{truth.shape, psf.view()});
  const Summary solved = restore(counts, psf).summary;
  const Summary examined = solver->examine(counts.view());
  BOOST_TEST(solved.noise.value_or(Noise{}).gain == 1, tolerance(0.15));
  BOOST_TEST((examined.smoothing == solved.smoothing && examined.work == 0));
  BOOST_TEST(solved.work < 60);
  const Array<float> dim = photon_counts(scaled(convolved(truth, psf), 0.05F), 1);
  BOOST_TEST((solver->examine(dim.view()).smoothing == solved.smoothing));
  BOOST_TEST(mentions(solver->examine(psf.view()).message(), "11x11; 90x96 expected"));
  BOOST_TEST(!restore(counts, psf, fixed(0, 1)).summary.noise);
}

BOOST_AUTO_TEST_CASE(a_cameras_offset_hardly_changes_the_image) {
  const double plain = relative_error(restore(counts, psf).image, truth);
  const Array<float> raised = restore(scaled(counts, 1, 2000), psf).image;
  BOOST_TEST(decibels_gained(relative_error(scaled(raised, 1, -2000), truth), plain) > -0.4);
}

BOOST_AUTO_TEST_CASE(sharpness_shifts_the_reported_weight) {
  const auto plain = restore(counts, psf);
  for (const double sharpness : {-1, 1}) {
    Options options;
    options.sharpness = sharpness;
    const auto shifted = restore(counts, psf, options);
    BOOST_TEST(sharpness * (roughness(shifted.image) / roughness(plain.image) - 1) > 0.03);
    options.smoothing = shifted.summary.smoothing;
    BOOST_TEST((restore(counts, psf, options).image.values == shifted.image.values));
  }
  Options absurd;
  absurd.sharpness = NAN;
  BOOST_TEST(
      mentions(plan(Deconvolution<float>{truth.shape, psf.view()}, absurd).message(), "sharpness"));
}

BOOST_AUTO_TEST_CASE(planes_that_lie_far_apart_are_not_smoothed_together) {
  const auto specimen = make_scene<float>(Scene::patches, {60, 40, 40}, 40, 2);
  truth = Array<float>({12, 40, 40});
  for (std::size_t plane = 0; plane < 12; ++plane) {
    std::copy_n(&specimen.view()(5 * plane), 1600, &truth.view()(plane));
  }
  psf = gaussian<float>({1, 7, 7}, 1.3);
  counts = photon_counts(convolved(truth, psf), 1);
  Deconvolution<float> stack{truth.shape, psf.view()};
  const Array<float> as_cubes = restore(stack, counts).image;
  stack.pixel_size = {500, 100, 100};
  const Array<float> told = restore(stack, counts).image;
  BOOST_TEST(decibels_gained(relative_error(told, truth), relative_error(as_cubes, truth)) > 0.2);
}

BOOST_AUTO_TEST_CASE(a_line_is_restored_too) {
  truth = make_scene<float>(Scene::patches, {6000}, 500);
  psf = gaussian<float>({17}, 2);
  counts = photon_counts(convolved(truth, psf), 1);
  BOOST_TEST(relative_error(restore(counts, psf).image, truth) <
             best_richardson_lucy(counts, psf, truth));
}

BOOST_AUTO_TEST_SUITE_END()
