// That the default result is a measurement: it neither erases nor invents, and it is steady.
#include <numeric>

#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

struct Exposure {
  const char* name;
  Array<float> psf;
  Array<float> mean;
  Array<float> counts;
};

Exposure exposure(const char* name, const Array<float>& scene, const Array<float>& psf,
                  unsigned seed) {
  const Array<float> mean = convolved(scene, normalised(psf));
  return {name, normalised(psf), mean, photon_counts(mean, seed)};
}

std::vector<Exposure> exposures(unsigned seed) {
  const auto scene = [&](Scene kind, const Shape& shape, double photons, float sky) {
    return scaled(make_scene<float>(kind, shape, photons, seed), 1, sky);
  };
  return {exposure("dim cells", scene(Scene::cells, {120, 131}, 20, 5),
                   gaussian<float>({11, 11}, 1.3), seed),
          exposure("stars", scene(Scene::stars, {121, 130}, 600, 200), moffat(3.5), seed),
          exposure("a wide blur", scene(Scene::patches, {150, 151}, 500, 20),
                   gaussian<float>({25, 25}, 3.5), seed),
          exposure("a widefield stack", scene(Scene::cells, {16, 44, 45}, 100, 30), cone_psf(1.5),
                   seed)};
}

double distance(const Array<float>& a, const Array<float>& b) {
  return std::sqrt(std::inner_product(a.values.begin(), a.values.end(), b.values.begin(), 0.0,
                                      std::plus<>(),
                                      [](float p, float q) { return std::pow(p - q, 2); }));
}

Array<float> with_more_noise(const Exposure& given, float share) {
  std::mt19937 random(99);
  std::normal_distribution<float> normal;
  Array<float> counts = given.counts;
  for (std::size_t i = 0; i < counts.values.size(); ++i)
    counts.values[i] += share * std::sqrt(given.mean.values[i]) * normal(random);
  return counts;
}

Array<float> mirrored(Array<float> array) {
  std::reverse(array.values.begin(), array.values.end());
  return array;
}

Array<float> without_first_column(const Array<float>& array) {
  Index origin{};
  Shape shape = array.shape;
  origin[shape.rank() - 1] = 1;
  --shape[shape.rank() - 1];
  return cropped(array, origin, shape);
}

/// The peaks of an image of even light that stand 7 times its grain above it.
int count_specks(const Array<float>& image) {
  std::vector<float> sizes = image.values;
  const float level =
      std::accumulate(sizes.begin(), sizes.end(), 0.0F) / static_cast<float>(sizes.size());
  for (float& size : sizes) size = std::abs(size - level);
  const auto middle = sizes.begin() + static_cast<std::ptrdiff_t>(sizes.size() / 2);
  std::nth_element(sizes.begin(), middle, sizes.end());
  const std::size_t row = image.shape[1];
  int specks = 0;
  for (std::size_t i = row; i + row < sizes.size(); ++i) {
    const std::vector<float>& x = image.values;
    specks +=
        x[i] > std::max({level + 7 * 1.48F * *middle, x[i - 1], x[i + 1], x[i - row], x[i + row]});
  }
  return specks;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(fidelity)

BOOST_AUTO_TEST_CASE(a_spot_added_at_six_sigma_keeps_its_height) {
  for (const unsigned seed : {1, 2}) {
    for (const Exposure& given : exposures(seed)) {
      const std::vector<float>& taps = given.psf.values;
      const float energy = std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.0F);
      Array<float> points(given.counts.shape);
      detail::for_elements(detail::as_volume(points.view()), [&](const Index& at, float& value) {
        const bool in_focus = points.shape.rank() == 2 || at[0] == 8;
        if (!in_focus || at[1] % 22 != 9 || at[2] % 22 != 9) return;
        value = 6 * std::sqrt(given.mean.values[static_cast<std::size_t>(&value - points.data())] /
                              energy);
      });
      const Array<float> spots = convolved(points, given.psf);
      Array<float> counts = given.counts;
      for (std::size_t i = 0; i < counts.values.size(); ++i) counts.values[i] += spots.values[i];
      const Array<float> before = restore(given.counts, given.psf).image;
      const Array<float> after = restore(counts, given.psf).image;
      int added = 0;
      int faded = 0;
      for (std::size_t i = 0; i < counts.values.size(); ++i) {
        if (points.values[i] == 0) continue;
        ++added;
        faded += after.values[i] - before.values[i] < 0.9F * spots.values[i] ? 1 : 0;
      }
      BOOST_TEST_INFO_SCOPE(given.name << ", seed " << seed);
      BOOST_TEST(added >= 4);
      BOOST_TEST(faded <= added / 15);
    }
  }
}

BOOST_AUTO_TEST_CASE(what_should_not_matter_moves_the_result_far_less_than_the_noise_does) {
  for (const Exposure& given : exposures(3)) {
    BOOST_TEST_INFO_SCOPE(given.name);
    const auto restored = [&](const Array<float>& counts) {
      return restore(counts, given.psf).image;
    };
    const auto [image, summary, objectives, warning] = restore(given.counts, given.psf);
    const double noise = distance(restored(with_more_noise(given, 1)), image);
    BOOST_TEST(distance(restored(with_more_noise(given, 0.01F)), image) < 0.05 * noise);
    BOOST_TEST(distance(mirrored(restored(mirrored(given.counts))), image) < 0.3 * noise);
    BOOST_TEST(distance(restored(without_first_column(given.counts)), without_first_column(image)) <
               0.4 * noise);

    BOOST_TEST((summary.stop == Stop::converged));
    Options patient;
    patient.tolerance = 0;
    patient.iterations = 120;
    patient.levels = 2;
    BOOST_TEST(distance(restore(given.counts, given.psf, patient).image, image) < 0.5 * noise);
  }
}

BOOST_AUTO_TEST_CASE(noise_with_or_without_a_long_tail_does_not_turn_into_specks) {
  const auto psf = gaussian<float>({11, 11}, 1.3);
  Array<float> counts = photon_counts(Array<float>({300, 300}, 15), 4);
  BOOST_TEST(count_specks(restore(counts, psf).image) <= 2);

  // An EMCCD multiplies each photon by a random gain, and adds an offset.
  std::mt19937 random(4);
  counts = photon_counts(Array<float>({300, 300}, 1), 4);
  for (float& value : counts.values) {
    value = (value > 0 ? std::gamma_distribution<float>(value, 40)(random) : 0) +
            std::normal_distribution<float>(300, 6)(random);
  }
  BOOST_TEST(count_specks(restore(counts, psf).image) <= 4);
}

BOOST_AUTO_TEST_CASE(apertures_hold_the_light_that_they_hold_in_the_data) {
  const auto psf = gaussian<float>({13, 13}, 1.5);
  for (const auto& [flux, slack] : {std::pair(160.0F, 0.1), {640.0F, 0.05}, {1e5F, 0.02}}) {
    Array<float> sky({175, 175}, 100);
    const auto for_spots = [](auto visit) {
      for (std::size_t spot = 0; spot < 49; ++spot) visit(12 + spot / 7 * 25, 12 + spot % 7 * 25);
    };
    for_spots([&, added = flux](std::size_t row, std::size_t column) {
      sky.view()(row, column) += added;
    });
    const auto light_in = [&](const Array<float>& image) {
      double sum = 0;
      for_spots([&](std::size_t row, std::size_t column) {
        for_disc(cropped(image, {row - 6, column - 6}, {13, 13}), 6, 6, 6,
                 [&](float value) { sum += value - 100; });
      });
      return sum;
    };
    const Array<float> counts = photon_counts(convolved(sky, psf), 5);
    BOOST_TEST(light_in(restore(counts, psf).image) == light_in(counts), tolerance(slack));
  }
}

BOOST_AUTO_TEST_SUITE_END()
