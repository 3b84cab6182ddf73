// PSFs measured from fields of stars and beads whose true PSF is known.
#include <boost/test/unit_test.hpp>

#include "mlbpgd/psf.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

/// An elongated Moffat profile, 30° from the rows; in a stack it leans like a light sheet's.
struct Star {
  void add(Array<float>& sky, const detail::PerAxis& place, double height) const {
    const View<float> volume = detail::as_volume(sky.view());
    detail::Region box{{}, volume.shape()};
    for (std::size_t axis = 1; axis < max_rank; ++axis) {
      box.origin[axis] = static_cast<std::size_t>(std::max(place[axis] - 6 * length, 0.0));
      box.shape[axis] =
          std::min(box.shape[axis] - box.origin[axis], static_cast<std::size_t>(12 * length) + 2);
    }
    detail::for_positions(box, [&](const Index& at) {
      const double z = static_cast<double>(at[0]) - place[0];
      const double y = static_cast<double>(at[1]) - place[1];
      const double x = static_cast<double>(at[2]) - place[2] - 0.2 * z;
      const double along = (0.866 * x + 0.5 * y) / length;
      const double across = (0.866 * y - 0.5 * x) / width;
      const double base = 1 + 4 * (std::cbrt(2.0) - 1) * (along * along + across * across);
      volume(at[0], at[1], at[2]) += static_cast<float>(
          height * std::exp2(-4 * z * z / (depth * depth)) / (base * base * base));
    });
  }

  Array<float> psf(const Shape& shape) const {
    Array<float> array(shape);
    const Shape volume = detail::as_volume(shape);
    const Index middle{volume[0] / 2, volume[1] / 2, volume[2] / 2};
    add(array,
        {static_cast<double>(middle[0]), static_cast<double>(middle[1]),
         static_cast<double>(middle[2])},
        1);
    return normalised(array);
  }

  // FWHMs.
  double length = 4.5;
  double width = 3;
  double depth = 4;
};

struct Measured {
  Array<float> psf;
  PsfSummary summary;
};

Measured measured(const Array<float>& image, Shape shape = {}, int threads = 1) {
  if (shape.rank() == 0) {
    const Result<Shape> chosen = psf_shape(image.view(), threads);
    BOOST_REQUIRE_MESSAGE(chosen, chosen.message());
    shape = *chosen;
  }
  Array<float> psf(shape, -1);
  const Result<PsfSummary> summary = measure_psf(image.view(), psf.view(), threads);
  BOOST_REQUIRE_MESSAGE(summary, summary.message());
  BOOST_TEST(total(psf) == 1, tolerance(1e-5));
  BOOST_TEST(*std::min_element(psf.values.begin(), psf.values.end()) >= 0);
  return {psf, *summary};
}

/// The largest difference as a share of the true peak, where both have sum 1.
double error_of(const Array<float>& psf, const Star& star = {}) {
  const Array<float> truth = star.psf(psf.shape);
  double worst = 0;
  for (std::size_t i = 0; i < truth.values.size(); ++i) {
    worst = std::max<double>(worst, std::abs(psf.values[i] - truth.values[i]));
  }
  worst /= *std::max_element(truth.values.begin(), truth.values.end());
  BOOST_TEST_MESSAGE("error " << worst);
  return worst;
}

std::string refusal(const Array<float>& image) { return psf_shape(image.view()).message(); }

/// 200 stars with galaxies, saturated stars and hot pixels, on a sky that rises from 200 to 500.
Array<float> crowded_field(unsigned seed) {
  std::mt19937 random(seed);
  const auto unit = [&] { return std::ldexp(static_cast<double>(random()), -32); };
  const auto anywhere = [&] { return detail::PerAxis{0, 299 * unit(), 299 * unit()}; };
  Array<float> sky({300, 300});
  detail::for_elements(detail::as_volume(sky.view()), [](const Index& at, float& value) {
    value = static_cast<float>(200 + 0.6 * static_cast<double>(at[1]) +
                               0.4 * static_cast<double>(at[2]));
  });
  for (int i = 0; i < 215; ++i) {
    const detail::PerAxis place = anywhere();
    const double height = 100 * std::pow(100, std::pow(unit(), 2));
    (i < 200 ? Star{} : Star{6 + 6 * unit(), 4 + 3 * unit()}).add(sky, place, height);
  }
  for (const double place : {70.3, 150.6, 230.1}) Star{}.add(sky, {0, place, place}, 1e5);
  sky = photon_counts(sky, seed);
  for (int i = 0; i < 40; ++i) sky.values[random() % sky.values.size()] += 9000;
  for (float& value : sky.values) value = std::min(value, 20000.0F);
  return sky;
}

Array<float> lone_star(double row = 30.3, double column = 33.6) {
  Array<float> sky({64, 64}, 100);
  Star{}.add(sky, {0, row, column}, 20000);
  return sky;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(psf_from_points)

BOOST_AUTO_TEST_CASE(a_crowded_field_gives_the_true_psf_and_as_good_a_restoration) {
  const Array<float> truth = make_scene<float>(Scene::patches, {96, 96}, 2000);
  const Array<float> psf = Star{}.psf({41, 41});
  const Array<float> counts = photon_counts(convolved(truth, psf), 1);
  const double best = relative_error(restore(counts, psf).image, truth);
  for (const unsigned seed : {1, 2, 3}) {
    const Measured found = measured(crowded_field(seed));
    BOOST_TEST(error_of(found.psf) < 0.03);
    const double lost =
        decibels_gained(best, relative_error(restore(counts, found.psf).image, truth));
    BOOST_TEST_MESSAGE("decibels lost " << lost);
    BOOST_TEST(lost < 0.5);
    BOOST_TEST(found.summary.points > 30U);
    BOOST_TEST(found.summary.saturated == 3U);
    BOOST_TEST(found.summary.hot_pixels >= 30U);
    // Along the columns and the rows, through the centre.
    BOOST_TEST(found.summary.fwhm[0] == 1 / std::hypot(0.5 / 4.5, 0.866 / 3), tolerance(0.03));
    BOOST_TEST(found.summary.fwhm[1] == 1 / std::hypot(0.866 / 4.5, 0.5 / 3), tolerance(0.03));
  }
}

BOOST_AUTO_TEST_CASE(each_kind_of_bad_spot_is_left_out_and_counted) {
  Array<float> sky({150, 200}, 100);
  for (const double column : {30.2, 80.5, 130.9}) Star{}.add(sky, {0, 30.4, column}, 5000);
  Star{}.add(sky, {0, 75.2, 30.7}, 60000);
  Star{}.add(sky, {0, 75, 90}, 4000);
  Star{}.add(sky, {0, 82, 87}, 4000);
  Star{9, 7}.add(sky, {0, 80, 160}, 8000);
  Star{}.add(sky, {0, 147, 100}, 5000);
  Star{}.add(sky, {0, 120, 40}, 5000);
  sky = photon_counts(sky, 1);
  for (float& value : sky.values) value = std::min(value, 15000.0F);
  sky.view()(121, 40) = NAN;
  sky.view()(36, 24) = sky.view()(120, 150) = sky.view()(121, 151) = 9000;
  const Measured found = measured(sky);
  BOOST_TEST(found.summary.points == 3U);
  BOOST_TEST(found.summary.saturated == 1U);
  BOOST_TEST(found.summary.crowded == 2U);
  BOOST_TEST(found.summary.extended == 1U);
  BOOST_TEST(found.summary.cut_off == 2U);
  BOOST_TEST(found.summary.hot_pixels == 3U);
  BOOST_TEST(error_of(found.psf) < 0.03);
}

BOOST_AUTO_TEST_CASE(stars_are_told_from_more_numerous_galaxies_of_one_shape) {
  Array<float> sky({160, 200}, 100);
  for (int i = 0; i < 20; ++i) {
    const int row = i / 5;
    (i % 5 == 2 ? Star{} : Star{6, 4.5})
        .add(sky, {0, 20.3 + 40 * row, 20.1 + 39.7 * (i % 5)}, 5000);
  }
  const Measured found = measured(photon_counts(sky, 1));
  BOOST_TEST(found.summary.points == 4U);
  BOOST_TEST(error_of(found.psf) < 0.03);
}

BOOST_AUTO_TEST_CASE(one_bead_off_centre_on_a_large_offset_is_enough) {
  Array<float> stack({25, 50, 60}, 30);
  Star{}.add(stack, {10.4, 21.7, 35.2}, 20000);
  const Measured found = measured(scaled(photon_counts(stack, 1), 1, 5000));
  BOOST_TEST(found.summary.points == 1U);
  BOOST_TEST(error_of(found.psf) < 0.05);
}

BOOST_AUTO_TEST_CASE(a_widefield_bead_keeps_its_cones) {
  Array<float> stack({21, 101, 101});
  BOOST_REQUIRE(compute_psf({1.0, 520, 1.333, {400, 110, 110}}, stack.view()));
  const Measured found = measured(photon_counts(scaled(stack, 3e6, 20), 1), stack.shape);
  // Every plane of a widefield PSF holds the same light.
  for (const std::size_t plane : {3, 6, 10, 17}) {
    BOOST_TEST(total(cropped(found.psf, {plane, 0, 0}, {1, 101, 101})) == 1.0 / 21, tolerance(0.1));
  }
  BOOST_TEST(relative_error(found.psf, stack) < 0.1);
}

BOOST_AUTO_TEST_CASE(narrow_and_wide_points_are_both_found) {
  for (const Star& star : {Star{3, 2.4}, Star{24, 16}}) {
    const auto extent = static_cast<std::size_t>(14 * star.length);
    Array<float> sky({extent, extent}, 100);
    star.add(sky, {0, 7.1 * star.length, 6.9 * star.length}, 30000);
    BOOST_TEST(error_of(measured(photon_counts(sky, 1)).psf, star) < 0.03);
  }
}

BOOST_AUTO_TEST_CASE(any_shape_is_centred_on_half_its_extents) {
  for (const Shape& shape : {Shape{8, 11}, Shape{90, 90}}) {
    BOOST_TEST(error_of(measured(lone_star(), shape).psf) < 0.02);
  }
}

BOOST_AUTO_TEST_CASE(units_strides_and_threads_change_nothing) {
  const Array<float> field = crowded_field(4);
  const Array<float> psf = measured(field).psf;
  BOOST_TEST(measured(field, {}, 3).psf.values == psf.values);
  for (const float factor : {1e-6F, 1e6F}) {
    BOOST_TEST(relative_error(measured(scaled(field, factor, -300 * factor), psf.shape).psf, psf) <
               0.005);
  }
  std::vector<double> interleaved(2 * field.values.size());
  for (std::size_t i = 0; i < field.values.size(); ++i) interleaved[2 * i] = field.values[i];
  Array<double> precise(psf.shape);
  BOOST_REQUIRE(measure_psf<double>({interleaved.data(), field.shape, {600, 2}}, precise.view()));
  BOOST_TEST(relative_error(precise, psf) < 1e-6);
}

BOOST_AUTO_TEST_CASE(with_nothing_usable_it_says_why) {
  const Array<float> flat({64, 64}, 100);
  for (const Array<float>& empty :
       {flat, photon_counts(flat, 1), scaled(flat, 0), scaled(flat, NAN)}) {
    BOOST_TEST(mentions(refusal(empty), "no point stands out of the noise"));
  }
  Array<float> hot = photon_counts(flat, 1);
  hot.values[1000] = hot.values[2000] = 5000;
  BOOST_TEST(mentions(refusal(hot), "2 hot pixels"));
  Array<float> clipped = lone_star();
  for (float& value : clipped.values) value = std::min(value, 4095.0F);
  BOOST_TEST(mentions(refusal(clipped), "1 saturated"));
  BOOST_TEST(mentions(refusal(lone_star(30, 61)), "1 cut-off"));
  Array<float> disc = flat;
  detail::for_elements(detail::as_volume(disc.view()), [](const Index& at, float& value) {
    if (std::hypot(static_cast<double>(at[1]) - 31, static_cast<double>(at[2]) - 32) < 8)
      value = 900;
  });
  BOOST_TEST(mentions(refusal(photon_counts(disc, 1)), "1 extended"));
  BOOST_TEST(mentions(refusal(Array<float>({200})), "7 rows and columns"));
  Array<float> stack({3, 3, 3}, -1);
  BOOST_TEST(mentions(measure_psf(flat.view(), stack.view()).message(), "rank 3"));
}

BOOST_AUTO_TEST_SUITE_END()
