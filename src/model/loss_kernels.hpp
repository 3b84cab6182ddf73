// The losses on one block of measurements. A NaN in b leaves its term out.
#pragma once

#include <cstddef>
#include <limits>

#include "core/blocks.hpp"
#include "mlbpgd/loss.hpp"

namespace mlbpgd::detail {

template <class T>
struct LossKernels {
  Loss loss = Loss::poisson;
  /// The two KL losses raise y to this: rounding can take a dark prediction to 0 or below.
  T floor = 0;
  /// Loss::poisson only: a measurement this high says only that y is at least as high.
  T ceiling = std::numeric_limits<T>::infinity();

  /// The loss at y + α·change, and its derivative in α.
  Sums<2> along(const T* b, const T* y, const T* change, T alpha, std::size_t size) const;
  /// The derivative in y.
  void derivative(const T* b, const T* y, std::size_t size, T* out) const;
};

}  // namespace mlbpgd::detail
