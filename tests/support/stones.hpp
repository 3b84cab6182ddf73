// A porous disc whose line integrals are known exactly, and a scan of it.
#pragma once

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

#include "support/ellipses.hpp"

namespace mlbpgd::testing {

class Discs {
 public:
  struct Disc {
    double x, y, radius, value;
  };
  std::vector<Disc> discs;

  /// A disc of this value about the axis, with small pores of a fifth of it.
  static Discs stone(double radius, std::size_t pores, double value = 1, unsigned seed = 1) {
    std::mt19937 random(seed);
    std::uniform_real_distribution<double> unit(0, 1);
    Discs stone{{{0, 0, radius, value}}};
    while (stone.discs.size() <= pores) {
      const Disc pore{radius * (2 * unit(random) - 1), radius * (2 * unit(random) - 1),
                      1.5 + 2 * unit(random), -0.8 * value};
      const auto touches = [&](const Disc& other) {
        return std::hypot(pore.x - other.x, pore.y - other.y) < pore.radius + other.radius + 1;
      };
      if (std::hypot(pore.x, pore.y) + pore.radius + 1 < radius &&
          std::none_of(stone.discs.begin() + 1, stone.discs.end(), touches)) {
        stone.discs.push_back(pore);
      }
    }
    return stone;
  }

  /// Two rays to a detector, with unit spacing at the axis.
  std::vector<float> sinogram(const Scan& scan) const {
    const double center = scan.center.value_or(static_cast<double>(scan.detectors - 1) / 2);
    std::vector<float> rays;
    for (std::size_t view = 0; view < scan.angles.size(); ++view) {
      for (std::size_t k = 0; k < scan.detectors; ++k) {
        const double offset = static_cast<double>(k) - center;
        const double tilt = scan.fan ? std::atan2(offset, scan.fan->source_origin) : 0;
        const double distance = scan.fan ? scan.fan->source_origin * std::sin(tilt) : offset;
        const double cosine = std::cos(scan.angles(view) - tilt);
        const double sine = std::sin(scan.angles(view) - tilt);
        double sum = 0;
        for (const Disc& disc : discs) {
          for (const double side : {-0.25, 0.25}) {
            const double away = distance + side - disc.x * cosine - disc.y * sine;
            sum += disc.value * std::sqrt(std::max(disc.radius * disc.radius - away * away, 0.0));
          }
        }
        rays.push_back(static_cast<float>(sum));
      }
    }
    return rays;
  }

  double at(double x, double y) const {
    double sum = 0;
    for (const Disc& disc : discs)
      sum +=
          disc.value * std::clamp(disc.radius - std::hypot(x - disc.x, y - disc.y) + 0.5, 0.0, 1.0);
    return sum;
  }

  /// The mean and the deviation of a square image's error, where counts(x, y) says.
  template <class Value, class Counts>
  std::pair<double, double> errors(const std::vector<Value>& image, Counts counts) const {
    const auto side = static_cast<std::size_t>(std::lround(std::sqrt(image.size())));
    const double middle = static_cast<double>(side - 1) / 2;
    double count = 0;
    double sum = 0;
    double squares = 0;
    for (std::size_t i = 0; i < image.size(); ++i) {
      const std::size_t row = i / side;
      const double x = static_cast<double>(i % side) - middle;
      const double y = middle - static_cast<double>(row);
      if (!counts(x, y)) continue;
      const double error = image[i] - at(x, y);
      ++count;
      sum += error;
      squares += error * error;
    }
    return {sum / count, std::sqrt(squares / count - sum * sum / (count * count))};
  }

  /// The root mean square error within a radius of the axis.
  template <class Value>
  double error(const std::vector<Value>& image, double radius) const {
    const auto [mean, deviation] =
        errors(image, [&](double x, double y) { return std::hypot(x, y) < radius; });
    return std::hypot(mean, deviation);
  }
};

}  // namespace mlbpgd::testing
