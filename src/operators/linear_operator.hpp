// A matrix that is never stored.
#pragma once

#include <algorithm>
#include <cstddef>

#include "mlbpgd/function_ref.hpp"

namespace mlbpgd::detail {

/// Writes `count` elements of an array, from flat index `begin`, to `out`. Any thread may call it.
/// An array that is computed on demand needs no memory.
template <class T>
using Source = FunctionRef<void(std::size_t begin, std::size_t count, T* out)>;

/// A Source that reads an array.
template <class T>
struct ArraySource {
  const T* values;
  void operator()(std::size_t begin, std::size_t count, T* out) const {
    std::copy_n(values + begin, count, out);
  }
};

template <class T>
class LinearOperator {
 public:
  /// y = A·x
  virtual void forward(const T* x, T* y) = 0;
  /// y = A·x + c, for an operator that holds backgrounds c.
  virtual void predict(const T* x, T* y) { forward(x, y); }
  /// x = Aᵀ·y
  virtual void adjoint(Source<T> y, T* x) = 0;

 protected:
  ~LinearOperator() = default;
};

}  // namespace mlbpgd::detail
