// Faults in the frame and the PSF: each is mended and counted, and clean data is left alone.
#include "operators/convolution/psf_samples.hpp"
#include "support/allocations.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

bool untouched(const Restored<float>& result) {
  const Repairs& r = result.summary.repairs;
  return r.hot_pixels + r.saturated_pixels + r.blank_pixels + r.psf_resampled_axes == 0 &&
         r.psf_pedestal + r.psf_narrowing == 0 && result.warning.empty() &&
         !result.summary.noise.value_or(Noise{}).hidden;
}

Options without_repairs() {
  Options options;
  options.repair = Repair::none;
  return options;
}

/// What is found before the solve, which is cut short.
Restored<float> looked_over(const Array<float>& data, const Array<float>& psf) {
  Options options;
  options.iterations = 1;
  return restore(data, psf, options);
}

/// A bell, summed over the area of each pixel.
void add_sharp_star(Array<float>& sky, double row, double column, double flux, double sigma) {
  const auto share = [sigma](std::size_t pixel, double centre) {
    const double distance = static_cast<double>(pixel) - centre;
    return (std::erf((distance + 0.5) / sigma / M_SQRT2) -
            std::erf((distance - 0.5) / sigma / M_SQRT2)) /
           2;
  };
  const Index corner{0, static_cast<std::size_t>(row) - 3, static_cast<std::size_t>(column) - 3};
  detail::for_positions({corner, {1, 7, 7}}, [&](const Index& at) {
    sky.view()(at[1], at[2]) += static_cast<float>(flux * share(at[1], row) * share(at[2], column));
  });
}

struct Faulty {
  Array<float> truth = make_scene<float>(Scene::patches, {96, 101}, 800, 4);
  Array<float> psf = gaussian<float>({15, 15}, 1.8);
  Array<float> blurred = convolved(truth, psf);
  Array<float> counts = photon_counts(blurred, 5);
  Deconvolution<float> problem{truth.shape, psf.view()};
  Array<std::uint8_t> mask{truth.shape};

  double loss(const Restored<float>& result, const Restored<float>& reference) const {
    return decibels_gained(relative_error(reference.image, truth),
                           relative_error(result.image, truth));
  }
  Restored<float> masked() {
    Deconvolution<float> told = problem;
    told.mask = mask.view();
    return restore(told, counts);
  }
  std::size_t masked_count() const {
    return static_cast<std::size_t>(std::count(mask.values.begin(), mask.values.end(), 1));
  }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(repairs, Faulty)

BOOST_AUTO_TEST_CASE(clean_data_is_left_alone) {
  for (const Scene scene : {Scene::patches, Scene::stars, Scene::cells}) {
    blurred = convolved(make_scene<float>(scene, truth.shape, 1, 2), psf);
    for (const float light : {0.5F, 20.0F, 2e4F}) {
      BOOST_TEST_INFO_SCOPE("scene " << static_cast<int>(scene) << " at " << light);
      counts = photon_counts(scaled(blurred, light), 3);
      const auto result = restore(counts, psf);
      BOOST_TEST(untouched(result));
      BOOST_TEST((result.image.values == restore(counts, psf, without_repairs()).image.values));
    }
  }
}

BOOST_AUTO_TEST_CASE(sharp_stars_and_the_zeros_of_a_dark_sky_are_measurements) {
  for (const double fwhm : {1.5, 2.2, 3.5}) {
    for (const float sky : {0.0F, 200.0F}) {
      BOOST_TEST_INFO_SCOPE("width " << fwhm << " on " << sky);
      Array<float> field({80, 80}, sky);
      add_star(field, 20, 20, 3e5, fwhm);
      add_star(field, 21.5, 58.5, 1e5, fwhm);
      add_star(field, 60.3, 39.8, 2e3, fwhm);
      BOOST_TEST(untouched(restore(photon_counts(field, 1), moffat(fwhm))));
    }
  }
}

BOOST_AUTO_TEST_CASE(random_clean_scenes_are_left_alone) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit;
  for (unsigned seed = 0; seed < 60; ++seed) {
    const auto scene = static_cast<Scene>(seed % 3);
    const double sigma = 0.7 + 2 * unit(random);
    const double light = std::pow(10, 5 * unit(random) - 0.5);
    BOOST_TEST_INFO_SCOPE("seed " << seed << ": " << light << " under " << sigma);
    const auto side = 2 * static_cast<std::size_t>(3 * sigma) + 3;
    psf = gaussian<float>({side, side}, sigma);
    counts = photon_counts(convolved(make_scene<float>(scene, {72, 80}, light, seed), psf), seed);
    if (seed % 2 == 1) {
      std::normal_distribution<float> read_noise(seed % 4 == 1 ? 100 : 0, 3);
      for (float& value : counts.values) value = std::round(2 * value + read_noise(random));
    }
    BOOST_TEST(untouched(looked_over(counts, psf)));
  }
}

BOOST_AUTO_TEST_CASE(stars_sharper_than_the_psf_are_not_hot_pixels) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit;
  for (const double sigma : {0.45, 0.65, 0.8, 1.1}) {
    BOOST_TEST_INFO_SCOPE("under " << sigma);
    psf = Array<float>({7, 7});
    add_sharp_star(psf, 3, 3, 1, sigma);
    Array<float> field({150, 150}, 400);
    detail::for_positions({{0, 1, 1}, {1, 9, 9}}, [&](const Index& k) {
      const double row = 15 * static_cast<double>(k[1]) + unit(random);
      const double column = 15 * static_cast<double>(k[2]) + unit(random);
      const double flux = std::pow(10, 2.5 + 2.5 * unit(random));
      add_sharp_star(field, row, column, flux, sigma * (0.6 + 0.6 * unit(random)));
    });
    counts = photon_counts(field, 1);
    BOOST_TEST(looked_over(counts, psf).summary.repairs.hot_pixels == 0U);
    counts.view()(8, 8) = 6e4F;
    BOOST_TEST(looked_over(counts, psf).summary.repairs.hot_pixels == (sigma > 0.5 ? 1U : 0U));
  }
}

BOOST_AUTO_TEST_CASE(the_long_tail_of_an_emccd_is_not_hot_pixels) {
  std::mt19937 random(1);
  std::normal_distribution<float> read_noise(500, 10);
  for (const float photons : {0.2F, 1.0F, 5.0F}) {
    counts = photon_counts(Array<float>({200, 200}, photons), 1);
    for (float& value : counts.values) {
      if (value > 0) value = std::gamma_distribution<float>(value, 50)(random);
      value += read_noise(random);
    }
    BOOST_TEST(untouched(looked_over(counts, psf)));
  }
}

BOOST_AUTO_TEST_CASE(a_smooth_planet_is_neither_saturated_nor_blank) {
  Array<float> disc({100, 100});
  detail::for_elements(detail::as_volume(disc.view()), [](const Index& at, float& value) {
    const double radius =
        std::hypot(static_cast<double>(at[1]) - 50, static_cast<double>(at[2]) - 50) / 35;
    value = static_cast<float>(std::pow(std::max(1 - radius * radius, 0.0), 0.4));
  });
  disc = convolved(disc, psf);
  std::mt19937 random(1);
  const auto photographed = [&](float height, float sky, float deviation) {
    std::normal_distribution<float> noise(sky, deviation);
    Array<float> frame = scaled(disc, height);
    for (float& value : frame.values) {
      value = std::clamp(std::round(value + noise(random)), 0.0F, 255.0F);
    }
    return frame;
  };
  for (const float height : {3.0F, 12.3F, 80.0F, 80.25F, 80.5F, 80.75F, 240.0F}) {
    for (const float deviation : {0.1F, 0.3F, 1.0F}) {
      for (const float sky : {-1.0F, 0.3F}) {
        BOOST_TEST_INFO_SCOPE(height << " on " << sky << " with noise of " << deviation);
        BOOST_TEST(untouched(looked_over(photographed(height, sky, deviation), psf)));
      }
    }
  }
  counts = photographed(290, 0.3F, 0.3F);
  BOOST_TEST(looked_over(counts, psf).summary.repairs.saturated_pixels ==
             static_cast<std::size_t>(std::count(counts.values.begin(), counts.values.end(), 255)));
}

BOOST_AUTO_TEST_CASE(data_with_hidden_noise_is_not_repaired) {
  counts = convolved(photon_counts(scaled(blurred, 0.1F), 1), gaussian<float>({5, 5}, 0.7));
  for (float& value : counts.values) value = std::min(value, 60.0F);
  counts.view()(40, 40) = 0;
  const Summary summary = looked_over(counts, psf).summary;
  BOOST_TEST(summary.noise.value_or(Noise{}).hidden);
  BOOST_TEST(summary.repairs.hot_pixels + summary.repairs.saturated_pixels == 0U);
}

BOOST_AUTO_TEST_CASE(hot_and_dead_pixels_are_as_good_as_masked) {
  counts = scaled(counts, 1, 100);
  truth = scaled(truth, 1, 100);
  for (std::size_t i = 0; i < counts.values.size(); i += 463) {
    counts.values[i] += 500 + static_cast<float>(i % 7) * 900;
    mask.values[i] = 1;
  }
  for (std::size_t row = 30; row < 39; ++row) {
    counts.view()(row, 70) = 0;
    mask.view()(row, 70) = 1;
  }
  const auto result = restore(counts, psf);
  const std::size_t found = result.summary.repairs.hot_pixels;
  BOOST_TEST((found <= masked_count() && found > 9 * masked_count() / 10));
  BOOST_TEST(loss(result, masked()) < 0.2);
  const auto left = restore(counts, psf, without_repairs());
  BOOST_TEST(untouched(left));
  BOOST_TEST(loss(left, result) > 3);
  BOOST_TEST(untouched(restore(counts, psf, fixed(0, 2))));

  Options tiled;
  tiled.memory_budget = workspace_bytes(problem) - 1;
  problem.shape = truth.shape;
  BOOST_TEST(restore(problem, counts, tiled).summary.repairs.hot_pixels == found);
}

BOOST_AUTO_TEST_CASE(a_blank_wedge_is_left_out_and_stays_blank) {
  const Array<float> lit = scaled(counts, 1, 100);
  for (const float rim : {1.0F, 0.4F}) {
    std::size_t blank = 0;
    detail::for_elements(detail::as_volume(counts.view()), [&](const Index& at, float& value) {
      const std::size_t edge = at[1] / 2;
      value = lit.view()(at[1], at[2]) * (at[2] < edge ? 0 : at[2] == edge && edge > 0 ? rim : 1);
      mask.view()(at[1], at[2]) = value != lit.view()(at[1], at[2]) ? 1 : 0;
      blank += value == 0 ? 1 : 0;
    });
    const auto result = restore(counts, psf);
    Restored<float> reference = masked();
    for (std::size_t i = 0; i < counts.values.size(); ++i) {
      if (counts.values[i] == 0) reference.image.values[i] = 0;
    }
    BOOST_TEST(1.0 * result.summary.repairs.blank_pixels == 1.0 * masked_count(), tolerance(0.002));
    BOOST_TEST(static_cast<std::size_t>(
                   std::count(result.image.values.begin(), result.image.values.end(), 0)) == blank);
    BOOST_TEST(relative_error(result.image, reference.image) < 0.02);
  }
}

BOOST_AUTO_TEST_CASE(a_saturated_star_gets_its_flux_back) {
  constexpr double flux = 4e5;
  constexpr float limit = 4000;
  Array<float> field({70, 70}, 50);
  add_star(field, 34.6, 35.3, flux, 3);
  field = photon_counts(field, 1);
  for (float& value : field.values) value = std::min(value, limit);
  const auto share_of = [&](const Array<float>& image) {
    double sum = 0;
    for_disc(image, 34.6, 35.3, 4, [&](float value) { sum += value - 50; });
    return sum / flux;
  };
  const auto result = restore(field, moffat(3));
  BOOST_TEST(result.summary.repairs.saturated_pixels ==
             static_cast<std::size_t>(std::count(field.values.begin(), field.values.end(), limit)));
  BOOST_TEST(share_of(result.image) == 1, tolerance(0.25));
  BOOST_TEST(share_of(restore(field, moffat(3), without_repairs()).image) < 0.6);
}

BOOST_AUTO_TEST_CASE(a_pedestal_is_taken_off_a_measured_psf) {
  const Array<float> bead = photon_counts(scaled(gaussian<float>({33, 32}, 1.8), 4e4F, 30), 1);
  const auto result = restore(counts, scaled(bead, 1, 400));
  BOOST_TEST(result.summary.repairs.psf_pedestal == 1 - 4e4 / (4e4 + 430 * 33 * 32),
             tolerance(0.01));
  BOOST_TEST(mentions(result.warning, "pedestal"));
  BOOST_TEST(loss(result, restore(counts, psf)) < 0.5);
}

BOOST_AUTO_TEST_CASE(wings_and_flat_tops_are_no_pedestal) {
  Array<float> lorentzian({21, 21});
  detail::for_elements(detail::as_volume(lorentzian.view()), [](const Index& at, float& value) {
    const double distance =
        std::hypot(static_cast<double>(at[1]) - 10, static_cast<double>(at[2]) - 10);
    value = static_cast<float>(1 / (4 + distance * distance));
  });
  for (const Array<float>& kernel :
       {lorentzian, moffat(9), gaussian<float>({15, 15}, 5), Array<float>({9, 9}, 1)}) {
    problem.psf = kernel.view();
    BOOST_TEST(std::string(plan(problem)->warning()) == "");
  }
}

BOOST_AUTO_TEST_CASE(no_gaussian_has_a_pedestal) {
  for (int step = 6; step <= 80; ++step) {
    const double sigma = step / 20.0;
    for (const double reach : {1.5, 2.0, 3.0, 4.0, 6.0}) {
      const auto side = 2 * static_cast<std::size_t>(std::ceil(reach * sigma)) + 1;
      for (const Shape& shape : {Shape{side, side}, Shape{side, side + 1}, Shape{7, side, side}}) {
        psf = gaussian<float>(shape, sigma);
        const detail::PsfSamples<float> samples(psf.view(), {true});
        BOOST_TEST(samples.pedestal_share() == 0, sigma << " in " << side << ", " << shape.size());
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(a_psf_of_another_pixel_size_is_resampled) {
  const auto reference = restore(counts, psf);
  problem.pixel_size = {0.1, 0.1};
  for (const double ratio : {2.5, 0.7}) {
    const auto side = 2 * static_cast<std::size_t>(8 * ratio) + 1;
    const auto other = gaussian<float>({side, side}, 1.8 * ratio);
    problem.psf = other.view();
    problem.psf_pixel_size = {0.1 / ratio, 0.1 / ratio};
    const auto result = restore(problem, counts);
    BOOST_TEST(result.summary.repairs.psf_resampled_axes == 2U);
    BOOST_TEST(mentions(result.warning, "was resampled"));
    BOOST_TEST(loss(result, reference) < 0.3);
    BOOST_TEST(mentions(plan(problem, without_repairs())->warning(), "used as it is"));
  }
  problem.psf = psf.view();
  problem.psf_pixel_size = {0.101, 0};
  BOOST_TEST(untouched(restore(problem, counts)));
  problem.psf_pixel_size = {100, 100};
  BOOST_TEST(mentions(plan(problem)->warning(), "used as it is"));
  problem.pixel_size[1] = -1;
  BOOST_TEST(mentions(plan(problem).message(), "pixel size is -1"));
}

BOOST_AUTO_TEST_CASE(a_psf_off_centre_is_warned_of_with_its_shift) {
  const auto shifted = cropped(gaussian<float>({41, 41}, 1.8), {5, 12}, {23, 23});
  problem.psf = shifted.view();
  BOOST_TEST(mentions(plan(problem)->warning(), "off centre by (4, -3) pixels"));
}

BOOST_AUTO_TEST_CASE(a_psf_that_is_too_wide_is_narrowed_for_that_frame) {
  truth = scaled(truth, 20);
  counts = photon_counts(scaled(blurred, 20), 1);
  const auto wide = gaussian<float>({19, 19}, 1.3 * 1.8);
  const auto result = restore(counts, wide);
  BOOST_TEST(
      (result.summary.repairs.psf_narrowing > 0.15 && result.summary.repairs.psf_narrowing < 0.3));
  BOOST_TEST(relative_error(result.image, truth) < relative_error(counts, truth));
  BOOST_TEST(loss(restore(counts, wide, without_repairs()), result) > 6);

  const auto matching = photon_counts(convolved(truth, wide), 2);
  problem.psf = wide.view();
  auto solver = plan(problem);
  Array<float> image(truth.shape);
  BOOST_TEST(allocations_in([&] {
               solver->solve(counts.view(), image.view());
               solver->solve(matching.view(), image.view());
             }) == 0U);
  BOOST_TEST((image.values == restore(matching, wide).image.values));
}

BOOST_AUTO_TEST_CASE(the_right_psf_is_kept_at_any_sharpness) {
  for (const double sharpness : {-3, 3, 5}) {
    Options options;
    options.sharpness = sharpness;
    BOOST_TEST(untouched(restore(counts, psf, options)));
  }
  Options sharp;
  sharp.sharpness = 3;
  const auto bright = photon_counts(scaled(blurred, 20), 1);
  BOOST_TEST(
      restore(bright, gaussian<float>({23, 23}, 1.6 * 1.8), sharp).summary.repairs.psf_narrowing >
      0);
}

BOOST_AUTO_TEST_CASE(the_right_psf_is_kept_on_a_sky_that_is_stated_or_taken_off) {
  Array<float> field(truth.shape, 100);
  add_star(field, 48, 50, 3e5, 12);
  for (const double place : {12.5, 25.3, 70.5, 83.6}) add_star(field, place, 100 - place, 2e4, 4);
  const auto star = moffat(4);
  counts = photon_counts(field, 1);
  BOOST_TEST(restore(scaled(counts, 1, -100), star).summary.repairs.psf_narrowing == 0);
  problem.psf = star.view();
  problem.background = 100;
  BOOST_TEST(untouched(restore(problem, counts)));
}

BOOST_AUTO_TEST_CASE(stars_show_that_a_psf_is_too_wide) {
  Array<float> field({80, 80}, 100);
  for (const double place : {15.2, 39.5, 62.9}) add_star(field, place, 79 - place, 2e4, 3);
  const auto result = restore(photon_counts(field, 1), moffat(4.2));
  BOOST_TEST(result.summary.repairs.psf_narrowing > 0.15);
}

BOOST_AUTO_TEST_SUITE_END()
