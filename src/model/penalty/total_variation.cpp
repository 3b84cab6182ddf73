#include "model/penalty/total_variation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/blocks.hpp"
#include "core/elementary.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Dual steps of up to 2/‖∇‖² = ¼ are stable.
constexpr double dual_step = 0.245;

/// Sums visit(row) over all rows, in an order that does not depend on the team.
template <class Visit>
double sum_rows(Team& team, std::size_t rows, std::size_t columns, Visit visit) {
  const std::size_t band =
      std::max(ceil_div(rows, BlockTasks::most), ceil_div(8 * block_size, columns));
  std::array<double, BlockTasks::most> parts{};
  team.run(ceil_div(rows, band), [&](std::size_t task, std::size_t /*worker*/) {
    parts[task] = dispatch([&] {
      double sum = 0;
      for (std::size_t row = task * band; row < std::min(rows, (task + 1) * band); ++row)
        sum += visit(row);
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
  return sum_rows(*team, rows, columns,
                  [image, last_row = rows - 1, width = columns,
                   knee = static_cast<T>(rounding)](std::size_t row) MLBPGD_INLINE_LAMBDA {
                    const T* here = image + row * width;
                    const T* below = here + (row < last_row ? width : 0);
                    const T per_knee = T{0.5} / (knee + tiny<T>);
                    const auto cost = [&](T right, T lower) MLBPGD_INLINE_LAMBDA {
                      const T slope = std::sqrt(right * right + lower * lower);
                      const T rounded = slope < knee ? slope : knee;
                      return slope - rounded + rounded * (rounded * per_knee);
                    };
                    T sum = cost(0, below[width - 1] - here[width - 1]);
#pragma omp simd reduction(+ : sum)
                    for (std::size_t i = 0; i < width - 1; ++i)
                      sum += cost(here[i + 1] - here[i], below[i] - here[i]);
                    return static_cast<double>(sum);
                  });
}

template <class T>
void TotalVariation<T>::forget() const {
  for (T* dual : {across, down}) fill_array(*team, dual, rows * columns, T{0});
}

// The dual is kept in units of the weight, so it lies in the unit disc. It stays 0 across the far
// edges.
template <class T>
void TotalVariation<T>::denoise(const T* noisy, double weight, T lower, T upper, int rounds,
                                T* out) const {
  const auto primal = [=, p = across, q = down, last_row = rows - 1, width = columns,
                       scale = static_cast<T>(weight)](std::size_t row) MLBPGD_INLINE_LAMBDA {
    const std::size_t first = row * width;
    const T* above = q + (row > 0 ? row - 1 : last_row) * width;
    const auto pixel = [&](std::size_t i, T left) MLBPGD_INLINE_LAMBDA {
      const T free = noisy[first + i] + scale * (p[first + i] - left + q[first + i] - above[i]);
      const T raised = free > lower ? free : lower;
      out[first + i] = raised < upper ? raised : upper;
    };
    pixel(0, 0);
#pragma omp simd
    for (std::size_t i = 1; i < width; ++i) pixel(i, p[first + i - 1]);
    return 0.0;
  };
  const auto dual = [=, p = across, q = down, last_row = rows - 1, width = columns,
                     step = static_cast<T>(dual_step / weight),
                     least = static_cast<T>(1 + dual_step * rounding / weight)](std::size_t row)
                        MLBPGD_INLINE_LAMBDA {
                          const std::size_t first = row * width;
                          const T* here = out + first;
                          const T* below = here + (row < last_row ? width : 0);
                          const auto pixel = [&](std::size_t i, T right) MLBPGD_INLINE_LAMBDA {
                            const T a = p[first + i] + step * (right - here[i]);
                            const T b = q[first + i] + step * (below[i] - here[i]);
                            const T length = std::sqrt(a * a + b * b);
                            const T shrink = 1 / (length > least ? length : least);
                            p[first + i] = shrink * a;
                            q[first + i] = shrink * b;
                          };
#pragma omp simd
                          for (std::size_t i = 0; i < width - 1; ++i) pixel(i, here[i + 1]);
                          pixel(width - 1, here[width - 1]);
                          return 0.0;
                        };
  sum_rows(*team, rows, columns, primal);
  for (int round = 0; weight > 0 && round < rounds; ++round) {
    sum_rows(*team, rows, columns, dual);
    sum_rows(*team, rows, columns, primal);
  }
}

MLBPGD_INSTANTIATE_CLASS(TotalVariation)

}  // namespace mlbpgd::detail
