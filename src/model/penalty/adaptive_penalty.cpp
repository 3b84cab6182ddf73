// PenaltyKind::adaptive. Below, B and S are in the penalty's units: divided by `unit`, and S by
// `length` too. Each kernel's main loop is compiled for two and three axes.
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

/// visit(corner, arm, arm) for each pair of arms. Their mixed difference is taken over the square
/// that begins at each pixel.
template <class Visit>
MLBPGD_INLINE void for_corners(std::size_t arms, Visit&& visit) {
  visit(0, 0, 1);
  if (arms > 2) visit(1, 0, 2);
  if (arms > 2) visit(2, 1, 2);
}

/// No neighbour lies farther away in the flat array.
std::size_t reach_in(const Shape& grid) {
  return (grid[0] > 1 ? grid[1] * grid[2] : 0) + (grid[1] > 1 ? grid[2] : 0) + 1;
}

/// The squares that begin in a run of pixels.
template <class T>
struct Corners {
  /// Takes as much of the block as lets each corner's squares all end inside the array, or none.
  Corners(const Penalty<T>& penalty, Block block) : run(block) {
    std::array<std::size_t, max_rank> axes{};
    std::size_t arms = 0;
    for_stencil_axes(penalty.grid, [&](const StencilAxis& axis) { axes[arms++] = axis.index; });
    for (std::size_t a = 0; a < arms; ++a) {
      for (std::size_t b = a + 1; b < arms; ++b) add(penalty, axes[a], axes[b]);
    }
    if (count == 0) factors[0].fill(0);
  }

  void add(const Penalty<T>& penalty, std::size_t a, std::size_t b) {
    const std::array<Neighbours, 2> sides{{{penalty.grid, a, true}, {penalty.grid, b, true}}};
    const std::size_t diagonal = sides[0].stride() + sides[1].stride();
    const std::size_t end = penalty.grid.size() - diagonal;
    diagonals[count] = run.begin < end ? diagonal : 0;
    if (run.begin < end) run.size = std::min(run.size, end - run.begin);
    BlockBuffer<T>& factor = factors[count++];
    factor.fill(static_cast<T>(2 * penalty.axis_factors[a] * penalty.axis_factors[b] /
                               penalty.unit / penalty.unit));
    for (const Neighbours& side : sides) {
      side.for_edges(run, [&](std::size_t first, std::size_t last) {
        for (std::size_t i = first; i < last; ++i) factor[i] = 0;
      });
    }
  }

  /// On the squared mixed differences in B²; 0 where the square crosses an edge.
  std::array<BlockBuffer<T>, 3> factors;
  /// How far a square's last pixel lies from its first; 0 if that is past the array.
  std::array<std::size_t, 3> diagonals{};
  std::size_t count = 0;
  Block run;
};

/// visit(Corners) for the runs that make up a block. Nearly every block is one run.
template <class T, class Visit>
MLBPGD_INLINE void for_corner_runs(const Penalty<T>& penalty, Block block, Visit&& visit) {
  while (block.size > 0) {
    Corners<T> corners(penalty, block);
    visit(corners);
    block = {block.begin + corners.run.size, block.size - corners.run.size};
  }
}

/// A block of an image and its neighbours. With under two axes, the spare arms lead to itself.
template <class T>
struct Stencil {
  Stencil(const Penalty<T>& penalty, const T* x, Block block) : own(x + block.begin) {
    arms[0] = arms[1] = {own, own, 0, 0};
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
  return kernel(std::make_index_sequence<2>{});
}

/// The mixed difference at pixel i. Differences come first, so that a smooth image loses no digits.
template <class T>
MLBPGD_INLINE T twist(const T* own, const Arm<T>& a, const Arm<T>& b, std::size_t diagonal,
                      std::size_t i) {
  return (own[i + diagonal] - a.after[i]) - (b.after[i] - own[i]);
}

/// B² and S². The corners' factors are multiplied by the mixed differences.
template <class T, std::size_t... Axis>
MLBPGD_INLINE void square(const Stencil<T>& x, Corners<T>& corners, T* bending, T* slope,
                          std::index_sequence<Axis...> /*arms*/) {
  const auto term = [=, &factors = corners.factors, diagonals = corners.diagonals, own = x.own,
                     arms = x.arms](std::size_t i) MLBPGD_INLINE_LAMBDA {
    T bends = 0;
    T slopes = 0;
    const auto add = [&](const Arm<T>& arm) MLBPGD_INLINE_LAMBDA {
      const T down = arm.before[i] - own[i];
      const T up = arm.after[i] - own[i];
      bends += arm.bending * (down + up) * (down + up);
      slopes += arm.slope * (down * down + up * up);
    };
    (add(arms[Axis]), ...);
    for_corners(sizeof...(Axis), [&](int corner, int a, int b) MLBPGD_INLINE_LAMBDA {
      const T mixed = twist(own, arms[a], arms[b], diagonals[corner], i);
      factors[corner][i] *= mixed;
      bends += factors[corner][i] * mixed;
    });
    bending[i] = bends;
    slope[i] = slopes;
  };
  const std::size_t size = corners.run.size;
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) term(i);
}

/// What a block's terms are made of, on a line through an image.
template <class T>
struct LineTerms {
  BlockBuffer<std::int32_t> codes;
  /// What is under the root.
  BlockBuffer<T> squares;
  /// Half the derivative of that in α.
  BlockBuffer<T> rates;
};

template <class T, std::size_t... Axis>
MLBPGD_INLINE void square_along(const Stencil<T>& x, const Stencil<T>& direction,
                                const Corners<T>& corners, T alpha, LineTerms<T>& terms,
                                std::index_sequence<Axis...> /*arms*/) {
  const auto term = [alpha, &terms, &factors = corners.factors, diagonals = corners.diagonals,
                     own = x.own, arms = x.arms, change = direction.own,
                     changes = direction.arms](std::size_t i) MLBPGD_INLINE_LAMBDA {
    T bends = 0;
    T bend_rate = 0;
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
    for_corners(sizeof...(Axis), [&](int corner, int a, int b) MLBPGD_INLINE_LAMBDA {
      const T rate = twist(change, changes[a], changes[b], diagonals[corner], i);
      const T mixed = twist(own, arms[a], arms[b], diagonals[corner], i) + alpha * rate;
      const T bent = factors[corner][i] * mixed;
      bends += bent * mixed;
      bend_rate += bent * rate;
    });
    const T u = Stiffness::bending(terms.codes[i]);
    const T v = Stiffness::slope(terms.codes[i]);
    terms.squares[i] = 1 + u * bends + v * slopes;
    terms.rates[i] = u * bend_rate + v * slope_rate;
  };
  const std::size_t size = corners.run.size;
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) term(i);
}

/// A block's terms at x + α·direction, and their derivative.
template <class T>
MLBPGD_INLINE Sums<2> sum_along(const Penalty<T>& penalty, const T* x, const T* direction, T alpha,
                                Block block) {
  Sums<2> sums{};
  for_corner_runs(penalty, block, [&](const Corners<T>& corners) MLBPGD_INLINE_LAMBDA {
    const Block run = corners.run;
    const Stencil<T> point(penalty, x, run);
    const Stencil<T> change(penalty, direction, run);
    LineTerms<T> terms;
    Stiffness::widen(penalty.stiffness + run.begin, run.size, terms.codes.data());
    with_arms(point.count, [&](auto arms) MLBPGD_INLINE_LAMBDA {
      square_along(point, change, corners, alpha, terms, arms);
    });
    // Apart, since the root and the division would hold up so long a loop.
    T value = 0;
    T slope = 0;
#pragma omp simd reduction(+ : value, slope)
    for (std::size_t i = 0; i < run.size; ++i) {
      const T root = std::sqrt(terms.squares[i]);
      value += root - 1;
      slope += terms.rates[i] / root;
    }
    sums = {sums[0] + value, sums[1] + slope};
  });
  return sums;
}

template <class T>
MLBPGD_INLINE void add_to(T* target, const T* values, std::size_t count) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) target[i] += values[i];
}

/// Adds to `out` the terms' derivatives in their own pixels. Those in the neighbours replace the
/// stencil's buffers and the corners' factors. `bending` and `slope` hold twice those in B² and S².
template <class T, std::size_t... Axis>
MLBPGD_INLINE void differentiate(Stencil<T>& x, Corners<T>& corners, const T* bending,
                                 const T* slope, T* out, std::index_sequence<Axis...> /*arms*/) {
  const auto term = [=, &flows = x.buffers, &twists = corners.factors, own = x.own,
                     arms = x.arms](std::size_t i) MLBPGD_INLINE_LAMBDA {
    const T centre = own[i];
    const T of_bending = bending[i];
    const T of_slope = slope[i];
    T sum = out[i];
    std::array<T, max_rank> turned{};
    for_corners(sizeof...(Axis), [&](int corner, int a, int b) MLBPGD_INLINE_LAMBDA {
      const T flow = twists[corner][i] *= of_bending;
      turned[a] += flow;
      turned[b] += flow;
      sum += flow;
    });
    const auto add = [&](std::size_t axis) MLBPGD_INLINE_LAMBDA {
      const T down = arms[axis].before[i] - centre;
      const T up = arms[axis].after[i] - centre;
      const T common = arms[axis].bending * (down + up) * of_bending;
      const T back = common + arms[axis].slope * down * of_slope;
      const T ahead = common + arms[axis].slope * up * of_slope;
      flows[2 * axis][i] = back;
      flows[2 * axis + 1][i] = ahead - turned[axis];
      sum -= back + ahead;
    };
    (add(Axis), ...);
    out[i] = sum;
  };
  const std::size_t size = corners.run.size;
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) term(i);
}

/// Adds the derivatives of a run's terms, to its own pixels and to their neighbours.
template <class T>
MLBPGD_INLINE void scatter(const Penalty<T>& penalty, const T* x, Corners<T>& corners,
                           T* gradient) {
  const Block run = corners.run;
  Stencil<T> stencil(penalty, x, run);
  BlockBuffer<std::int32_t> codes;
  BlockBuffer<T> bending;
  BlockBuffer<T> slope;
  Stiffness::widen(penalty.stiffness + run.begin, run.size, codes.data());
  with_arms(stencil.count, [&](auto arms) MLBPGD_INLINE_LAMBDA {
    square(stencil, corners, bending.data(), slope.data(), arms);
  });
  const auto weight = static_cast<T>(penalty.weight);
#pragma omp simd
  for (std::size_t i = 0; i < run.size; ++i) {
    const T u = Stiffness::bending(codes[i]);
    const T v = Stiffness::slope(codes[i]);
    const T factor = weight / std::sqrt(1 + u * bending[i] + v * slope[i]);
    bending[i] = factor * u;
    slope[i] = factor * v;
  }
  T* out = gradient + run.begin;
  with_arms(stencil.count, [&](auto arms) MLBPGD_INLINE_LAMBDA {
    differentiate(stencil, corners, bending.data(), slope.data(), out, arms);
  });

  for (std::size_t corner = 0; corner < corners.count; ++corner)
    add_to(out + corners.diagonals[corner], corners.factors[corner].data(), run.size);
  BlockBuffer<T>* next = stencil.buffers.data();
  for_stencil_axes(penalty.grid, [&](const StencilAxis& axis) MLBPGD_INLINE_LAMBDA {
    for (const Neighbours* neighbours : {&axis.before, &axis.after}) {
      T* flow = next++->data();
      neighbours->for_edges(run, [&](std::size_t first, std::size_t last) {
        for (std::size_t i = first; i < last; ++i) out[i] += std::exchange(flow[i], 0);
      });
      const Block part = neighbours->movable(run);
      if (part.size == 0) continue;
      add_to(gradient + neighbours->moved(part).begin, flow + (part.begin - run.begin), part.size);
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
          for_corner_runs(penalty, {begin, std::min(block_size, end - begin)},
                          [&](Corners<T>& corners)
                              MLBPGD_INLINE_LAMBDA { scatter(penalty, x, corners, gradient); });
        });
      }
    });
  }
}

template <class T>
void AdaptivePenalty<T>::energies(const Penalty<T>& penalty, const T* x, Block block, T* bending,
                                  T* slope) {
  for_corner_runs(penalty, block, [&](Corners<T>& corners) {
    const Stencil<T> stencil(penalty, x, corners.run);
    const std::size_t done = corners.run.begin - block.begin;
    with_arms(stencil.count,
              [&](auto arms) { square(stencil, corners, bending + done, slope + done, arms); });
  });
}

MLBPGD_INSTANTIATE_CLASS(AdaptivePenalty)

}  // namespace mlbpgd::detail
