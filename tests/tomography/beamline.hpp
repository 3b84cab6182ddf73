// A porous stone, scanned with counted photons by a detector whose faults the test chooses.
#pragma once

#include <boost/test/unit_test.hpp>
#include <string>

#include "mlbpgd/tomography.hpp"
#include "support/allocations.hpp"
#include "support/stones.hpp"

namespace mlbpgd::testing::beamline {

using Values = std::vector<float>;

inline constexpr std::size_t side = 96;
inline constexpr double radius = 38;
inline constexpr double density = 0.02;
inline constexpr double flat = 2e4;

struct Slice {
  Values image;
  Summary summary;
  std::string warning;

  const Repairs& repairs() const { return summary.repairs; }
  bool untouched() const {
    const Repairs& r = repairs();
    return r.zingers + r.dead_detectors + r.starved_rays == 0 &&
           r.stripe_level + r.beam_drift == 0 && !r.outside_matter && !r.signed_image &&
           warning.empty();
  }
};

struct Beamline {
  std::vector<double> angles = even_angles(120);
  Tomography<float> problem{{side, side}, scan_of(angles, side)};
  Options options;
  Discs object = Discs::stone(radius, 40, density);
  double photons = flat;
  std::mt19937 random{3};

  Beamline() { problem.from_counts = true; }

  void turn(std::vector<double> others) {
    angles = std::move(others);
    problem.scan.angles = {angles.data(), {angles.size()}};
  }

  /// spoil(counts, view, detector) gives what the detector reads.
  template <class Spoil>
  Values measure(Spoil spoil) {
    Values rays = object.sinogram(problem.scan);
    for (std::size_t i = 0; i < rays.size(); ++i) {
      const double counts = std::poisson_distribution<int>(photons * std::exp(-rays[i]))(random);
      const double read = spoil(counts, i / problem.scan.detectors, i % problem.scan.detectors);
      rays[i] = read > 0 ? static_cast<float>(std::log(photons / read)) : NAN;
    }
    return rays;
  }
  Values measure() {
    return measure([](double counts, std::size_t, std::size_t) { return counts; });
  }

  Slice solve(const Values& rays) const {
    auto solver = plan(problem, options);
    BOOST_TEST_REQUIRE(static_cast<bool>(solver), solver.message());
    Slice slice{Values(problem.shape.size(), NAN), {}, {}};
    BOOST_TEST(allocations_in([&] {
                 slice.summary =
                     solver->solve({rays.data(), {angles.size(), problem.scan.detectors}},
                                   {slice.image.data(), problem.shape});
               }) == 0U);
    BOOST_TEST_REQUIRE(static_cast<bool>(slice.summary), slice.summary.message());
    slice.warning = solver->warning();
    return slice;
  }

  double error(const Slice& slice) const { return object.error(slice.image, radius + 4) / density; }
  double error_unrepaired(const Values& rays) const {
    Beamline plain = *this;
    plain.options.repair = Repair::none;
    return error(plain.solve(rays));
  }
};

}  // namespace mlbpgd::testing::beamline
