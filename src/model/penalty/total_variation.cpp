#include "model/penalty/total_variation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/blocks.hpp"
#include "core/elementary.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Dual steps of up to 2/‖∇‖² are stable, and each axis adds 4 to ‖∇‖².
constexpr double dual_step_on_one_axis = 0.49;

/// A Gaussian with a deviation of 2 pixels. A narrower one brings noise back, and a wider one
/// leaves a tenth of a small grain's mass farther than 3 pixels from it.
constexpr std::size_t mass_reach = 5;
constexpr std::array<double, mass_reach + 1> mass_taps{0.2006, 0.1770, 0.1217,
                                                       0.0651, 0.0271, 0.0088};

/// Sums visit(plane, row, its first index) over all rows, in an order that does not depend on the
/// team.
template <class Visit>
double sum_rows(Team& team, const Shape& grid, Visit visit) {
  const std::size_t rows = grid[0] * grid[1];
  const std::size_t band =
      std::max(ceil_div(rows, BlockTasks::most), ceil_div(8 * block_size, grid[2]));
  std::array<double, BlockTasks::most> parts{};
  team.run(ceil_div(rows, band), [&](std::size_t task, std::size_t /*worker*/) {
    parts[task] = dispatch([&] {
      double sum = 0;
      for (std::size_t row = task * band; row < std::min(rows, (task + 1) * band); ++row)
        sum += visit(row / grid[1], row % grid[1], row * grid[2]);
      return sum;
    });
  });
  double total = 0;
  for (const double part : parts) total += part;
  return total;
}

}  // namespace

template <class T>
double TotalVariation<T>::value(const T* image) const {
  const auto of_row =
      [image, factors = links, last_row = grid[1] - 1, width = grid[2], area = grid[1] * grid[2],
       knee = static_cast<T>(rounding)](std::size_t plane, std::size_t row, std::size_t first)
          MLBPGD_INLINE_LAMBDA {
            const T link = factors[plane];
            const T* here = image + first;
            const T* below = here + (row < last_row ? width : 0);
            const T* behind = here + (link > 0 ? area : 0);
            const T per_knee = T{0.5} / (knee + tiny<T>);
            const auto cost = [&](std::size_t i, T right) MLBPGD_INLINE_LAMBDA {
              const T a = right - here[i];
              const T b = below[i] - here[i];
              const T c = link * (behind[i] - here[i]);
              const T slope = std::sqrt(a * a + b * b + c * c);
              const T rounded = slope < knee ? slope : knee;
              return slope - rounded + rounded * (rounded * per_knee);
            };
            T sum = cost(width - 1, here[width - 1]);
#pragma omp simd reduction(+ : sum)
            for (std::size_t i = 0; i < width - 1; ++i) sum += cost(i, here[i + 1]);
            return static_cast<double>(sum);
          };
  return sum_rows(*team, grid, of_row);
}

template <class T>
void TotalVariation<T>::forget() const {
  for (T* dual : {across, down}) fill_array(*team, dual, grid.size(), T{0});
  if (grid[0] > 1) fill_array(*team, deep, grid.size(), T{0});
}

template <class T>
void TotalVariation<T>::denoise(const T* noisy, double weight, int rounds, T* out) const {
  if (*std::max_element(links, links + grid[0]) > 0)
    return denoise_in<true>(noisy, weight, rounds, out);
  denoise_in<false>(noisy, weight, rounds, out);
}

// The dual is kept in units of the weight, so it lies in the unit ball. It stays 0 across the far
// edges.
template <class T>
template <bool Deep>
void TotalVariation<T>::denoise_in(const T* noisy, double weight, int rounds, T* out) const {
  constexpr double dual_step = dual_step_on_one_axis / (Deep ? 3 : 2);
  const std::size_t last_row = grid[1] - 1;
  const std::size_t width = grid[2];
  const std::size_t area = grid[1] * width;
  const auto primal =
      [=, p = across, q = down, r = deep, factors = links, floors = lower, ceiling = upper,
       scale = static_cast<T>(weight)](std::size_t plane, std::size_t row, std::size_t first)
          MLBPGD_INLINE_LAMBDA {
            const T* above = q + (row > 0 ? first - width : first + last_row * width);
            const std::size_t front = plane > 0 ? first - area : first;
            const T link = factors[plane];
            const T front_link = plane > 0 ? factors[plane - 1] : 0;
            const T floor = floors[plane];
            const auto pixel = [&](std::size_t i, T left) MLBPGD_INLINE_LAMBDA {
              T inflow = p[first + i] - left + q[first + i] - above[i];
              if (Deep) inflow += link * r[first + i] - front_link * r[front + i];
              const T free = noisy[first + i] + scale * inflow;
              const T raised = free > floor ? free : floor;
              out[first + i] = raised < ceiling ? raised : ceiling;
            };
            pixel(0, 0);
#pragma omp simd
            for (std::size_t i = 1; i < width; ++i) pixel(i, p[first + i - 1]);
            return 0.0;
          };
  const auto dual = [=, p = across, q = down, r = deep, factors = links,
                     step = static_cast<T>(dual_step / weight),
                     least = static_cast<T>(std::pow(1 + dual_step * rounding / weight, 2))](
                        std::size_t plane, std::size_t row,
                        std::size_t first) MLBPGD_INLINE_LAMBDA {
    const T* here = out + first;
    const T* below = here + (row < last_row ? width : 0);
    const T* behind = here + (factors[plane] > 0 ? area : 0);
    // Copies, which no store can change, so that the loop is vectorised.
    const auto pixel = [=, a = p + first, b = q + first, c = Deep ? r + first : nullptr,
                        deep_step = step * factors[plane]](std::size_t i, T right)
                           MLBPGD_INLINE_LAMBDA {
                             const T x = a[i] + step * (right - here[i]);
                             const T y = b[i] + step * (below[i] - here[i]);
                             T z = 0;
                             if (Deep) z = c[i] + deep_step * (behind[i] - here[i]);
                             const T squares = Deep ? x * x + y * y + z * z : x * x + y * y;
                             const T shrink = 1 / std::sqrt(squares > least ? squares : least);
                             a[i] = shrink * x;
                             b[i] = shrink * y;
                             if (Deep) c[i] = shrink * z;
                           };
    const std::size_t last = width - 1;
#pragma omp simd
    for (std::size_t i = 0; i < last; ++i) pixel(i, here[i + 1]);
    pixel(last, here[last]);
    return 0.0;
  };
  // Even stages are primal, and odd ones dual. Each takes these rows of every plane.
  const auto stage = [=, planes = grid[0]](int index, std::size_t first_row, std::size_t end_row) {
    for (std::size_t row = first_row; row < end_row; ++row) {
      for (std::size_t plane = 0; plane < planes; ++plane) {
        const std::size_t first = plane * area + row * width;
        index % 2 == 0 ? primal(plane, row, first) : dual(plane, row, first);
      }
    }
  };
  const int stages = weight > 0 ? 2 * rounds + 1 : 1;
  const std::size_t rows = grid[1];
  if (team->size() > 1) {
    const std::size_t band = ceil_div(8 * block_size, grid[0] * width);
    for (int index = 0; index < stages; ++index) {
      team->run(ceil_div(rows, band), [&](std::size_t task, std::size_t /*worker*/) {
        dispatch(stage, index, task * band, std::min(rows, (task + 1) * band));
      });
    }
    return;
  }
  // One thread lets each round follow the one before at a row's distance, while that is in the
  // cache. Every value comes out the same.
  for (std::size_t front = 0; front < rows + static_cast<std::size_t>(stages) / 2; ++front) {
    for (int index = 0; index < stages; ++index) {
      const std::size_t row = front - static_cast<std::size_t>(index + 1) / 2;
      if (row < rows) dispatch(stage, index, row, row + 1);
    }
  }
}

// Edges repeat. Between linked planes the taps are ¼, ½ and ¼, so that thin halos suffice.
template <class T>
void TotalVariation<T>::blur(T* image) const {
  const std::size_t last_row = grid[1] - 1;
  const std::size_t width = grid[2];
  const std::size_t area = grid[1] * width;
  const auto along_rows = [=, out = across](std::size_t /*plane*/, std::size_t /*row*/,
                                            std::size_t first) MLBPGD_INLINE_LAMBDA {
    const T* in = image + first;
    const auto at_edge = [&](std::size_t i) MLBPGD_INLINE_LAMBDA {
      T sum = static_cast<T>(mass_taps[0]) * in[i];
      for (std::size_t lag = 1; lag <= mass_reach; ++lag) {
        sum += static_cast<T>(mass_taps[lag]) *
               (in[i - std::min(lag, i)] + in[std::min(i + lag, width - 1)]);
      }
      out[first + i] = sum;
    };
    const std::size_t begin = std::min(mass_reach, width);
    const std::size_t end = std::max(begin, width - begin);
    for (std::size_t i = 0; i < begin; ++i) at_edge(i);
    for (std::size_t i = end; i < width; ++i) at_edge(i);
#pragma omp simd
    for (std::size_t i = begin; i < end; ++i) {
      T sum = static_cast<T>(mass_taps[0]) * in[i];
      for (std::size_t lag = 1; lag <= mass_reach; ++lag)
        sum += static_cast<T>(mass_taps[lag]) * (in[i - lag] + in[i + lag]);
      out[first + i] = sum;
    }
    return 0.0;
  };
  const auto across_rows =
      [=, in = across, factors = links](std::size_t plane, std::size_t row, std::size_t first)
          MLBPGD_INLINE_LAMBDA {
            const auto add = [&](std::size_t source, T share) MLBPGD_INLINE_LAMBDA {
              for (std::size_t lag = 0; share > 0 && lag <= mass_reach; ++lag) {
                const T* above = in + source - std::min(lag, row) * width;
                const T* below = in + source + std::min(lag, last_row - row) * width;
                const T tap = share * static_cast<T>(lag > 0 ? mass_taps[lag] : mass_taps[0] / 2);
#pragma omp simd
                for (std::size_t i = 0; i < width; ++i)
                  image[first + i] += tap * (above[i] + below[i]);
              }
            };
            const T front = plane > 0 ? factors[plane - 1] / 4 : 0;
            const T back = factors[plane] / 4;
            std::fill_n(image + first, width, T{0});
            add(first - area, front);
            add(first, 1 - front - back);
            add(first + area, back);
            return 0.0;
          };
  sum_rows(*team, grid, along_rows);
  sum_rows(*team, grid, across_rows);
}

template <class T>
void TotalVariation<T>::restore_mass(T* noisy, double base, T* image) const {
  // Without a bound, all pixels take equal shares.
  const auto for_pixels = [&](auto update) {
    sum_rows(*team, grid,
             [=, floors = lower, width = grid[2], least = static_cast<T>(base) + tiny<T>](
                 std::size_t plane, std::size_t /*row*/, std::size_t first) MLBPGD_INLINE_LAMBDA {
               const T floor = floors[plane];
               const T slope = std::isfinite(floor) ? 1 : 0;
               const T offset = slope > 0 ? least - floor : least;
#pragma omp simd
               for (std::size_t i = first; i < first + width; ++i)
                 update(i, slope * image[i] + offset, floor);
               return 0.0;
             });
  };
  T* shares = down;
  for_pixels([=](std::size_t i, T share, T /*floor*/) MLBPGD_INLINE_LAMBDA {
    noisy[i] -= image[i];
    shares[i] = share;
  });
  blur(noisy);
  blur(shares);
  for_pixels([=, ceiling = upper](std::size_t i, T share, T floor) MLBPGD_INLINE_LAMBDA {
    const T free = image[i] + noisy[i] * (share / shares[i]);
    const T raised = free > floor ? free : floor;
    image[i] = raised < ceiling ? raised : ceiling;
  });
}

MLBPGD_INSTANTIATE_CLASS(TotalVariation)

}  // namespace mlbpgd::detail
