// What the library asks of an operating system, besides threads.
#pragma once

#include <cstddef>

namespace mlbpgd::detail {

/// Without one there is no clock and no heap.
#ifdef MLBPGD_BARE_METAL
inline constexpr bool has_operating_system = false;
#else
inline constexpr bool has_operating_system = true;
#endif

/// From an arbitrary start; always 0 without a clock.
double clock_seconds();

/// Null if there is no such memory.
void* allocate(std::size_t bytes);
void deallocate(void* memory);

}  // namespace mlbpgd::detail
