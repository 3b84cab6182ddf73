// What `deconvolve` says of the noise and the faults, and how it shares a weight among frames.
#include <boost/test/unit_test.hpp>
#include <sstream>

#include "cli/scenes.hpp"
#include "io/image_file.hpp"

using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

std::string exactly(const Values& numbers) {
  std::ostringstream text;
  text.precision(17);
  for (const double& number : numbers) text << (&number == numbers.data() ? "" : ",") << number;
  return text.str();
}

mlbpgd::io::Metadata calibrated(double size, const std::string& unit) {
  mlbpgd::io::Metadata metadata;
  metadata.pixel_size = {size, size, 0, unit};
  return metadata;
}

mlbpgd::io::Metadata with_card(std::string card) {
  card.resize(80, ' ');
  mlbpgd::io::Metadata metadata;
  metadata.fits_cards = {card};
  return metadata;
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(deconvolve_findings, Scene)

BOOST_AUTO_TEST_CASE(clean_data_gets_its_noise_reported_and_no_warning) {
  restore(times(photograph(Values(pixels, 300)), 4), "--quiet --report r.json");
  BOOST_TEST(number("r.json", "/noise_gain") == 4, tolerance(0.3));
  BOOST_TEST(number("r.json", "/noise_offset") == 0);
  BOOST_TEST(number("r.json", "/noise_correlation") == 0);
  restore(counts, "--quiet");
  BOOST_TEST(last.err == "");
}

BOOST_AUTO_TEST_CASE(each_repair_is_counted_in_a_warning_and_the_report) {
  Values faulty = photograph(Values(pixels, 300));
  for (const std::size_t pixel : {700, 1111, 1500})
    faulty[pixel] = 5000 + static_cast<double>(pixel);
  std::fill_n(faulty.begin(), 9 * columns, 0);
  restore(faulty, "--report r.json");
  BOOST_TEST(last.said("3 pixels are hot or dead"), last.err);
  BOOST_TEST(last.said("468 pixels are in a blank wedge"), last.err);
  BOOST_TEST(number("r.json", "/hot_pixels") == 3);
  BOOST_TEST(number("r.json", "/blank_pixels") == 468);
  for (const std::string flags : {"--repair none", "--preset paper", "--smoothing 0"}) {
    restore(faulty, "--quiet --iterations 2 " + flags);
    BOOST_TEST(last.err == "");
  }
  restore(faulty, "--smoothing 0 --iterations 2 --repair auto");
  BOOST_TEST(last.said("3 pixels are hot or dead"), last.err);
  refuse("deconvolve in.npy --psf psf.npy -o no.npy --repair some", 2, {"auto, none"});

  Values clipped = counts;
  for (double& value : clipped) value = std::min(value, 2500.0);
  restore(clipped, "--report r.json");
  BOOST_TEST(number("r.json", "/saturated_pixels") ==
             std::count(clipped.begin(), clipped.end(), 2500));
  BOOST_TEST(last.said("pixels are saturated"), last.err);
}

BOOST_AUTO_TEST_CASE(hidden_noise_is_named_in_a_warning_and_the_report) {
  const Values raw = photograph(Values(pixels, 300));
  Values smoothed = raw;
  for (const std::size_t stride : {std::size_t{1}, columns}) {
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t i = 0; i + stride < pixels; ++i) {
        smoothed[i] = (smoothed[i] + smoothed[i + stride]) / 2;
      }
    }
  }
  save("in.npy", {rows, columns}, smoothed);
  restore("in.npy --gaussian 2.5 --report r.json");
  BOOST_TEST(last.said("the noise is hidden"), last.err);
  BOOST_TEST(number("r.json", "/hidden_noise") == 1);
}

BOOST_AUTO_TEST_CASE(pixel_sizes_come_from_the_files_in_any_unit) {
  using Metadata = mlbpgd::io::Metadata;
  const auto ratio_said = [&](const std::string& type, const Metadata& of_image,
                              const Metadata& of_psf) {
    mlbpgd::io::write_image(path("image" + type), {rows, columns}, counts.data(), of_image);
    mlbpgd::io::write_image(path("psf" + type), {5, 5}, psf.data(), of_psf);
    restore("image" + type + " --psf psf" + type + " --quiet --iterations 1");
    const std::size_t first = last.err.find("size is (");
    return first == std::string::npos
               ? ""
               : last.err.substr(first + 9, last.err.find(')', first) - first - 9);
  };
  BOOST_TEST(ratio_said(".tif", calibrated(0.12, "um"), calibrated(80, "nm")) == "1.5, 1.5");
  BOOST_TEST(ratio_said(".tif", calibrated(0.12, "micron"), calibrated(120, "nm")) == "");
  BOOST_TEST(ratio_said(".tif", calibrated(1.0 / 72, "inch"), calibrated(1.0 / 96, "inch")) == "");
  BOOST_TEST(ratio_said(".tif", calibrated(1, "um"), calibrated(0.5, "um")) == "");
  BOOST_TEST(ratio_said(".fits", with_card("CDELT1  = -1.0E-4"), with_card("PIXSCALE= 0.18")) ==
             "1, 2");
}

BOOST_AUTO_TEST_CASE(a_film_has_one_weight_for_each_channel_and_they_can_be_passed_back) {
  Values film;
  for (std::size_t time = 0; time < 3; ++time) {
    for (const double light : {1.0, 0.03}) {
      const Values frame =
          photograph(times(discs(time), light / (1 + 0.1 * static_cast<double>(time))));
      film.insert(film.end(), frame.begin(), frame.end());
    }
  }
  save("film.tif", {3, 2, rows, columns}, film, "TCYX");
  const Values image = restore("film.tif --psf psf.npy --report r.json");
  const Values weights = numbers("r.json", "/channel_smoothing");
  BOOST_REQUIRE(weights.size() == 2U);
  BOOST_TEST(weights[1] == weights[0]);
  for (std::size_t part = 0; part < 6; ++part) {
    BOOST_TEST(number("r.json", "/parts/" + std::to_string(part) + "/smoothing") ==
               weights[part % 2]);
  }
  BOOST_TEST(restore("film.tif --psf psf.npy --smoothing " + exactly(weights)) == image);
  restore("film.tif --psf psf.npy --smoothing 0.25,4 --report r.json");
  BOOST_TEST(number("r.json", "/parts/4/smoothing") == 0.25);
  BOOST_TEST(number("r.json", "/parts/5/smoothing") == 4);
  refuse("deconvolve film.tif --psf psf.npy -o no.npy --smoothing 1,2,3", 2,
         {"3 weights", "2 channels"});
}

BOOST_AUTO_TEST_CASE(sharpness_moves_the_weight_by_its_steps) {
  restore(counts, "--report plain.json");
  restore(counts, "--report soft.json --sharpness -2");
  BOOST_TEST(number("soft.json", "/smoothing") == 9 * number("plain.json", "/smoothing"),
             tolerance(1e-9));
  refuse("deconvolve in.npy --psf psf.npy -o no.npy --sharpness 11", 2, {"-10 to 10"});
}

BOOST_AUTO_TEST_SUITE_END()
