// Runs a kernel over an array in blocks that stay in the first-level cache, on all threads and in
// vector code. The split depends on the array's size alone, so sums have the same bits on any team.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "core/arena.hpp"
#include "core/simd.hpp"
#include "core/system.hpp"
#include "core/team.hpp"
#include "core/volume.hpp"

namespace mlbpgd::detail {

/// Kernels keep up to fifteen blocks on the stack, of which a microcontroller has little.
inline constexpr std::size_t block_size = has_operating_system ? 512 : 64;

struct Block {
  std::size_t begin;
  std::size_t size;
};

/// Stack room for one block's intermediate values; uninitialised.
template <class T>
struct alignas(cache_line) BlockBuffer : std::array<T, block_size> {};

/// Asks for `count` elements that lie `ahead` of `first`, whether they exist or not. Kernels load a
/// block and then compute on it for long, which hides the stream from the hardware's prefetcher.
template <class T>
MLBPGD_INLINE void prefetch(const T* first, std::size_t ahead, std::size_t count) {
  const auto address = reinterpret_cast<std::uintptr_t>(first) + ahead * sizeof(T);
  for (std::size_t offset = 0; offset < count * sizeof(T); offset += cache_line) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): a pointer past the array would be undefined
    __builtin_prefetch(reinterpret_cast<const void*>(address + offset));
  }
}

template <std::size_t N>
using Sums = std::array<double, N>;

class BlockTasks {
 public:
  static constexpr std::size_t most = 64;

  explicit BlockTasks(std::size_t size)
      : size_(size), step_(round_up(std::max(ceil_div(size, most), 8 * block_size), block_size)) {}

  std::size_t count() const { return ceil_div(size_, step_); }
  Block operator[](std::size_t task) const {
    return {task * step_, std::min(step_, size_ - task * step_)};
  }

  template <class Visit>
  MLBPGD_INLINE void for_blocks_of(std::size_t task, Visit&& visit) const {
    const std::size_t end = std::min(size_, (task + 1) * step_);
    for (std::size_t begin = task * step_; begin < end; begin += block_size) {
      const Block block{begin, std::min(block_size, end - begin)};
      visit(block);
    }
  }

 private:
  std::size_t size_;
  std::size_t step_;
};

/// kernel(Block) for every block of `size` elements.
template <class Kernel>
void for_blocks(Team& team, std::size_t size, Kernel&& kernel) {
  const BlockTasks tasks(size);
  team.run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
    tasks.for_blocks_of(task, [&](Block block) { dispatch(kernel, block); });
  });
}

/// Folds the kernel's results in a fixed order; combine(initial, r) must equal r.
template <class Value, class Combine, class Kernel>
Value reduce_blocks(Team& team, std::size_t size, const Value& initial, Combine combine,
                    Kernel&& kernel) {
  const BlockTasks tasks(size);
  std::array<Value, BlockTasks::most> parts;
  team.run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
    Value part = initial;
    tasks.for_blocks_of(task, [&](Block block) { part = combine(part, dispatch(kernel, block)); });
    parts[task] = part;
  });
  Value total = initial;
  for (std::size_t task = 0; task < tasks.count(); ++task) total = combine(total, parts[task]);
  return total;
}

/// Adds up the kernel's results, which are doubles or Sums<N>.
template <class Kernel>
auto sum_blocks(Team& team, std::size_t size, Kernel&& kernel) {
  using Value = decltype(kernel(Block{}));
  const auto add = [](Value a, const Value& b) {
    if constexpr (std::is_same_v<Value, double>) {
      a += b;
    } else {
      for (std::size_t i = 0; i < a.size(); ++i) a[i] += b[i];
    }
    return a;
  };
  return reduce_blocks(team, size, Value{}, add, kernel);
}

/// Copies between views of one shape.
template <class T>
void copy_view(Team& team, const View<const T>& from, const View<T>& to) {
  const View<const T> source = as_volume(from);
  const View<T> target = as_volume(to);
  const BlockTasks tasks(target.size());
  team.run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
    for_runs(target.shape(), tasks[task].begin, tasks[task].size,
             [&](const Index& at, std::size_t /*offset*/, std::size_t length) {
               copy_strided(&source(at[0], at[1], at[2]), source.strides()[2], length,
                            &target(at[0], at[1], at[2]), target.strides()[2]);
             });
  });
}

template <class T>
void copy_array(Team& team, const T* from, std::size_t size, T* to) {
  copy_view<T>(team, {from, {size}}, {to, {size}});
}

template <class T>
void fill_array(Team& team, T* to, std::size_t size, T value) {
  const BlockTasks tasks(size);
  team.run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
    std::fill_n(to + tasks[task].begin, tasks[task].size, value);
  });
}

}  // namespace mlbpgd::detail
