// The set C of one level: a box, and optionally a fixed sum.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>

#include "core/blocks.hpp"

namespace mlbpgd::detail {

/// A bound that is computed block by block, and so needs no array.
template <class T>
class BoundSource {
 public:
  virtual void read(Block block, T* out) const = 0;

 protected:
  ~BoundSource() = default;
};

/// One side of a box: a value for each element, or else one for all, which may be infinite.
template <class T>
struct Bound {
  const T* values = nullptr;
  T constant = 0;
  /// Optional: raises a finite constant here and there. Not for a simplex.
  const BoundSource<T>* source = nullptr;

  bool exists() const { return values != nullptr || std::isfinite(constant); }

  MLBPGD_INLINE const T* read(Block block, BlockBuffer<T>& buffer) const {
    if (values != nullptr) return values + block.begin;
    if (source != nullptr) {
      source->read(block, buffer.data());
      return buffer.data();
    }
    const T value = constant;
#pragma omp simd
    for (std::size_t i = 0; i < block_size; ++i) buffer[i] = value;
    return buffer.data();
  }
};

template <class T>
struct FeasibleSet {
  Bound<T> lower{nullptr, -std::numeric_limits<T>::infinity()};
  Bound<T> upper{nullptr, std::numeric_limits<T>::infinity()};
  /// Σx, which makes the set a simplex.
  std::optional<double> total;
  /// How far iterates stay from the bounds. An entropy step can never leave a bound it has reached.
  T margin = 0;
};

/// Evens out an objective's curvature where it differs from pixel to pixel.
template <class T>
class Preconditioner {
 public:
  /// Positive factors on the geometry's metric. `lower` is the block's bound.
  virtual void factors(Block block, const T* lower, T* out) const = 0;

 protected:
  ~Preconditioner() = default;
};

/// The arrays of one level: how long they are, where they may lie, and who works on them.
template <class T>
struct Space {
  Team* team = nullptr;
  std::size_t size = 0;
  FeasibleSet<T> set;
  /// The reference function's constant, where it has one.
  double geometry_parameter = 0;
  /// Optional; conjugate steps use it where the geometry can.
  const Preconditioner<T>* preconditioner = nullptr;

  MLBPGD_INLINE const T* metric_factors(Block block, const T* lower, BlockBuffer<T>& buffer) const {
    if (preconditioner == nullptr) return Bound<T>{nullptr, 1}.read(block, buffer);
    preconditioner->factors(block, lower, buffer.data());
    return buffer.data();
  }
};

}  // namespace mlbpgd::detail
