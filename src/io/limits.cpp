#include "io/limits.hpp"

#include <unistd.h>

#include <algorithm>

#include "io/refusal.hpp"

namespace mlbpgd::io {

std::size_t checked_size(const Extents& shape) {
  if (shape.size() > max_axes) refuse("has ", shape.size(), " axes; the limit is ", max_axes);
  constexpr std::uint64_t most = std::min<std::uint64_t>(max_values, SIZE_MAX / 16);
  std::size_t size = 1;
  for (const std::size_t extent : shape) {
    if (extent == 0) refuse("is empty: its shape is ", format_shape(shape));
    if (extent > max_extent || extent > most / size) {
      refuse("is too large: its header claims ", format_shape(shape), " values; the limit is ",
             max_extent, " on an axis and ", most, " in all");
    }
    size *= extent;
  }
  return size;
}

void check_fits_in_memory(const Extents& shape, std::size_t value_bytes) {
  const auto memory = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) *
                      static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE));
  const std::uint64_t needed = std::uint64_t{checked_size(shape)} * value_bytes;
  if (needed > memory) {
    refuse("is too large: ", format_shape(shape), " values need ", needed >> 20U,
           " MiB, and this machine has ", memory >> 20U, " MiB");
  }
}

void check_present(const Extents& shape, std::uint64_t needed, std::uint64_t file_bytes) {
  if (needed > file_bytes) {
    refuse("is truncated, or its header is wrong: ", format_shape(shape),
           " values need a file of at least ", needed, " bytes, and it has ", file_bytes);
  }
}

}  // namespace mlbpgd::io
