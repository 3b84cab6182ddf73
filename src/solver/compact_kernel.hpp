// Block kernels that are compiled once, for the baseline instruction set, to keep the library
// small.
#pragma once

#include "core/blocks.hpp"

namespace mlbpgd::detail {

template <class Kernel>
[[gnu::noinline, gnu::flatten]] auto run_out_of_line(const Kernel& kernel, Block block) {
  return kernel(block);
}

/// Wraps a kernel for for_blocks() and its relatives, within one full expression.
template <class Kernel>
auto compact(const Kernel& kernel) {
  return [&kernel](Block block) { return run_out_of_line(kernel, block); };
}

}  // namespace mlbpgd::detail
