// The isotropic total variation of a plane or a volume, rounded off below a slope of `rounding` as
// Huber's function is, and its proximal map.
#pragma once

#include <cstddef>

#include "core/team.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::detail {

template <class T>
class TotalVariation {
 public:
  Team* team = nullptr;
  /// The image as a volume.
  Shape grid;
  double rounding = 0;
  /// For each plane: a factor from 0 to 1 on its differences from the next, and its lower bound.
  /// The last factor is 0.
  const T* links = nullptr;
  const T* lower = nullptr;
  T upper = 0;
  /// The dual variable: images that last from one denoise() to the next. One plane needs no `deep`.
  T* across = nullptr;
  T* down = nullptr;
  T* deep = nullptr;

  double value(const T* image) const;

  void forget() const;
  /// Approaches the minimum of ½‖out − noisy‖² + weight·value(out) between the bounds, in rounds of
  /// projected ascent on the dual problem.
  void denoise(const T* noisy, double weight, int rounds, T* out) const;

  /// The penalty and the bounds move mass off small features, and add some around sharp ones. This
  /// gives `image` the local sums of `noisy` again, which hold little of its noise. Each pixel
  /// takes a share by its height above its bound, plus `base`. It spoils `noisy` and the dual
  /// variable.
  void restore_mass(T* noisy, double base, T* image) const;

 private:
  template <bool Deep>
  void denoise_in(const T* noisy, double weight, int rounds, T* out) const;
  /// In place; `across` is its scratch.
  void blur(T* image) const;
};

}  // namespace mlbpgd::detail
