// Integration and interpolation of smooth functions that oscillate at a known rate.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "core/simd.hpp"

namespace mlbpgd::detail {

inline constexpr double half_turn = 3.14159265358979323846;

/// Panels of the 8-point Gauss–Legendre rule, each good to 1e-6 over 10 radians.
class Quadrature {
 public:
  /// `rate` is the most radians by which the integrand turns in a unit.
  Quadrature(double from, double to, double rate)
      : from_(from),
        panels_(std::floor((to - from) * rate / 10) + 1),
        width_((to - from) / panels_) {}

  /// A double, because absurd optics can ask for more than an integer holds.
  double size() const { return 8 * panels_; }

  /// visit(place, weight)
  template <class Visit>
  void for_nodes(Visit&& visit) const {
    constexpr std::array<double, 4> places{0.1834346424956498, 0.5255324099163290,
                                           0.7966664774136267, 0.9602898564975363};
    constexpr std::array<double, 4> weights{0.3626837833783620, 0.3137066458778873,
                                            0.2223810344533745, 0.1012285362903763};
    for (std::size_t panel = 0; panel < static_cast<std::size_t>(panels_); ++panel) {
      const double middle = from_ + (static_cast<double>(panel) + 0.5) * width_;
      for (std::size_t i = 0; i < 8; ++i) {
        visit(middle + (i < 4 ? -0.5 : 0.5) * width_ * places[i % 4],
              0.5 * width_ * weights[i % 4]);
      }
    }
  }

 private:
  double from_;
  double panels_;
  double width_;
};

/// The cubic through samples at −1, 0, 1 and 2, at t.
template <class T>
MLBPGD_INLINE T cubic(T before, T first, T second, T after, T t) {
  return (t * (t - 1) * ((2 - t) * before + (t + 1) * after) +
          3 * (t + 1) * (2 - t) * ((1 - t) * first + t * second)) *
         (T{1} / 6);
}

/// The share of each of those samples.
inline std::array<double, 4> cubic_weights(double t) {
  const double outer = t * (t - 1) * (1.0 / 6);
  const double inner = (t + 1) * (2 - t) / 2;
  return {outer * (2 - t), inner * (1 - t), inner * t, outer * (t + 1)};
}

}  // namespace mlbpgd::detail
