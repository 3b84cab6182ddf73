// The shape of a spot, as the covariance of a Gaussian over planes, rows and columns.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "core/volume.hpp"

namespace mlbpgd::detail {

inline constexpr double fwhm_of_a_deviation = 2.3548200450309493;

/// Symmetric.
using Covariance = std::array<PerAxis, max_rank>;

inline double cofactor(const Covariance& m, std::size_t i, std::size_t j) {
  return m[(i + 1) % 3][(j + 1) % 3] * m[(i + 2) % 3][(j + 2) % 3] -
         m[(i + 1) % 3][(j + 2) % 3] * m[(i + 2) % 3][(j + 1) % 3];
}

inline double determinant(const Covariance& m) {
  return m[0][0] * cofactor(m, 0, 0) + m[0][1] * cofactor(m, 0, 1) + m[0][2] * cofactor(m, 0, 2);
}

inline bool is_positive(const Covariance& m) {
  return m[2][2] > 0 && cofactor(m, 0, 0) > 0 && determinant(m) > 0;
}

inline Covariance inverse(const Covariance& m) {
  const double whole = determinant(m);
  Covariance result{};
  for (std::size_t k = 0; k < 9; ++k) result[k / 3][k % 3] = cofactor(m, k / 3, k % 3) / whole;
  return result;
}

inline Covariance widened(Covariance m, double variance) {
  for (std::size_t axis = 0; axis < max_rank; ++axis) m[axis][axis] += variance;
  return m;
}

/// Of the spot's shadow on an axis.
inline double fwhm_along(const Covariance& m, std::size_t axis) {
  return fwhm_of_a_deviation * std::sqrt(m[axis][axis]);
}

/// The least in any direction within a plane.
inline double narrowest_fwhm(const Covariance& m) {
  return fwhm_of_a_deviation *
         std::sqrt((m[1][1] + m[2][2]) / 2 - std::hypot((m[1][1] - m[2][2]) / 2, m[1][2]));
}

/// Squared distances in units of a spot's FWHM in that direction.
class Ruler {
 public:
  explicit Ruler(const Covariance& m) : form_(inverse(m)) {
    for (PerAxis& row : form_) {
      for (double& entry : row) entry /= fwhm_of_a_deviation * fwhm_of_a_deviation;
    }
  }

  /// For the spot's shadow on a plane; it ignores z.
  static Ruler lateral(const Covariance& m) {
    Ruler ruler({{{1, 0, 0}, {0, m[1][1], m[1][2]}, {0, m[1][2], m[2][2]}}});
    ruler.form_[0][0] = 0;
    return ruler;
  }

  template <class T>
  [[gnu::always_inline]] T squared(T z, T y, T x) const {
    const auto f = [&](std::size_t i, std::size_t j) { return static_cast<T>(form_[i][j]); };
    return z * (f(0, 0) * z + 2 * (f(0, 1) * y + f(0, 2) * x)) +
           y * (f(1, 1) * y + 2 * f(1, 2) * x) + f(2, 2) * x * x;
  }
  double squared(const PerAxis& a, const PerAxis& b) const {
    return squared(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
  }

 private:
  Covariance form_;
};

/// A Gaussian of height 1 is exp(−gaussian_decay · squared distance).
inline constexpr double gaussian_decay = fwhm_of_a_deviation * fwhm_of_a_deviation / 2;

inline PerAxis place_of(const Index& at) {
  return {static_cast<double>(at[0]), static_cast<double>(at[1]), static_cast<double>(at[2])};
}

inline PerAxis middle_of(const Shape& box) {
  return place_of({box[0] / 2, box[1] / 2, box[2] / 2});
}

/// The part of a volume within `reach` of `centre` on each axis; it may be empty.
inline Region box_around(const PerAxis& centre, const PerAxis& reach, const Shape& volume) {
  Region box{{}, volume};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const auto inside = [&](double place) {
      return static_cast<std::size_t>(std::clamp(place, 0.0, static_cast<double>(volume[axis])));
    };
    box.origin[axis] = inside(std::ceil(centre[axis] - reach[axis]));
    box.shape[axis] = inside(std::floor(centre[axis] + reach[axis]) + 1) - box.origin[axis];
  }
  return box;
}

inline PerAxis in_pixels(double fwhms, const Covariance& m) {
  return {fwhms * fwhm_along(m, 0), fwhms * fwhm_along(m, 1), fwhms * fwhm_along(m, 2)};
}

}  // namespace mlbpgd::detail
