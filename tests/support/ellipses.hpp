// A phantom whose line integrals are known exactly.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <random>
#include <vector>

#include "mlbpgd/scan.hpp"

namespace mlbpgd::testing {

inline std::vector<double> even_angles(std::size_t views, double degrees = 180) {
  std::vector<double> angles(views);
  for (std::size_t i = 0; i < views; ++i) {
    angles[i] = degrees * M_PI / 180 * static_cast<double>(i) / static_cast<double>(views);
  }
  return angles;
}

inline Scan scan_of(const std::vector<double>& angles, std::size_t detectors) {
  return {{angles.data(), {angles.size()}}, detectors};
}

/// Without any symmetry, with values from 0 to 0.8, and inside a circle of the given radius.
class Ellipses {
 public:
  explicit Ellipses(double radius) : radius_(radius) {}

  template <class T = double>
  std::vector<T> image(const Shape& shape, double pixel_size = 1) const {
    constexpr int samples = 4;
    const auto position = [&](std::size_t index, int sample, std::size_t count) {
      const double from_edge = static_cast<double>(index) + (sample + 0.5) / samples;
      return (from_edge - static_cast<double>(count) / 2) * pixel_size / radius_;
    };
    std::vector<T> pixels(shape.size());
    for (std::size_t i = 0; i < pixels.size(); ++i) {
      for (int sample = 0; sample < samples * samples; ++sample) {
        pixels[i] += static_cast<T>(value_at(position(i % shape[1], sample % samples, shape[1]),
                                             -position(i / shape[1], sample / samples, shape[0])) /
                                    (samples * samples));
      }
    }
    return pixels;
  }

  template <class T = double>
  std::vector<T> sinogram(const Scan& scan) const {
    const double center = scan.center.value_or(static_cast<double>(scan.detectors - 1) / 2);
    std::vector<T> rays;
    for (std::size_t view = 0; view < scan.angles.size(); ++view) {
      for (std::size_t k = 0; k < scan.detectors; ++k) {
        double offset = (static_cast<double>(k) - center) * scan.detector_spacing;
        double tilt = 0;
        if (scan.fan) {
          tilt = std::atan2(offset, scan.fan->source_origin + scan.fan->origin_detector);
          offset = scan.fan->source_origin * std::sin(tilt);
        }
        rays.push_back(
            static_cast<T>(radius_ * integral(scan.angles(view) - tilt, offset / radius_)));
      }
    }
    return rays;
  }

 private:
  struct Ellipse {
    double x, y, a, b, turn, value;
  };
  static constexpr Ellipse parts[] = {
      {0.04, -0.05, 0.9, 0.72, 0.5, 0.4},  {0.35, 0.2, 0.28, 0.13, -0.4, 0.4},
      {-0.4, -0.2, 0.15, 0.27, 0.2, -0.3}, {-0.1, 0.35, 0.1, 0.1, 0, 0.25},
      {0.2, -0.38, 0.16, 0.06, 0.9, 0.35},
  };

  static double value_at(double x, double y) {
    double sum = 0;
    for (const Ellipse& e : parts) {
      const double u = ((x - e.x) * std::cos(e.turn) + (y - e.y) * std::sin(e.turn)) / e.a;
      const double v = ((y - e.y) * std::cos(e.turn) - (x - e.x) * std::sin(e.turn)) / e.b;
      sum += u * u + v * v <= 1 ? e.value : 0;
    }
    return sum;
  }

  /// Along the line x·cos(angle) + y·sin(angle) = offset.
  static double integral(double angle, double offset) {
    double sum = 0;
    for (const Ellipse& e : parts) {
      const double width =
          std::hypot(e.a * std::cos(angle - e.turn), e.b * std::sin(angle - e.turn));
      const double share = (offset - e.x * std::cos(angle) - e.y * std::sin(angle)) / width;
      sum += 2 * e.value * e.a * e.b / width * std::sqrt(std::max(0.0, 1 - share * share));
    }
    return sum;
  }

  double radius_;
};

/// Gaussian, with a deviation of `share` times the largest value.
template <class T>
std::vector<T> with_noise(std::vector<T> values, double share) {
  std::mt19937 random(7);
  std::normal_distribution<double> noise(0,
                                         share * *std::max_element(values.begin(), values.end()));
  for (T& value : values) value += static_cast<T>(noise(random));
  return values;
}

/// ‖actual − expected‖ / ‖expected‖; NaN if the sizes differ.
template <class A, class B>
double relative_distance(const std::vector<A>& actual, const std::vector<B>& expected) {
  if (actual.size() != expected.size()) return NAN;
  double error = 0;
  double norm = 0;
  for (std::size_t i = 0; i < actual.size(); ++i) {
    error += std::pow(static_cast<double>(actual[i]) - expected[i], 2);
    norm += std::pow(static_cast<double>(expected[i]), 2);
  }
  return std::sqrt(error / norm);
}

}  // namespace mlbpgd::testing
