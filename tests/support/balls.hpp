// Balls in a cone beam, whose line integrals are known in closed form.
#pragma once

#include <cmath>
#include <vector>

#include "mlbpgd/cone.hpp"
#include "support/arrays.hpp"

namespace mlbpgd::testing {

inline constexpr double degree = 3.14159265358979323846 / 180;

/// Even steps from 0, in radians.
inline std::vector<double> orbit(std::size_t views, double degrees = 360) {
  std::vector<double> angles(views);
  for (std::size_t view = 0; view < views; ++view)
    angles[view] = degrees * degree * static_cast<double>(view) / static_cast<double>(views);
  return angles;
}

/// A wide cone, whose rays are one voxel apart at the axis.
inline ConeScan cone_of(const std::vector<double>& angles, std::size_t rows, std::size_t columns) {
  Scan scan({angles.data(), {angles.size()}}, columns);
  scan.fan = FanBeam{80, 40};
  scan.detector_spacing = 1.5;
  return {scan, rows};
}

/// x points right, y up within a slice, and z up.
struct Ball {
  double x, y, z, radius, value;
};

/// They fit in a cube of 32, and have no symmetry.
inline const std::vector<Ball> some_balls{
    {0.6, -0.8, 0.3, 12, 1}, {5, 2, 4, 3, 1}, {-4, 4, -5, 3.5, -0.5}, {-2, -6, 1, 2, 0.8}};

inline double from_middle(std::size_t index, std::size_t count) {
  return static_cast<double>(index) - static_cast<double>(count - 1) / 2;
}

template <class T = float>
Array<T> voxels_of(const std::vector<Ball>& balls, const Shape& shape, double side = 1) {
  Array<T> volume(shape);
  detail::for_elements(volume.view(), [&](const Index& at, T& value) {
    for (const Ball& ball : balls) {
      const double distance = std::hypot(side * from_middle(at[2], shape[2]) - ball.x,
                                         side * from_middle(at[1], shape[1]) + ball.y,
                                         side * from_middle(at[0], shape[0]) + ball.z);
      value +=
          static_cast<T>(ball.value * std::clamp((ball.radius - distance) / side + 0.5, 0., 1.));
    }
  });
  return volume;
}

/// With four rays to a detector, and white noise.
template <class T = float>
Array<T> shadows_of(const std::vector<Ball>& balls, const ConeScan& cone, double noise = 0) {
  const Scan& scan = cone.scan;
  const FanBeam fan = scan.fan.value();
  const double focus = fan.source_origin + fan.origin_detector;
  const double center = scan.center.value_or(-from_middle(0, scan.detectors));
  const double center_row = cone.center_row.value_or(-from_middle(0, cone.rows));
  const double cos_tilt = scan.detector_spacing * std::cos(cone.tilt);
  const double sin_tilt = scan.detector_spacing * std::sin(cone.tilt);
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  Array<T> rays({scan.angles.size(), cone.rows, scan.detectors});
  detail::for_elements(rays.view(), [&](const Index& at, T& value) {
    const double cos = std::cos(scan.angles(at[0]));
    const double sin = std::sin(scan.angles(at[0]));
    double sum = 0;
    for (int ray = 0; ray < 4; ++ray) {
      const double right = static_cast<double>(at[2]) + (ray % 2 == 0 ? 0.25 : -0.25) - center;
      const double down = static_cast<double>(at[1]) + (ray < 2 ? 0.25 : -0.25) - center_row;
      const double u = right * cos_tilt - down * sin_tilt;
      const double v = -right * sin_tilt - down * cos_tilt;
      for (const Ball& ball : balls) {
        const double across = ball.x * cos + ball.y * sin;
        const double along = fan.source_origin - ball.x * sin + ball.y * cos;
        const double ahead = across * u + along * focus + ball.z * v;
        const double missed = across * across + along * along + ball.z * ball.z -
                              ahead * ahead / (u * u + v * v + focus * focus);
        sum += ball.value * std::sqrt(std::max(ball.radius * ball.radius - missed, 0.0)) / 2;
      }
    }
    value = static_cast<T>(sum + noise * normal(random));
  });
  return rays;
}

}  // namespace mlbpgd::testing
