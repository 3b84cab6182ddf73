// Composes error messages without allocating.
#pragma once

#include <array>

#include "core/format.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::detail {

[[gnu::cold, MLBPGD_FORMAT(2)]] Status failure(Error error, const char* format, ...);

/// "21x150x150"; pass text(shape).data() to a %s.
std::array<char, 64> text(const Shape& shape);

/// Refuses a rank outside 1 to 3, an empty axis, and more elements than can be addressed.
Status check_shape(const char* name, const Shape& shape);

Status check_same_shape(const char* name, const Shape& actual, const Shape& expected);

/// Refuses a view that is missing or of another shape.
template <class T>
Status check_view(const char* name, const View<T>& view, const Shape& expected) {
  if (view.empty()) return failure(Error::invalid_argument, "the %s is missing", name);
  return check_same_shape(name, view.shape(), expected);
}

}  // namespace mlbpgd::detail
