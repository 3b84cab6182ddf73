// The penalty on pairs of neighbours.
#include "problems/penalty.hpp"

#include <algorithm>
#include <cmath>

#include "core/blocks.hpp"
#include "core/elementary.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// The pairs (i, i + stride) along one axis. Whole blocks run as one flat loop, however short the
/// rows are; a weight of 0 removes the pairs that would wrap around an edge.
template <class T>
struct Pairs {
  Pairs(const Penalty<T>& penalty, std::size_t axis)
      : stride(axis == 2 ? 1 : penalty.grid[2] * (axis == 1 ? 1 : penalty.grid[1])),
        period(stride * penalty.grid[axis]),
        count(penalty.grid[axis] > 1 ? penalty.grid.size() - stride : 0),
        weight(static_cast<T>(penalty.weight * penalty.axis_factors[axis])) {}

  /// The pairs whose first pixel lies in the block.
  Block starting_in(Block block) const {
    return {block.begin, std::min(block.size, count - std::min(count, block.begin))};
  }
  /// The pairs whose second pixel lies in the block.
  Block ending_in(Block block) const {
    const std::size_t end = block.begin + block.size;
    if (count == 0 || end <= stride) return {0, 0};
    const std::size_t begin = block.begin - std::min(block.begin, stride);
    return {begin, end - stride - begin};
  }

  MLBPGD_INLINE void fill_weights(Block pairs, BlockBuffer<T>& weights) const {
    const T value = weight;
#pragma omp simd
    for (std::size_t i = 0; i < block_size; ++i) weights[i] = value;
    const std::size_t end = pairs.begin + pairs.size;
    for (std::size_t edge = (pairs.begin / period + 1) * period; edge - stride < end;
         edge += period) {
      const std::size_t first = std::max(edge - stride, pairs.begin);
      for (std::size_t i = first; i < std::min(edge, end); ++i) weights[i - pairs.begin] = 0;
    }
  }

  std::size_t stride;
  std::size_t period;
  std::size_t count;
  T weight;
};

template <class T>
MLBPGD_INLINE T relative_difference(T a, T b, T gamma, T base) {
  return (a - b) / (a + b + gamma * std::abs(a - b) + base);
}

/// The derivative of a pair's term in a, from its relative difference r; −r gives the one in b.
template <class T>
MLBPGD_INLINE T pair_derivative(T r, T gamma) {
  return r * (2 - r - gamma * std::abs(r));
}

}  // namespace

template <class T>
LinePoint SlopePenalty<T>::along(const Penalty<T>& penalty, Team& team, const T* x,
                                 const T* direction, T alpha) {
  const std::array<Pairs<T>, max_rank> axes{{{penalty, 0}, {penalty, 1}, {penalty, 2}}};
  const auto [value, slope] = sum_blocks(team, penalty.grid.size(), [&](Block block) {
    const T gamma = penalty.gamma;
    const T base = 2 * penalty.shift + tiny<T>;
    const T step = alpha;
    Sums<2> sums{};
    BlockBuffer<T> weights;
    for (const Pairs<T>& axis : axes) {
      const Block pairs = axis.starting_in(block);
      if (pairs.size == 0) continue;
      axis.fill_weights(pairs, weights);
      const T* a = x + pairs.begin;
      const T* b = a + axis.stride;
      const T* da = direction + pairs.begin;
      const T* db = da + axis.stride;
      T terms = 0;
      T slopes = 0;
#pragma omp simd reduction(+ : terms, slopes)
      for (std::size_t i = 0; i < pairs.size; ++i) {
        const T first = a[i] + step * da[i];
        const T second = b[i] + step * db[i];
        const T r = relative_difference(first, second, gamma, base);
        terms += weights[i] * r * (first - second);
        slopes +=
            weights[i] * (pair_derivative(r, gamma) * da[i] + pair_derivative(-r, gamma) * db[i]);
      }
      sums = {sums[0] + terms, sums[1] + slopes};
    }
    return sums;
  });
  return {value, slope};
}

template <class T>
void SlopePenalty<T>::add_gradient(const Penalty<T>& penalty, Team& team, const T* x, T* gradient) {
  const std::array<Pairs<T>, max_rank> axes{{{penalty, 0}, {penalty, 1}, {penalty, 2}}};
  for_blocks(team, penalty.grid.size(), [&](Block block) {
    const T gamma = penalty.gamma;
    const T base = 2 * penalty.shift + tiny<T>;
    BlockBuffer<T> weights;
    // Each pair is visited from both ends, so that no two blocks write to one pixel.
    for (const Pairs<T>& axis : axes) {
      for (const bool from_first : {true, false}) {
        const Block pairs = from_first ? axis.starting_in(block) : axis.ending_in(block);
        if (pairs.size == 0) continue;
        axis.fill_weights(pairs, weights);
        const std::size_t own = pairs.begin + (from_first ? 0 : axis.stride);
        const T* a = x + own;
        const T* b = x + pairs.begin + (from_first ? axis.stride : 0);
        T* out = gradient + own;
#pragma omp simd
        for (std::size_t i = 0; i < pairs.size; ++i) {
          out[i] +=
              weights[i] * pair_derivative(relative_difference(a[i], b[i], gamma, base), gamma);
        }
      }
    }
  });
}

MLBPGD_INSTANTIATE_CLASS(SlopePenalty)

}  // namespace mlbpgd::detail
