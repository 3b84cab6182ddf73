// The noise meter against noise of known gain, offset and correlation.
#include "model/noise.hpp"

#include <boost/test/unit_test.hpp>

#include "support/scenes.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

Noise measured(const Array<float>& data, double width = 2) {
  const Shape volume = as_volume(data.shape);
  NoiseMeter meter(volume, {width, width, width});
  auto memory = memory_for([&](Arena& arena) { meter.carve_scratch(arena); });
  Arena arena(memory.data());
  meter.carve_scratch(arena);
  meter.begin(false);
  Noise noise;
  do {
    meter.add(Measurements<float>(data.view()), {}, {{}, volume});
    noise = meter.result(0, HUGE_VAL);
  } while (meter.widen());
  return noise;
}

Array<float> counts_of(const Shape& shape, double brightness) {
  return photon_counts(make_scene<float>(Scene::cells, shape, brightness), 1);
}

Array<float> with_read_noise(Array<float> image, float deviation) {
  std::mt19937 random(2);
  std::normal_distribution<float> noise(0, deviation);
  for (float& value : image.values) value += noise(random);
  return image;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(noise_meter)

BOOST_AUTO_TEST_CASE(finds_the_gain_of_photon_counts_at_any_rank_and_light) {
  for (const Shape& shape : {Shape{20000}, Shape{180, 170}, Shape{12, 50, 60}, Shape{90, 3, 100}}) {
    for (const double brightness : {3.0, 3000.0}) {
      BOOST_TEST_INFO_SCOPE(shape.size() << " pixels at " << brightness);
      const Noise noise = measured(scaled(counts_of(shape, brightness), 2.5F));
      BOOST_TEST(noise.gain == 2.5, tolerance(0.1));
      BOOST_TEST(std::abs(noise.offset) < 0.02 * brightness);
      BOOST_TEST(noise.correlation == 0);
    }
  }
}

BOOST_AUTO_TEST_CASE(finds_a_cameras_offset_and_read_noise) {
  const Array<float> counts = scaled(counts_of({256, 256}, 500), 2);
  const Noise camera = measured(scaled(counts, 1, 1000));
  BOOST_TEST(camera.gain == 2, tolerance(0.15));
  BOOST_TEST((camera.offset > 970 && camera.offset <= 1010), camera.offset);
  // A variance of 2·(b − 1000) + 30² is 2·(b − 550).
  const Noise noisy = measured(with_read_noise(scaled(counts, 1, 1000), 30));
  BOOST_TEST(noisy.gain * (1200 - noisy.offset) == 1300, tolerance(0.1));
  BOOST_TEST((noisy.offset > 300 && noisy.offset < 650), noisy.offset);
}

BOOST_AUTO_TEST_CASE(noise_that_ignores_the_level_gets_a_nearly_level_line) {
  const Noise noise =
      measured(with_read_noise(make_scene<float>(Scene::cells, {256, 256}, 500), 2));
  for (const double level : {10.0, 300.0}) {
    BOOST_TEST(noise.gain * (level - noise.offset) == 4, tolerance(0.3));
  }
}

BOOST_AUTO_TEST_CASE(resampling_leaves_the_gain_of_coarse_detail) {
  const Array<float> counts = counts_of({300, 300}, 200);
  for (const Shape& box : {Shape{2, 2}, Shape{1, 2}}) {
    const Noise noise = measured(convolved(counts, normalised(Array<float>(box, 1))));
    BOOST_TEST(noise.gain == 1, tolerance(0.25));
    BOOST_TEST(noise.correlation == 0.5, tolerance(0.1));
  }
  const Noise smooth = measured(convolved(counts, gaussian<float>({7, 7}, 0.9)), 3);
  BOOST_TEST((smooth.gain > 0.6 && smooth.gain < 1.6), smooth.gain);
  BOOST_TEST(smooth.correlation > 0.6);
}

BOOST_AUTO_TEST_CASE(bad_pixels_and_gaps_do_not_count) {
  Array<float> counts = counts_of({200, 200}, 200);
  for (std::size_t i = 0; i < counts.values.size(); i += 997) counts.values[i] = 6e4F;
  for (std::size_t i = 5; i < counts.values.size(); i += 61) counts.values[i] = NAN;
  BOOST_TEST(measured(counts).gain == 1, tolerance(0.1));
  BOOST_TEST(measured(Array<float>({40, 40}, 7)).gain == 0);
  BOOST_TEST(measured(uniform<float>({3, 4}, 1)).gain == 0);
}

BOOST_AUTO_TEST_SUITE_END()
