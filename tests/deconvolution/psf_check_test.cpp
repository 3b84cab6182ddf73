// The spectrum of patches, and the check of a PSF against it.
#include "model/spectrum/patch_spectrum.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

Array<float> blurred_by(Array<float> image, double sigma) {
  const auto length = 2 * static_cast<std::size_t>(4 * sigma) + 1;
  for (std::size_t axis = 0; axis < image.shape.rank(); ++axis) {
    Shape line = with_rank(Shape{1, 1, 1}, image.shape.rank());
    line[axis] = length;
    image = convolved(image, gaussian<float>(line, sigma));
  }
  return image;
}

double narrowing_of(const Array<float>& counts, double sigma, const Options& options = {}) {
  const auto side = 2 * static_cast<std::size_t>(4 * sigma) + 1;
  const auto psf = gaussian<float>(with_rank(Shape{side, side, side}, counts.shape.rank()), sigma);
  auto solver = plan(Deconvolution<float>(counts.shape, psf.view()), options);
  BOOST_REQUIRE_MESSAGE(solver, solver.message());
  return solver->examine(counts.view()).repairs.psf_narrowing;
}

Array<float> bright_texture(const Shape& shape, unsigned seed) {
  return uniform<float>(shape, seed, 10000, 30000);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(psf_check)

BOOST_AUTO_TEST_CASE(white_noise_has_its_variance_in_every_ring_and_a_wave_lies_in_one) {
  for (const Shape& shape : {Shape{1, 200, 230}, Shape{40, 50, 60}}) {
    PatchSpectrum spectrum(shape, {32, 32, 40}, {16, 16, 16}, SIZE_MAX);
    auto memory = memory_for([&](Arena& arena) { spectrum.carve_scratch(arena); });
    Arena arena(memory.data());
    spectrum.carve_scratch(arena);
    const auto rings_of = [&](const Array<float>& image) {
      spectrum.begin();
      spectrum.add<float>({image.view(), {}, {}}, {}, {{}, shape}, {});
      return spectrum.rings({1, 1, 1}, 0.25);
    };
    Array<float> image = uniform<float>(shape, 1, 94, 106);
    int judged = 0;
    for (const Ring& ring : rings_of(image)) {
      if (ring.samples < 100) continue;
      BOOST_TEST(std::abs(ring.power / 12 - 1) < 4 / std::sqrt(ring.samples));
      ++judged;
    }
    BOOST_TEST(judged > 8);
    for_elements(image.view(), [](const Index& at, float& value) {
      value = static_cast<float>(
          std::cos(0.9 * static_cast<double>(at[1]) - 1.2 * static_cast<double>(at[2])));
    });
    const Rings rings = rings_of(image);
    for (const std::size_t other : {5, 7}) BOOST_TEST(rings[other].power < rings[6].power / 2);
    BOOST_TEST(rings[12].power < 1e-7 * rings[6].power);
  }
}

BOOST_AUTO_TEST_CASE(a_bright_texture_gives_the_width_in_planes_and_volumes) {
  for (const Shape& shape : {Shape{150, 160}, Shape{40, 48, 50}}) {
    const double sigma = shape.rank() == 3 ? 1.3 : 2;
    const auto counts = photon_counts(blurred_by(bright_texture(shape, 1), sigma), 2);
    BOOST_TEST(narrowing_of(counts, sigma) == 0);
    for (const double factor : {1.2, 1.5})
      BOOST_TEST(1 - narrowing_of(counts, sigma * factor) == 1 / factor, tolerance(0.05));
  }
}

BOOST_AUTO_TEST_CASE(the_right_psf_is_kept_in_random_scenes) {
  int narrowed = 0;
  for (unsigned seed = 0; seed < 100; ++seed) {
    std::mt19937 random(seed);
    const auto unit = [&] { return std::uniform_real_distribution<double>()(random); };
    const Shape shape{40 + random() % 80, 40 + random() % 80};
    const double sigma = 0.8 + 2 * unit();
    Array<float> scene = seed % 4 == 3 ? bright_texture(shape, seed)
                                       : make_scene<float>(static_cast<Scene>(seed % 4), shape,
                                                           std::pow(10, 2 + 3 * unit()), seed);
    for (std::size_t point = random() % 20; point < 10; ++point)
      scene.values[random() % shape.size()] *= 300;
    narrowed += narrowing_of(photon_counts(blurred_by(scene, sigma), seed), sigma) > 0 ? 1 : 0;
  }
  BOOST_TEST(narrowed < 2);
}

BOOST_AUTO_TEST_CASE(patterns_and_faults_of_the_camera_are_no_evidence) {
  const Shape shape{128, 128};
  for (const std::size_t period : {5, 6, 7, 9, 12}) {
    Array<float> bars(shape, 1000);
    for_elements(as_volume(bars.view()), [&](const Index& at, float& value) {
      if ((at[2] + at[1] / 3) % period < period / 2) value = 20000;
    });
    BOOST_TEST(narrowing_of(photon_counts(blurred_by(bars, 2), 1), 2) == 0, "period " << period);
  }
  const auto clean =
      photon_counts(blurred_by(make_scene<float>(Scene::patches, shape, 5000), 2), 1);
  const auto offsets = uniform<float>({128}, 1, 0, 100);
  for (int fault = 0; fault < 4; ++fault) {
    Array<float> counts = clean;
    for (std::size_t i = 0; i < shape.size(); ++i) {
      float& value = counts.values[i];
      if (fault == 0) value += offsets.values[i % 128];
      if (fault == 1) value = std::min(value, 2000.0F);
      if (fault == 3 && i % 128 > 60) value += 3000;
      if (fault == 2 && i % 997 == 0) value += 4000;
    }
    BOOST_TEST(narrowing_of(counts, 2) == 0, "fault " << fault);
  }
}

BOOST_AUTO_TEST_CASE(tiles_come_to_the_verdict_of_the_whole) {
  const auto counts = photon_counts(blurred_by(bright_texture({200, 260}, 3), 1.5), 2);
  Options tiled;
  tiled.memory_budget = 500 << 10;
  BOOST_TEST(narrowing_of(counts, 2) > 0.2);
  BOOST_TEST(narrowing_of(counts, 2, tiled) == narrowing_of(counts, 2), tolerance(0.02));
}

BOOST_AUTO_TEST_CASE(scattered_gaps_change_nothing) {
  auto counts = photon_counts(blurred_by(bright_texture({150, 160}, 3), 2), 2);
  const double whole = narrowing_of(counts, 2.6);
  for (std::size_t i = 0; i < counts.values.size(); i += 211) counts.values[i] = NAN;
  BOOST_TEST(narrowing_of(counts, 2.6) == whole, tolerance(0.1));
  BOOST_TEST(narrowing_of(counts, 2) == 0);
}

BOOST_AUTO_TEST_CASE(a_cone_that_is_cut_short_is_warned_of) {
  const auto cone = cone_psf(2);
  const auto warning = [&](const Shape& stack) {
    return std::string(plan(Deconvolution<float>(stack, cone.view()))->warning());
  };
  BOOST_TEST(mentions(warning({40, 20, 20}), "spans the stack"));
  BOOST_TEST(warning({8, 20, 20}) == "");
}

BOOST_AUTO_TEST_SUITE_END()
