#include "model/prior/local_mean.hpp"

#include <algorithm>
#include <cmath>

#include "core/blocks.hpp"
#include "core/elementary.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Rows are filtered so many at once, since each pixel must wait for the one before it.
constexpr std::size_t rows_at_once = 8;

/// Lines side by side. One recursion runs up them, and one back.
template <class T, class Across>
MLBPGD_INLINE void filter_lines(T* first, std::size_t extent, std::size_t along, std::size_t lines,
                                Across across, T length) {
  const T decay = std::exp(-1 / length);
  BlockBuffer<T> sums;
  std::fill_n(sums.data(), lines, T{0});
  for (std::size_t i = 0; i < extent; ++i) {
    T* values = first + i * along;
    for (std::size_t k = 0; k < lines; ++k)
      values[k * across] = sums[k] = values[k * across] + decay * sums[k];
  }
  // What the zeros beyond the end would have sent back.
  for (std::size_t k = 0; k < lines; ++k) sums[k] *= decay / (1 - decay * decay);
  for (std::size_t i = extent; i-- > 0;) {
    T* values = first + i * along;
    // The farther end's share is below rounding, unless the line is short.
    const auto beyond = [&](std::size_t distance) {
      const T lengths = static_cast<T>(distance) / length;
      return lengths < 40 ? inline_exp(-lengths) : 0;
    };
    const T scale =
        (1 - decay) * (1 - decay) * (1 + decay) / (1 + decay - beyond(i + 1) - beyond(extent - i));
    for (std::size_t k = 0; k < lines; ++k) {
      sums[k] = values[k * across] + decay * sums[k];
      values[k * across] = scale * sums[k];
    }
  }
}

}  // namespace

template <class T>
void take_local_means(Team& team, const View<T>& dense, const PerAxis& lengths) {
  const Shape& shape = dense.shape();
  const std::size_t rows = shape[0] * shape[1];
  if (shape[2] > 1) {
    team.run(ceil_div(rows, rows_at_once), [&](std::size_t task, std::size_t /*worker*/) {
      const std::size_t row = task * rows_at_once;
      filter_lines(dense.data() + row * shape[2], shape[2], 1, std::min(rows_at_once, rows - row),
                   shape[2], static_cast<T>(lengths[2]));
    });
  }
  for (const std::size_t axis : {1, 0}) {
    if (shape[axis] == 1) continue;
    const auto stride = static_cast<std::size_t>(dense.strides()[axis]);
    const std::size_t strips = ceil_div(stride, block_size);
    team.run((axis == 1 ? shape[0] : 1) * strips, [&](std::size_t task, std::size_t /*worker*/) {
      const std::size_t column = task % strips * block_size;
      dispatch([&] {
        filter_lines(dense.data() + task / strips * shape[axis] * stride + column, shape[axis],
                     stride, std::min(block_size, stride - column),
                     std::integral_constant<std::size_t, 1>{}, static_cast<T>(lengths[axis]));
      });
    });
  }
}

#define INSTANTIATE(T) template void take_local_means(Team&, const View<T>&, const PerAxis&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
