// The vector algebra of the cycle, compiled once so that its callers need not include xtensor.
#pragma once

#include "solver/feasible_set.hpp"

namespace mlbpgd::detail {

template <class T>
struct Vectors {
  static double dot(const Space<T>& space, const T* a, const T* b);
  /// ⟨weights, a − b⟩
  static double dot_difference(const Space<T>& space, const T* weights, const T* a, const T* b);
  static double total(const Space<T>& space, const T* a);
  /// out = a + factor·b; `out` may be either operand.
  static void add(const Space<T>& space, const T* a, double factor, const T* b, T* out);

  /// x += alpha·direction, kept inside the bounds. Returns the length of alpha·direction.
  static double move(const Space<T>& space, double alpha, const T* direction, T* x);
  /// Puts the entries that are not strictly inside the bounds a hundredth of `scale` inside, or
  /// of the box's width if that is less. Those that are not finite are first set to `scale`.
  static void repair(const Space<T>& space, T scale, T* x);
  /// Puts x on the nearest point of the closed box.
  static void clamp(const Space<T>& space, T* x);
  /// Shortens the entries of `direction` that rounding would carry from x past a bound.
  static void confine(const Space<T>& space, const T* x, T* direction);
};

}  // namespace mlbpgd::detail
