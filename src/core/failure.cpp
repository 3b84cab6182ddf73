#include "core/failure.hpp"

#include <cstdarg>
#include <limits>

namespace mlbpgd::detail {

Status failure(Error error, const char* format, ...) {
  std::array<char, sizeof(Status)> message{};
  std::va_list arguments;
  va_start(arguments, format);
  append_list(message.data(), message.size(), format, arguments);
  va_end(arguments);
  return {error, message.data()};
}

std::array<char, 64> text(const Shape& shape) {
  std::array<char, 64> out{};
  if (shape.rank() < 1 || shape.rank() > max_rank) {
    append(out.data(), out.size(), "of rank %zu", shape.rank());
    return out;
  }
  for (std::size_t axis = 0; axis < shape.rank(); ++axis) {
    append(out.data(), out.size(), "%s%zu", axis > 0 ? "x" : "", shape[axis]);
  }
  return out;
}

Status check_shape(const char* name, const Shape& shape) {
  if (shape.rank() < 1 || shape.rank() > max_rank) {
    return failure(Error::invalid_argument, "the %s has %zu axes; 1 to %zu are supported", name,
                   shape.rank(), max_rank);
  }
  // Leaves room to multiply by the bytes of a pixel.
  std::size_t room = std::numeric_limits<std::size_t>::max() / 64;
  for (std::size_t axis = 0; axis < shape.rank(); ++axis) {
    if (shape[axis] == 0) {
      return failure(Error::invalid_argument, "the %s is empty: %s", name, text(shape).data());
    }
    room /= shape[axis];
  }
  if (room == 0) {
    return failure(Error::invalid_argument, "the %s is too large to address: %s", name,
                   text(shape).data());
  }
  return {};
}

Status check_same_shape(const char* name, const Shape& actual, const Shape& expected) {
  if (actual == expected) return {};
  return failure(Error::shape_mismatch, "the %s is %s; %s expected", name, text(actual).data(),
                 text(expected).data());
}

}  // namespace mlbpgd::detail
