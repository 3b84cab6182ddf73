// Counts heap allocations of every thread and library at malloc level.
// Add support/allocations.cpp to the suite's sources.
#pragma once

#include <cstddef>

namespace mlbpgd::testing {

/// Calls of malloc and its relatives since the program began.
std::size_t allocation_count();

template <class Action>
std::size_t allocations_in(Action&& action) {
  const std::size_t before = allocation_count();
  action();
  return allocation_count() - before;
}

}  // namespace mlbpgd::testing
