// How large an array may be. Readers check these before they allocate.
#pragma once

#include <cstddef>
#include <cstdint>

#include "io/image.hpp"

namespace mlbpgd::io {

inline constexpr std::size_t max_axes = 8;
inline constexpr std::size_t max_extent = (std::size_t{1} << 31U) - 1;
inline constexpr std::uint64_t max_values = std::uint64_t{1} << 40U;
inline constexpr std::size_t max_pages = std::size_t{1} << 22U;
inline constexpr std::size_t max_table_bytes = std::size_t{1} << 28U;
/// Deflate cannot pack more bytes than this into one.
inline constexpr std::uint64_t max_deflate_ratio = 1032;

/// The number of values. Refuses an empty array, and one beyond the limits.
std::size_t checked_size(const Extents& shape);

/// Refuses to hold more bytes than the machine has.
void check_fits_in_memory(const Extents& shape, std::size_t value_bytes);

/// Refuses a header that asks for more bytes than its file can hold.
void check_present(const Extents& shape, std::uint64_t needed, std::uint64_t file_bytes);

}  // namespace mlbpgd::io
