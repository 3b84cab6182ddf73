// Each kernel's main loop is compiled for two and three axes.
#include "model/penalty/adaptive_penalty.hpp"

#include <cmath>
#include <utility>

#include "core/neighbours.hpp"
#include "core/precision.hpp"
#include "model/penalty/byte_float.hpp"

namespace mlbpgd::detail {
namespace {

/// A block's neighbours along one axis, and that axis's factor.
template <class T>
struct Arm {
  const T* before;
  const T* after;
  T factor;
};

/// No neighbour lies farther away in the flat array.
std::size_t reach_in(const Shape& grid) {
  return grid[0] > 1 ? grid[1] * grid[2] : grid[1] > 1 ? grid[2] : 1;
}

/// A block of an image and its neighbours. With under two axes, the spare arms lead to itself.
template <class T>
struct Neighbourhood {
  Neighbourhood(const AdaptivePenalty<T>& penalty, const T* x, Block block) : own(x + block.begin) {
    arms[0] = arms[1] = {own, own, 0};
    for_stencil_axes(penalty.grid, [&](const StencilAxis& axis) {
      arms[count] = {axis.before.read(x, block, buffers[2 * count].data()),
                     axis.after.read(x, block, buffers[2 * count + 1].data()),
                     static_cast<T>(penalty.axis_factors[axis.index])};
      ++count;
    });
    prefetch(own, reach_in(penalty.grid) + block.size, block.size);
  }

  std::array<BlockBuffer<T>, 2 * max_rank> buffers;
  const T* own;
  std::array<Arm<T>, max_rank> arms{};
  std::size_t count = 0;
};

/// The entropy's term. By value, so that a loop keeps the constants in registers.
template <class T>
struct Entropy {
  explicit Entropy(const AdaptivePenalty<T>& penalty)
      : share(static_cast<T>(penalty.entropy)),
        shift(penalty.shift),
        flat(penalty.flat),
        per_flat(1 / (flat + shift)) {}

  MLBPGD_INLINE T derivative(T x) const {
    return share * inline_log(std::abs(x + shift) * per_flat + tiny<T>);
  }
  MLBPGD_INLINE T value(T x, T slope) const { return (x + shift) * slope - share * (x - flat); }

  T share;
  T shift;
  T flat;
  T per_flat;
};

/// kernel(the indices of the arms), as constants.
template <class Kernel>
MLBPGD_INLINE void with_arms(std::size_t count, Kernel&& kernel) {
  if (count == 3) return kernel(std::make_index_sequence<3>{});
  return kernel(std::make_index_sequence<2>{});
}

/// S² and B. Differences come first, so that a smooth image loses no digits.
template <class T, std::size_t... Axis>
MLBPGD_INLINE void take_differences(const Neighbourhood<T>& x, std::size_t size, T* slope, T* bend,
                                    std::index_sequence<Axis...> /*arms*/) {
  const auto term = [=, own = x.own, arms = x.arms](std::size_t i) MLBPGD_INLINE_LAMBDA {
    T slopes = 0;
    T bends = 0;
    const auto add = [&](const Arm<T>& arm) MLBPGD_INLINE_LAMBDA {
      const T down = arm.before[i] - own[i];
      const T up = arm.after[i] - own[i];
      slopes += arm.factor * (down * down + up * up);
      bends += arm.factor * (down + up);
    };
    (add(arms[Axis]), ...);
    slope[i] = slopes / 2;
    bend[i] = bends;
  };
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) term(i);
}

/// S² + bending·B² at x + α·direction, and half its derivative in α.
template <class T, std::size_t... Axis>
MLBPGD_INLINE void square_along(const Neighbourhood<T>& x, const Neighbourhood<T>& direction,
                                T alpha, T bending, std::size_t size, T* squares, T* rates,
                                std::index_sequence<Axis...> /*arms*/) {
  const auto term = [=, own = x.own, arms = x.arms, change = direction.own,
                     changes = direction.arms](std::size_t i) MLBPGD_INLINE_LAMBDA {
    T bend = 0;
    T bend_rate = 0;
    T slopes = 0;
    T slope_rate = 0;
    const auto add = [&](const Arm<T>& arm, const Arm<T>& moving) MLBPGD_INLINE_LAMBDA {
      const T down_rate = moving.before[i] - change[i];
      const T up_rate = moving.after[i] - change[i];
      const T down = (arm.before[i] - own[i]) + alpha * down_rate;
      const T up = (arm.after[i] - own[i]) + alpha * up_rate;
      bend += arm.factor * (down + up);
      bend_rate += arm.factor * (down_rate + up_rate);
      slopes += arm.factor * (down * down + up * up);
      slope_rate += arm.factor * (down * down_rate + up * up_rate);
    };
    (add(arms[Axis], changes[Axis]), ...);
    squares[i] = slopes / 2 + bending * bend * bend;
    rates[i] = slope_rate / 2 + bending * bend * bend_rate;
  };
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) term(i);
}

/// A block's terms at x + α·direction, and their derivative.
template <class T>
MLBPGD_INLINE Sums<2> sum_along(const AdaptivePenalty<T>& penalty, const T* x, const T* direction,
                                T alpha, Block block) {
  const Neighbourhood<T> point(penalty, x, block);
  const Neighbourhood<T> change(penalty, direction, block);
  BlockBuffer<std::int32_t> codes;
  BlockBuffer<T> squares;
  BlockBuffer<T> rates;
  ByteFloat::widen(penalty.stiffness + block.begin, block.size, codes.data());
  with_arms(point.count, [&](auto arms) MLBPGD_INLINE_LAMBDA {
    square_along(point, change, alpha, static_cast<T>(penalty.bending), block.size, squares.data(),
                 rates.data(), arms);
  });
  // Apart, since the root and the division would hold up so long a loop.
  const auto quadratic = static_cast<T>(penalty.quadratic);
  const auto scale = static_cast<T>(1 / (penalty.unit * penalty.unit));
  T value = 0;
  T slope = 0;
#pragma omp simd reduction(+ : value, slope)
  for (std::size_t i = 0; i < block.size; ++i) {
    const T stiffness = scale * ByteFloat::decode(codes[i]);
    const T root = std::sqrt(1 + stiffness * squares[i]);
    value += root - 1 + quadratic / 2 * stiffness * squares[i];
    slope += stiffness * rates[i] * (1 / root + quadratic);
  }
  if (penalty.entropy == 0) return {value, slope};
  const Entropy<T> entropy(penalty);
  const T* own = point.own;
  const T* moving = change.own;
#pragma omp simd reduction(+ : value, slope)
  for (std::size_t i = 0; i < block.size; ++i) {
    const T pixel = own[i] + alpha * moving[i];
    const T derivative = entropy.derivative(pixel);
    value += entropy.value(pixel, derivative);
    slope += derivative * moving[i];
  }
  return {value, slope};
}

/// Adds to `out` the terms' derivatives in their own pixels; those in the neighbours replace the
/// stencil's buffers. A term's derivatives in S² and in B are `of_slope` and `of_bend`.
template <class T, std::size_t... Axis>
MLBPGD_INLINE void differentiate(Neighbourhood<T>& x, std::size_t size, const T* of_slope,
                                 const T* of_bend, T* out, std::index_sequence<Axis...> /*arms*/) {
  const auto term = [=, &flows = x.buffers, own = x.own,
                     arms = x.arms](std::size_t i) MLBPGD_INLINE_LAMBDA {
    const T centre = own[i];
    const T slope = of_slope[i];
    const T bend = of_bend[i];
    T sum = out[i];
    const auto add = [&](std::size_t axis) MLBPGD_INLINE_LAMBDA {
      const T back = arms[axis].factor * (bend + slope * (arms[axis].before[i] - centre));
      const T ahead = arms[axis].factor * (bend + slope * (arms[axis].after[i] - centre));
      flows[2 * axis][i] = back;
      flows[2 * axis + 1][i] = ahead;
      sum -= back + ahead;
    };
    (add(Axis), ...);
    out[i] = sum;
  };
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) term(i);
}

/// Adds the derivatives of a block's terms, to its own pixels and to their neighbours.
template <class T>
MLBPGD_INLINE void scatter(const AdaptivePenalty<T>& penalty, const T* x, Block block,
                           T* gradient) {
  Neighbourhood<T> stencil(penalty, x, block);
  BlockBuffer<std::int32_t> codes;
  BlockBuffer<T> slope;
  BlockBuffer<T> bend;
  ByteFloat::widen(penalty.stiffness + block.begin, block.size, codes.data());
  with_arms(stencil.count, [&](auto arms) MLBPGD_INLINE_LAMBDA {
    take_differences(stencil, block.size, slope.data(), bend.data(), arms);
  });
  const auto quadratic = static_cast<T>(penalty.quadratic);
  const auto scale = static_cast<T>(1 / (penalty.unit * penalty.unit));
  const auto weight = static_cast<T>(penalty.weight);
  T* out = gradient + block.begin;
  const auto bending = static_cast<T>(penalty.bending);
#pragma omp simd
  for (std::size_t i = 0; i < block.size; ++i) {
    const T stiffness = scale * ByteFloat::decode(codes[i]);
    const T factor =
        weight * stiffness *
        (quadratic + 1 / std::sqrt(1 + stiffness * (slope[i] + bending * bend[i] * bend[i])));
    slope[i] = factor / 2;
    bend[i] *= factor * bending;
  }
  with_arms(stencil.count, [&](auto arms) MLBPGD_INLINE_LAMBDA {
    differentiate(stencil, block.size, slope.data(), bend.data(), out, arms);
  });

  if (penalty.entropy != 0) {
    const Entropy<T> entropy(penalty);
    const T* own = stencil.own;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) out[i] += weight * entropy.derivative(own[i]);
  }

  BlockBuffer<T>* next = stencil.buffers.data();
  for_stencil_axes(penalty.grid, [&](const StencilAxis& axis) MLBPGD_INLINE_LAMBDA {
    for (const Neighbours* neighbours : {&axis.before, &axis.after}) {
      T* flow = next++->data();
      neighbours->for_edges(block, [&](std::size_t first, std::size_t last) {
        for (std::size_t i = first; i < last; ++i) out[i] += std::exchange(flow[i], 0);
      });
      const Block part = neighbours->movable(block);
      if (part.size == 0) continue;
      T* target = gradient + neighbours->moved(part).begin;
      const T* source = flow + (part.begin - block.begin);
#pragma omp simd
      for (std::size_t i = 0; i < part.size; ++i) target[i] += source[i];
    }
  });
}

}  // namespace

template <class T>
LinePoint AdaptivePenalty<T>::along(Team& team, const T* x, const T* direction,
                                    double alpha) const {
  const auto [value, slope] = sum_blocks(team, grid.size(), [&](Block block) {
    return sum_along(*this, x, direction, static_cast<T>(alpha), block);
  });
  return {weight * value, weight * slope};
}

template <class T>
void AdaptivePenalty<T>::add_gradient(Team& team, const T* x, T* gradient) const {
  // A slab writes into the slabs beside it, so the even ones go first and then the odd ones.
  const std::size_t size = grid.size();
  const std::size_t reach = reach_in(grid);
  const std::size_t length = round_up(std::max(BlockTasks(size)[0].size, 2 * reach), block_size);
  const std::size_t slabs = ceil_div(size, length);
  for (const std::size_t parity : {0, 1}) {
    team.run((slabs + 1 - parity) / 2, [&](std::size_t task, std::size_t /*worker*/) {
      const std::size_t first = (2 * task + parity) * length;
      const std::size_t end = std::min(size, first + length);
      for (std::size_t begin = first; begin < end; begin += block_size) {
        prefetch(gradient + begin, reach, block_size);
        dispatch([&] { scatter(*this, x, {begin, std::min(block_size, end - begin)}, gradient); });
      }
    });
  }
}

template <class T>
void AdaptivePenalty<T>::differences(const T* x, Block block, T* slope, T* bend) const {
  dispatch([&] {
    const Neighbourhood<T> stencil(*this, x, block);
    with_arms(stencil.count, [&](auto arms) MLBPGD_INLINE_LAMBDA {
      take_differences(stencil, block.size, slope, bend, arms);
    });
  });
}

MLBPGD_INSTANTIATE_CLASS(AdaptivePenalty)

}  // namespace mlbpgd::detail
