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

/// Each photon is multiplied by a gain that is spread exponentially; then read noise and an offset.
Array<float> through_emccd(const Array<float>& light, float gain, unsigned seed) {
  Array<float> frame = photon_counts(light, seed);
  std::mt19937 random(seed + 100);
  for (float& value : frame.values) {
    if (value > 0) value = std::gamma_distribution<float>(value, gain)(random);
  }
  return with_read_noise(scaled(frame, 1, 500), 10);
}

double variance_at(const Noise& noise, double level) { return noise.gain * (level - noise.offset); }

/// Blurred cells of 3 to about 100 photons on a dark ground.
Array<float> dim_light(unsigned seed) {
  Array<float> scene = make_scene<float>(Scene::patches, {160, 160}, 120, seed);
  // A third of the field is enough to leave much of it dark.
  detail::for_elements(as_volume(scene.view()), [](const Index& at, float& value) {
    if (at[1] > 100) value = 3;
  });
  return convolved(scene, gaussian<float>({15, 15}, 2));
}

/// Averages each pixel with those around it whose surroundings differ by less than `tolerated`.
Array<float> denoised(const Array<float>& raw, float tolerated) {
  const Array<float> guide = convolved(raw, normalised(Array<float>({3, 3}, 1)));
  Array<float> result = raw;
  detail::for_elements(as_volume(result.view()), [&](const Index& at, float& value) {
    const float own = guide.view()(at[1], at[2]);
    double sum = 0;
    double count = 0;
    for_positions({{}, {1, 11, 11}}, [&](const Index& k) {
      const std::size_t row = at[1] + k[1] - 5;
      const std::size_t column = at[2] + k[2] - 5;
      if (row >= raw.shape[0] || column >= raw.shape[1]) return;
      const float noise = std::sqrt(own);
      if (std::abs(guide.view()(row, column) - own) > tolerated - noise && k != Index{0, 5, 5})
        return;
      sum += raw.view()(row, column);
      ++count;
    });
    value = static_cast<float>(sum / count);
  });
  return result;
}

/// Rounds the cosine transforms of 8 × 8 blocks, the finer terms more coarsely, as JPEG does.
Array<float> compressed(const Array<float>& raw) {
  std::array<std::array<double, 8>, 8> basis{};
  for_positions({{}, {1, 8, 8}}, [&](const Index& k) {
    basis[k[1]][k[2]] = std::cos(M_PI * static_cast<double>(k[1] * (2 * k[2] + 1)) / 16) /
                        std::sqrt(k[1] == 0 ? 8 : 4);
  });
  Array<float> result(raw.shape);
  for_positions({{}, {raw.shape[0] / 8, raw.shape[1] / 8, 64}}, [&](const Index& term) {
    const std::size_t u = term[2] / 8;
    const std::size_t v = term[2] % 8;
    const Region block{{0, 8 * term[0], 8 * term[1]}, {1, 8, 8}};
    const auto wave = [&](const Index& at) { return basis[u][at[1] % 8] * basis[v][at[2] % 8]; };
    double sum = 0;
    for_positions(block, [&](const Index& at) { sum += wave(at) * raw.view()(at[1], at[2]); });
    const double step = 4 + 4 * static_cast<double>(u + v);
    for_positions(block, [&](const Index& at) {
      result.view()(at[1], at[2]) += static_cast<float>(std::round(sum / step) * step * wave(at));
    });
  });
  for (float& value : result.values) value = std::max(std::round(value), 0.0F);
  return result;
}

/// The same light on pixels twice as wide, interpolated back to the first size.
Array<float> enlarged(const Array<float>& raw) {
  Array<float> blocks(raw.shape);
  detail::for_elements(as_volume(blocks.view()), [&](const Index& at, float& value) {
    for (const std::size_t i : {0, 1, 2, 3}) {
      value += raw.view()(at[1] / 2 * 2 + i / 2, at[2] / 2 * 2 + i % 2) / 4;
    }
  });
  const Array<float> pair = normalised(Array<float>({2, 2}, 1));
  return convolved(convolved(blocks, pair), pair);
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

BOOST_AUTO_TEST_CASE(a_long_tail_keeps_its_variance) {
  for (const float photons : {0.2F, 1.0F, 5.0F}) {
    const Noise noise = measured(through_emccd(Array<float>({256, 256}, photons), 50, 1));
    BOOST_TEST(variance_at(noise, 500 + 50 * photons) == 5000.0 * photons + 100, tolerance(0.07));
    BOOST_TEST(!noise.hidden);
  }
}

BOOST_AUTO_TEST_CASE(a_quiet_dark_ground_does_not_hide_the_noise_of_the_light) {
  Array<float> light = dim_light(1);
  for (float& value : light.values) value = std::max(value - 3, 0.0F) / 5;
  const Noise noise = measured(through_emccd(light, 200, 1));
  BOOST_TEST(variance_at(noise, 500 + 200 * 10) == 2.0 * 200 * 200 * 10, tolerance(0.25));
  BOOST_TEST(!noise.hidden);
}

BOOST_AUTO_TEST_CASE(hot_pixels_in_half_of_the_patches_do_not_count) {
  Array<float> counts = counts_of({200, 200}, 200);
  for (std::size_t i = 0; i < counts.values.size(); i += 163) {
    counts.values[i] += static_cast<float>(300 + i % 4000);
  }
  const Noise noise = measured(counts);
  BOOST_TEST(variance_at(noise, 50) == 50, tolerance(0.2));
  BOOST_TEST(!noise.hidden);
}

BOOST_AUTO_TEST_CASE(what_should_not_matter_hardly_does) {
  for (unsigned seed = 1; seed <= 8; ++seed) {
    BOOST_TEST_INFO_SCOPE("seed " << seed);
    const Shape shape = seed > 6 ? Shape{9, 100, 111} : Shape{200 + 33 * seed, 257};
    const Array<float> light = make_scene<float>(Scene::cells, shape, seed % 2 ? 10 : 400, seed);
    const Array<float> data = seed % 2
                                  ? through_emccd(light, 30, seed)
                                  : with_read_noise(scaled(photon_counts(light, seed), 2, 100), 6);
    const Noise noise = measured(data);
    std::vector<float> sorted = light.values;
    std::sort(sorted.begin(), sorted.end());
    std::array<double, 2> levels{sorted[sorted.size() / 50], sorted[49 * sorted.size() / 50]};
    for (double& level : levels) level = seed % 2 ? 500 + 30 * level : 100 + 2 * level;
    const auto expect_alike = [&](const Array<float>& other, double share) {
      const Noise again = measured(other);
      for (const double level : levels) {
        BOOST_TEST(variance_at(again, level) == variance_at(noise, level), tolerance(share));
      }
    };
    Array<float> other = data;
    std::mt19937 random(seed);
    std::normal_distribution<double> normal;
    for (float& value : other.values) {
      const double deviation = std::sqrt(std::max(variance_at(noise, value), 0.0));
      value += static_cast<float>(deviation / 100 * normal(random));
    }
    expect_alike(other, 0.004);
    other = data;
    std::reverse(other.values.begin(), other.values.end());
    expect_alike(other, 1e-6);
    Shape smaller = shape;
    for (std::size_t axis = 0; axis < shape.rank(); ++axis) --smaller[axis];
    expect_alike(cropped(data, {}, smaller), 0.05);
  }
}

BOOST_AUTO_TEST_CASE(hidden_noise_is_named_and_its_gain_recovered) {
  for (unsigned seed = 1; seed <= 4; ++seed) {
    const Array<float> raw = photon_counts(dim_light(seed), seed);
    int kind = 0;
    for (const Array<float>& data : {denoised(raw, 5), compressed(raw), enlarged(raw)}) {
      BOOST_TEST_INFO_SCOPE("seed " << seed << ", kind " << kind++);
      const Noise noise = measured(data);
      BOOST_TEST(noise.hidden);
      const double gain = variance_at(noise, 30) / 30;
      BOOST_TEST((gain > 0.5 && gain < 2), gain);
    }
  }
}

BOOST_AUTO_TEST_CASE(mild_correlation_and_a_scene_without_noise_are_not_hidden_noise) {
  Array<float> shift({2, 2});
  shift.values = {0.64F, 0.16F, 0.16F, 0.04F};
  for (unsigned seed = 1; seed <= 4; ++seed) {
    const Array<float> light = dim_light(seed);
    BOOST_TEST(!measured(light).hidden);
    const Noise noise = measured(convolved(photon_counts(light, seed), shift));
    BOOST_TEST(!noise.hidden);
    BOOST_TEST(noise.gain == 1, tolerance(0.4));
  }
}

BOOST_AUTO_TEST_SUITE_END()
