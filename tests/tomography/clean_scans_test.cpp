// Repairs must do no harm to scans that have no faults, whatever their object.
#include "tomography/beamline.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using namespace mlbpgd::testing::beamline;

namespace {

/// A body with pores, tubes about the axis or nearly so, a wire on it, and dense grains.
Discs random_object(std::mt19937& random) {
  const auto between = [&](double low, double high) {
    return low + (high - low) * static_cast<double>(random()) / std::mt19937::max();
  };
  const double reach = between(20, 42);
  Discs object = random() % 5 > 0
                     ? Discs::stone(reach, random() % 12, 1, static_cast<unsigned>(random()))
                     : Discs{};
  for (auto tubes = random() % 3 + (object.discs.empty() ? 1 : 0); tubes > 0; --tubes) {
    const Discs::Disc outer{random() % 3 > 0 ? 0 : between(-0.5, 0.5), 0, between(8, 45),
                            between(0.5, 4)};
    object.discs.push_back(outer);
    object.discs.push_back({outer.x, 0, outer.radius - between(0.5, 3), -outer.value});
  }
  if (random() % 3 == 0)
    object.discs.push_back({between(0, 2), 0, between(0.5, 2), between(2, 15)});
  for (auto grains = random() % 3 == 0 ? 1 + random() % 5 : 0; grains > 0; --grains) {
    object.discs.push_back({between(-0.7, 0.7) * reach, between(-0.7, 0.7) * reach,
                            between(0.6, 2.5), between(2, 25)});
  }
  return object;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(clean_scans)

BOOST_AUTO_TEST_CASE(repairs_never_cost_half_a_decibel) {
  for (unsigned seed = 0; seed < 48; ++seed) {
    BOOST_TEST_INFO_SCOPE("seed " << seed);
    Beamline scan;
    scan.random.seed(seed);
    scan.object = random_object(scan.random);
    scan.photons = 60 * std::pow(5, seed % 6);
    scan.problem.scan.center = 47 + 0.13 * (seed % 8);
    if (seed % 4 == 3) {
      scan.turn(even_angles(180, 360));
      scan.problem.scan.detectors = 58;
      scan.problem.scan.center = 9 + 0.19 * (seed % 5);
    }
    const Values unscaled = scan.object.sinogram(scan.problem.scan);
    const double scale = (0.7 + seed % 5) / *std::max_element(unscaled.begin(), unscaled.end());
    for (Discs::Disc& disc : scan.object.discs) disc.value *= scale;
    if (seed % 16 == 13) scan.object.discs.clear();

    const Values rays = scan.measure();
    const Slice repaired = scan.solve(rays);
    scan.options.repair = Repair::none;
    const Slice plain = scan.solve(rays);
    BOOST_TEST((plain.summary.method == repaired.summary.method));
    BOOST_TEST(scan.object.error(repaired.image, 48) <=
               std::pow(10, 0.5 / 20) * scan.object.error(plain.image, 48));
  }
}

BOOST_AUTO_TEST_SUITE_END()
