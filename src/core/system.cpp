#include "core/system.hpp"

#if defined(__linux__)
#include <sys/mman.h>
#endif

#include <chrono>
#include <cstdlib>

namespace mlbpgd::detail {

double clock_seconds() {
  if constexpr (!has_operating_system) return 0;
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

void* allocate(std::size_t bytes) {
  if constexpr (!has_operating_system) return nullptr;
#if defined(MADV_HUGEPAGE)
  // Large pages save most of the page faults of a first solve, and TLB misses in every one.
  constexpr std::size_t large_page = std::size_t{2} << 20;
  void* memory = nullptr;
  if (bytes >= large_page && posix_memalign(&memory, large_page, bytes) == 0) {
    madvise(memory, bytes / large_page * large_page, MADV_HUGEPAGE);
    return memory;
  }
#endif
  return std::malloc(bytes);
}

void deallocate([[maybe_unused]] void* memory) {
  if constexpr (has_operating_system) std::free(memory);
}

}  // namespace mlbpgd::detail
