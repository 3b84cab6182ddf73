// A matrix that is never stored.
#pragma once

#include <cstddef>

#include "mlbpgd/function_ref.hpp"

namespace mlbpgd::detail {

/// Writes `count` elements of an array, from flat index `begin`, to `out`. Any thread may call it.
/// An array that is computed on demand needs no memory.
template <class T>
using Source = FunctionRef<void(std::size_t begin, std::size_t count, T* out)>;

template <class T>
class LinearOperator {
 public:
  /// y = A·x
  virtual void forward(const T* x, T* y) = 0;
  /// x = Aᵀ·y
  virtual void adjoint(Source<T> y, T* x) = 0;

 protected:
  ~LinearOperator() = default;
};

}  // namespace mlbpgd::detail
