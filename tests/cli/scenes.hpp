// Small blurred scenes for the tests of `deconvolve`.
#pragma once

#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cmath>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "cli/program.hpp"

namespace mlbpgd::testing {

using Values = std::vector<double>;

inline Values times(Values values, double factor) {
  for (double& value : values) value *= factor;
  return values;
}

inline double sum(const Values& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

inline bool finite_and_non_negative(const Values& values) {
  return std::all_of(values.begin(), values.end(),
                     [](double value) { return std::isfinite(value) && value >= 0; });
}

/// ‖a − b‖ / ‖b‖.
inline double distance(const Values& a, const Values& b) {
  BOOST_REQUIRE(a.size() == b.size());
  double difference = 0;
  double norm = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    difference += (a[i] - b[i]) * (a[i] - b[i]);
    norm += b[i] * b[i];
  }
  return std::sqrt(difference / norm);
}

/// The folder holds psf.npy, and in.npy: photon counts of blurred discs.
struct Scene : Program {
  static constexpr std::size_t rows = 40;
  static constexpr std::size_t columns = 52;
  static constexpr std::size_t pixels = rows * columns;

  const Values psf{1,  4, 6, 4,  1,  4,  16, 24, 16, 4, 6, 24, 36,
                   24, 6, 4, 16, 24, 16, 4,  1,  4,  6, 4, 1};
  const Values truth = discs(0);
  const Values counts = photograph(truth);

  Scene() {
    save("psf.npy", {5, 5}, psf);
    save("in.npy", {rows, columns}, counts);
  }

  static Values discs(std::size_t shift) {
    Values scene;
    for (std::size_t i = 0; i < pixels; ++i) {
      const double y = static_cast<double>(i / columns % 13) - 6;
      const double x = static_cast<double>((i % columns + shift) % 13) - 6;
      scene.push_back(x * x + y * y < 10 ? 3000 : 200);
    }
    return scene;
  }

  Values photograph(const Values& scene) const {
    std::mt19937 random(7);
    Values photons;
    for (std::size_t i = 0; i < pixels; ++i) {
      double mean = 0;
      for (std::size_t tap = 0; tap < psf.size(); ++tap) {
        const std::size_t y = std::clamp<std::size_t>(i / columns + tap / 5, 2, rows + 1) - 2;
        const std::size_t x = std::clamp<std::size_t>(i % columns + tap % 5, 2, columns + 1) - 2;
        mean += psf[tap] / 256 * scene[y * columns + x];
      }
      photons.push_back(std::poisson_distribution<int>(mean)(random));
    }
    return photons;
  }

  /// Frames that all differ, in shift and in brightness.
  Values film(std::size_t frames) const {
    Values values;
    for (std::size_t frame = 0; frame < frames; ++frame) {
      const Values one = photograph(times(discs(frame), 1 + 0.01 * static_cast<double>(frame)));
      values.insert(values.end(), one.begin(), one.end());
    }
    return values;
  }

  /// The values that `deconvolve ARGUMENTS` writes; `last` keeps what it said.
  Values restore(const std::string& arguments) {
    last = succeed("deconvolve " + arguments + " -o out.npy");
    return load("out.npy").values;
  }

  /// The same for one frame, with psf.npy.
  Values restore(const Values& frame, const std::string& arguments = "") {
    save("frame.npy", {rows, columns}, frame);
    return restore("frame.npy --psf psf.npy " + arguments);
  }

  Outcome last;
};

}  // namespace mlbpgd::testing
