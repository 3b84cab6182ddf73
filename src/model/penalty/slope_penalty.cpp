// A pixel at an edge pairs with itself, which adds nothing.
#include "model/penalty/slope_penalty.hpp"

#include <cmath>

#include "core/elementary.hpp"
#include "core/neighbours.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// By value, so that a loop keeps the constants in registers.
template <class T>
struct Pair {
  explicit Pair(const SlopePenalty<T>& penalty)
      : gamma(penalty.gamma), base(2 * penalty.shift + tiny<T>) {}

  /// A pair's term is this times a − b.
  MLBPGD_INLINE T relative_difference(T a, T b) const {
    return (a - b) / (a + b + gamma * std::abs(a - b) + base);
  }
  /// The term's derivative in a, from the relative difference r; −r gives the one in b.
  MLBPGD_INLINE T derivative(T r) const { return r * (2 - r - gamma * std::abs(r)); }

  T gamma;
  T base;
};

}  // namespace

template <class T>
LinePoint SlopePenalty<T>::along(Team& team, const T* x, const T* direction, double alpha) const {
  const auto [value, slope] = sum_blocks(team, grid.size(), [&](Block block) {
    Sums<2> sums{};
    std::array<BlockBuffer<T>, 2> buffers;
    for_stencil_axes(grid, [&](const StencilAxis& axis) {
      const Pair<T> pair(*this);
      const auto step = static_cast<T>(alpha);
      const T* a = x + block.begin;
      const T* da = direction + block.begin;
      const T* b = axis.after.read(x, block, buffers[0].data());
      const T* db = axis.after.read(direction, block, buffers[1].data());
      T terms = 0;
      T slopes = 0;
#pragma omp simd reduction(+ : terms, slopes)
      for (std::size_t i = 0; i < block.size; ++i) {
        const T first = a[i] + step * da[i];
        const T second = b[i] + step * db[i];
        const T r = pair.relative_difference(first, second);
        terms += r * (first - second);
        slopes += pair.derivative(r) * da[i] + pair.derivative(-r) * db[i];
      }
      const double factor = weight * axis_factors[axis.index];
      sums = {sums[0] + factor * terms, sums[1] + factor * slopes};
    });
    return sums;
  });
  return {value, slope};
}

template <class T>
void SlopePenalty<T>::add_gradient(Team& team, const T* x, T* gradient) const {
  // Each pair is visited from both ends, so that no two blocks write to one pixel.
  for_blocks(team, grid.size(), [&](Block block) {
    std::array<BlockBuffer<T>, 2> buffers;
    for_stencil_axes(grid, [&](const StencilAxis& axis) {
      const Pair<T> pair(*this);
      const auto factor = static_cast<T>(weight * axis_factors[axis.index]);
      const T* own = x + block.begin;
      const T* before = axis.before.read(x, block, buffers[0].data());
      const T* after = axis.after.read(x, block, buffers[1].data());
      T* out = gradient + block.begin;
#pragma omp simd
      for (std::size_t i = 0; i < block.size; ++i) {
        out[i] += factor * (pair.derivative(pair.relative_difference(own[i], before[i])) +
                            pair.derivative(pair.relative_difference(own[i], after[i])));
      }
    });
  });
}

template <class T>
void SlopePrior<T>::use_on(ModelHierarchy<T>& levels, double weight, T gamma, T shift) {
  SlopePenalty<T> penalty;
  penalty.grid = as_volume(levels[0].shape);
  penalty.weight = weight;
  penalty.gamma = gamma;
  penalty.shift = shift;
  for (std::size_t index = 0; index < levels.size(); ++index) {
    penalty.coarsen(levels[index].shape);
    penalties_[index] = penalty;
    levels.model(index).penalty = weight > 0 ? &penalties_[index] : nullptr;
  }
}

MLBPGD_INSTANTIATE_CLASS(SlopePenalty)
MLBPGD_INSTANTIATE_CLASS(SlopePrior)

}  // namespace mlbpgd::detail
