// PenaltyKind::adaptive. Below, B and S are in the penalty's units: divided by `unit`, and S by
// `length` too. Each kernel's main loop is compiled for one, two and three axes.
#include <cmath>
#include <utility>

#include "core/neighbours.hpp"
#include "core/precision.hpp"
#include "model/penalty/penalty.hpp"

namespace mlbpgd::detail {
namespace {

/// A block's neighbours along one axis.
template <class T>
struct Arm {
  const T* before;
  const T* after;
  /// The factors on the squared second difference in B², and on the squared differences in S².
  T bending;
  T slope;
};

/// Two axes, whose mixed difference is taken over the square that begins at each pixel.
template <class T>
struct Corner {
  Corner(const Penalty<T>& penalty, std::size_t a, std::size_t b)
      : first(penalty.grid, a, true),
        second(penalty.grid, b, true),
        bending(static_cast<T>(2 * penalty.axis_factors[a] * penalty.axis_factors[b] /
                               penalty.unit / penalty.unit)) {}

  /// How many of a block's squares end inside the array.
  std::size_t inside(const Shape& grid, Block block) const {
    const std::size_t farthest = block.begin + first.stride() + second.stride();
    return std::min(block.size, grid.size() - std::min(grid.size(), farthest));
  }

  /// 0 where the square crosses an edge.
  MLBPGD_INLINE void differences(const Shape& grid, const T* x, Block block, T* out) const {
    const T* own = x + block.begin;
    const std::size_t a = first.stride();
    const std::size_t b = second.stride();
    const std::size_t count = inside(grid, block);
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i)
      out[i] = (own[i + a + b] - own[i + a]) - (own[i + b] - own[i]);
    for (const Neighbours* side : {&first, &second}) {
      side->for_edges(block, [&](std::size_t from, std::size_t to) {
        for (std::size_t i = from; i < to; ++i) out[i] = 0;
      });
    }
  }

  Neighbours first;
  Neighbours second;
  T bending;
};

template <class T, class Visit>
MLBPGD_INLINE void for_corners(const Penalty<T>& penalty, Visit&& visit) {
  for (std::size_t a = 0; a < max_rank; ++a) {
    for (std::size_t b = a + 1; b < max_rank; ++b) {
      if (penalty.grid[a] > 1 && penalty.grid[b] > 1) visit(Corner<T>(penalty, a, b));
    }
  }
}

/// No neighbour lies farther away in the flat array.
std::size_t reach_in(const Shape& grid) {
  return (grid[0] > 1 ? grid[1] * grid[2] : 0) + (grid[1] > 1 ? grid[2] : 0) + 1;
}

/// A block of an image and its neighbours. A single pixel has one arm, to itself.
template <class T>
struct Stencil {
  Stencil(const Penalty<T>& penalty, const T* x, Block block) : own(x + block.begin) {
    arms[0] = {own, own, 0, 0};
    for_stencil_axes(penalty.grid, [&](const StencilAxis& axis) {
      const double factor = penalty.axis_factors[axis.index];
      const double scale = factor / penalty.unit / penalty.unit;
      arms[count] = {axis.before.read(x, block, buffers[2 * count].data()),
                     axis.after.read(x, block, buffers[2 * count + 1].data()),
                     static_cast<T>(scale * factor),
                     static_cast<T>(scale / (2 * penalty.length * penalty.length))};
      ++count;
    });
    prefetch(own, reach_in(penalty.grid) + block.size, block.size);
  }

  std::array<BlockBuffer<T>, 2 * max_rank> buffers;
  const T* own;
  std::array<Arm<T>, max_rank> arms{};
  std::size_t count = 0;
};

/// kernel(the indices of the arms), as constants.
template <class Kernel>
MLBPGD_INLINE void with_arms(std::size_t count, Kernel&& kernel) {
  if (count == 3) return kernel(std::make_index_sequence<3>{});
  if (count == 2) return kernel(std::make_index_sequence<2>{});
  return kernel(std::make_index_sequence<1>{});
}

/// The arms' part of B², and S². Differences come first, so that a smooth image loses no digits.
template <class T, std::size_t... Axis>
MLBPGD_INLINE void square_arms(const Stencil<T>& x, std::size_t size, T* bending, T* slope,
                               std::index_sequence<Axis...> /*arms*/) {
  const auto term = [=, own = x.own, arms = x.arms](std::size_t i) MLBPGD_INLINE_LAMBDA {
    T bends = 0;
    T slopes = 0;
    const auto add = [&](const Arm<T>& arm) MLBPGD_INLINE_LAMBDA {
      const T down = arm.before[i] - own[i];
      const T up = arm.after[i] - own[i];
      bends += arm.bending * (down + up) * (down + up);
      slopes += arm.slope * (down * down + up * up);
    };
    (add(arms[Axis]), ...);
    bending[i] = bends;
    slope[i] = slopes;
  };
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) term(i);
}

/// B² and S². `mixed` gets the mixed differences of each corner.
template <class T>
MLBPGD_INLINE void square(const Penalty<T>& penalty, const Stencil<T>& stencil, const T* x,
                          Block block, T* bending, T* slope, BlockBuffer<T>* mixed) {
  with_arms(stencil.count, [&](auto arms) MLBPGD_INLINE_LAMBDA {
    square_arms(stencil, block.size, bending, slope, arms);
  });
  for_corners(penalty, [&](const Corner<T>& corner) MLBPGD_INLINE_LAMBDA {
    T* twist = mixed++->data();
    corner.differences(penalty.grid, x, block, twist);
    const T factor = corner.bending;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) bending[i] += factor * twist[i] * twist[i];
  });
}

/// What a block's terms are made of, on a line through an image.
template <class T>
struct LineTerms {
  BlockBuffer<std::int32_t> codes;
  /// The corners' part of B², and then all that is under the root.
  BlockBuffer<T> squares;
  /// Half the derivative of that in α.
  BlockBuffer<T> rates;
};

template <class T, std::size_t... Axis>
MLBPGD_INLINE void add_arms_along(const Stencil<T>& x, const Stencil<T>& direction, T alpha,
                                  std::size_t size, LineTerms<T>& terms,
                                  std::index_sequence<Axis...> /*arms*/) {
  const auto term = [alpha, &terms, own = x.own, arms = x.arms, change = direction.own,
                     changes = direction.arms](std::size_t i) MLBPGD_INLINE_LAMBDA {
    T bends = terms.squares[i];
    T bend_rate = terms.rates[i];
    T slopes = 0;
    T slope_rate = 0;
    const auto add = [&](const Arm<T>& arm, const Arm<T>& moving) MLBPGD_INLINE_LAMBDA {
      const T down_rate = moving.before[i] - change[i];
      const T up_rate = moving.after[i] - change[i];
      const T down = (arm.before[i] - own[i]) + alpha * down_rate;
      const T up = (arm.after[i] - own[i]) + alpha * up_rate;
      const T bent = arm.bending * (down + up);
      bends += bent * (down + up);
      bend_rate += bent * (down_rate + up_rate);
      slopes += arm.slope * (down * down + up * up);
      slope_rate += arm.slope * (down * down_rate + up * up_rate);
    };
    (add(arms[Axis], changes[Axis]), ...);
    const T u = Stiffness::bending(terms.codes[i]);
    const T v = Stiffness::slope(terms.codes[i]);
    terms.squares[i] = 1 + u * bends + v * slopes;
    terms.rates[i] = u * bend_rate + v * slope_rate;
  };
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) term(i);
}

/// A block's terms at x + α·direction, and their derivative.
template <class T>
MLBPGD_INLINE Sums<2> sum_along(const Penalty<T>& penalty, const T* x, const T* direction, T alpha,
                                Block block) {
  const Stencil<T> point(penalty, x, block);
  const Stencil<T> change(penalty, direction, block);
  LineTerms<T> terms;
  Stiffness::widen(penalty.stiffness + block.begin, block.size, terms.codes.data());
  terms.squares.fill(0);
  terms.rates.fill(0);
  for_corners(penalty, [&](const Corner<T>& corner) MLBPGD_INLINE_LAMBDA {
    std::array<BlockBuffer<T>, 2> mixed;
    corner.differences(penalty.grid, x, block, mixed[0].data());
    corner.differences(penalty.grid, direction, block, mixed[1].data());
    const T factor = corner.bending;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) {
      const T twist = mixed[0][i] + alpha * mixed[1][i];
      terms.squares[i] += factor * twist * twist;
      terms.rates[i] += factor * twist * mixed[1][i];
    }
  });
  with_arms(point.count, [&](auto arms) MLBPGD_INLINE_LAMBDA {
    add_arms_along(point, change, alpha, block.size, terms, arms);
  });
  // Apart, since the root and the division would hold up so long a loop.
  T value = 0;
  T slope = 0;
#pragma omp simd reduction(+ : value, slope)
  for (std::size_t i = 0; i < block.size; ++i) {
    const T root = std::sqrt(terms.squares[i]);
    value += root - 1;
    slope += terms.rates[i] / root;
  }
  return {value, slope};
}

template <class T>
MLBPGD_INLINE void add_to(T* target, T sign, const T* values, std::size_t count) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) target[i] += sign * values[i];
}

/// Adds the derivatives of a block's terms, to its own pixels and to their neighbours.
template <class T>
MLBPGD_INLINE void scatter(const Penalty<T>& penalty, const T* x, Block block, T* gradient) {
  const Stencil<T> stencil(penalty, x, block);
  BlockBuffer<std::int32_t> codes;
  // B² and S², and then twice the term's derivatives in them.
  BlockBuffer<T> bending;
  BlockBuffer<T> slope;
  std::array<BlockBuffer<T>, 3> flows;
  Stiffness::widen(penalty.stiffness + block.begin, block.size, codes.data());
  square(penalty, stencil, x, block, bending.data(), slope.data(), flows.data());
  const auto weight = static_cast<T>(penalty.weight);
#pragma omp simd
  for (std::size_t i = 0; i < block.size; ++i) {
    const T u = Stiffness::bending(codes[i]);
    const T v = Stiffness::slope(codes[i]);
    const T factor = weight / std::sqrt(1 + u * bending[i] + v * slope[i]);
    bending[i] = factor * u;
    slope[i] = factor * v;
  }

  T* out = gradient + block.begin;
  BlockBuffer<T>* mixed = flows.data();
  for_corners(penalty, [&](const Corner<T>& corner) MLBPGD_INLINE_LAMBDA {
    T* flow = mixed++->data();
    const std::size_t count = corner.inside(penalty.grid, block);
    if (count == 0) return;
    const T factor = corner.bending;
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      flow[i] = factor * flow[i] * bending[i];
      out[i] += flow[i];
    }
    add_to(out + corner.first.stride(), T{-1}, flow, count);
    add_to(out + corner.second.stride(), T{-1}, flow, count);
    add_to(out + corner.first.stride() + corner.second.stride(), T{1}, flow, count);
  });

  const Arm<T>* next = stencil.arms.data();
  for_stencil_axes(penalty.grid, [&](const StencilAxis& axis) MLBPGD_INLINE_LAMBDA {
    const Arm<T> arm = *next++;
    const T* own = stencil.own;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) {
      const T down = arm.before[i] - own[i];
      const T up = arm.after[i] - own[i];
      const T common = arm.bending * (down + up) * bending[i];
      flows[0][i] = common + arm.slope * down * slope[i];
      flows[1][i] = common + arm.slope * up * slope[i];
      out[i] -= flows[0][i] + flows[1][i];
    }
    for (const std::size_t side : {0, 1}) {
      const Neighbours& neighbours = side == 0 ? axis.before : axis.after;
      T* flow = flows[side].data();
      neighbours.for_edges(block, [&](std::size_t first, std::size_t last) {
        for (std::size_t i = first; i < last; ++i) out[i] += std::exchange(flow[i], 0);
      });
      const Block part = neighbours.movable(block);
      if (part.size == 0) continue;
      add_to(gradient + neighbours.moved(part).begin, T{1}, flow + (part.begin - block.begin),
             part.size);
    }
  });
}

}  // namespace

template <class T>
LinePoint AdaptivePenalty<T>::along(const Penalty<T>& penalty, Team& team, const T* x,
                                    const T* direction, T alpha) {
  const auto [value, slope] = sum_blocks(team, penalty.grid.size(), [&](Block block) {
    return sum_along(penalty, x, direction, alpha, block);
  });
  return {penalty.weight * value, penalty.weight * slope};
}

template <class T>
void AdaptivePenalty<T>::add_gradient(const Penalty<T>& penalty, Team& team, const T* x,
                                      T* gradient) {
  // A slab writes into the slabs beside it, so the even ones go first and then the odd ones.
  const std::size_t size = penalty.grid.size();
  const std::size_t reach = reach_in(penalty.grid);
  const std::size_t length = round_up(std::max(BlockTasks(size)[0].size, 2 * reach), block_size);
  const std::size_t slabs = ceil_div(size, length);
  for (const std::size_t parity : {0, 1}) {
    team.run((slabs + 1 - parity) / 2, [&](std::size_t task, std::size_t /*worker*/) {
      const std::size_t first = (2 * task + parity) * length;
      const std::size_t end = std::min(size, first + length);
      for (std::size_t begin = first; begin < end; begin += block_size) {
        prefetch(gradient + begin, reach, block_size);
        dispatch([&] {
          scatter(penalty, x, {begin, std::min(block_size, end - begin)}, gradient);
        });
      }
    });
  }
}

template <class T>
void AdaptivePenalty<T>::energies(const Penalty<T>& penalty, const T* x, Block block, T* bending,
                                  T* slope) {
  std::array<BlockBuffer<T>, 3> mixed;
  square(penalty, Stencil<T>(penalty, x, block), x, block, bending, slope, mixed.data());
}

MLBPGD_INSTANTIATE_CLASS(AdaptivePenalty)

}  // namespace mlbpgd::detail
