#include "model/prior/sky_floor.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "model/prior/pilot.hpp"

namespace mlbpgd::detail {
namespace {

/// Of the nodes along a row, and the least along the other axes.
constexpr std::size_t spacing = 4;

/// In widths of the PSF. The pilot of a point has fallen to 10⁻⁵ of its height there.
constexpr double neighbourhood = 7;

/// A neighbourhood's filling is the mean root of its heights, as shares of the greatest: 0.15 for a
/// lone point, 0.5 beside an edge, and 0.7 in a texture. The slack is the range of the heights
/// times the eighth power of the filling over that of the edge. That is a ten-thousandth for the
/// point, and 15 for the texture, which is more than a deconvolution amplifies.
constexpr float even_filling = 0.5F;

}  // namespace

template <class T>
SkyFloor<T>::SkyFloor(const Shape& grid, const PerAxis& widths)
    : grid_(grid), cells_(grid), counts_(grid) {
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::size_t step =
        axis == 2 ? spacing : std::max(spacing, static_cast<std::size_t>(1.5 * widths[axis]));
    spacings_[axis] = step;
    reaches_[axis] =
        ceil_div(static_cast<std::size_t>(neighbourhood * std::max(widths[axis], 1.0)), step);
    cells_[axis] = ceil_div(grid[axis], step);
    counts_[axis] = ceil_div(grid[axis] - 1, step) + 1;
  }
}

template <class T>
void SkyFloor<T>::survey_cells(Level<T>& level, std::size_t plane, std::size_t row,
                               T darkness) const {
  Region lines{{plane * spacings_[0], row * spacings_[1], 0}, {1, 1, 1}};
  for (const std::size_t axis : {0, 1})
    lines.shape[axis] = std::min(spacings_[axis], grid_[axis] - lines.origin[axis]);
  for (std::size_t first = 0; first < grid_[2]; first += block_size) {
    const std::size_t size = std::min(block_size, grid_[2] - first);
    BlockBuffer<T> lows;
    BlockBuffer<T> highs;
    lows.fill(std::numeric_limits<T>::max());
    highs.fill(darkness);
    for_positions(lines, [&](const Index& at) MLBPGD_INLINE_LAMBDA {
      const std::size_t begin = (at[0] * grid_[1] + at[1]) * grid_[2] + first;
      const T* pilot = level.x + begin;
      const T* coverage = level.gradient + begin;
#pragma omp simd
      for (std::size_t i = 0; i < size; ++i) {
        const T own = pilot[i];
        const T value = coverage[i] < least_pilot_coverage ? std::numeric_limits<T>::max() : own;
        lows[i] = std::min(T{lows[i]}, value);
        highs[i] = std::max(T{highs[i]}, value == own ? own : darkness);
      }
    });
    const std::size_t cell = (plane * cells_[1] + row) * cells_[2] + first / spacing;
    for (std::size_t k = 0; k < ceil_div(size, spacing); ++k) {
      const T* low = lows.data() + spacing * k;
      const T* high = highs.data() + spacing * k;
      level.spare[cell + k] = std::min(std::min(low[0], low[1]), std::min(low[2], low[3]));
      level.direction[cell + k] = std::max(std::max(high[0], high[1]), std::max(high[2], high[3]));
    }
  }
}

template <class T>
void SkyFloor<T>::fit_nodes(const Level<T>& level, const Index& first, std::size_t count,
                            T darkness) {
  Region lines{{}, {1, 1, 1}};
  for (const std::size_t axis : {0, 1}) {
    lines.origin[axis] = first[axis] - std::min(first[axis], reaches_[axis]);
    lines.shape[axis] = std::min(first[axis] + reaches_[axis], cells_[axis]) - lines.origin[axis];
  }
  // visit(node, its cell) for every cell of every node's neighbourhood.
  const auto for_cells = [&](auto visit) MLBPGD_INLINE_LAMBDA {
    for_positions(lines, [&](const Index& at) MLBPGD_INLINE_LAMBDA {
      const std::size_t line = (at[0] * cells_[1] + at[1]) * cells_[2];
      const std::size_t reach = reaches_[2];
      for (std::size_t shift = first[2]; shift < first[2] + 2 * reach; ++shift) {
        const std::size_t begin = reach - std::min(reach, shift);
        const std::size_t end =
            std::min(count, cells_[2] + reach - std::min(cells_[2] + reach, shift));
        const std::size_t cell = line + shift - reach;
#pragma omp simd
        for (std::size_t k = begin; k < end; ++k) visit(k, cell + k);
      }
    });
  };
  const T* lows = level.spare;
  const T* highs = level.direction;
  BlockBuffer<T> least;
  BlockBuffer<T> most;
  BlockBuffer<T> roots;
  BlockBuffer<T> terms;
  least.fill(std::numeric_limits<T>::max());
  most.fill(darkness);
  roots.fill(0);
  terms.fill(0);
  for_cells([&](std::size_t k, std::size_t cell) MLBPGD_INLINE_LAMBDA {
    least[k] = std::min(T{least[k]}, T{lows[cell]});
    most[k] = std::max(T{most[k]}, T{highs[cell]});
  });
  for_cells([&](std::size_t k, std::size_t cell) MLBPGD_INLINE_LAMBDA {
    const T seen = lows[cell] < std::numeric_limits<T>::max() ? 1 : 0;
    // A cell's height is the geometric mean of its least and its greatest.
    const T product = (seen * lows[cell] - least[k]) * (highs[cell] - least[k]);
    roots[k] += seen > 0 ? std::sqrt(std::sqrt(std::abs(product))) : 0;
    terms[k] += seen;
  });
  T* nodes = nodes_ + (first[0] * counts_[1] + first[1]) * counts_[2] + first[2];
  for (std::size_t k = 0; k < count; ++k) {
    const T range = most[k] - least[k];
    const T filling = roots[k] / terms[k] / even_filling;
    const T square = filling * filling / range;
    const T bound = least[k] - range * (square * square) * (square * square);
    // Without a range, or without any measurement, that is NaN or far below.
    nodes[k] = range > 0 && bound > darkness ? bound : darkness;
  }
}

template <class T>
bool SkyFloor<T>::fit(Level<T>& level, T darkness) {
  Team& team = *level.space.team;
  team.run(cells_[0] * cells_[1], [&](std::size_t line, std::size_t /*worker*/) {
    dispatch([&] { survey_cells(level, line / cells_[1], line % cells_[1], darkness); });
  });
  team.run(counts_[0] * counts_[1], [&](std::size_t line, std::size_t /*worker*/) {
    for (std::size_t first = 0; first < counts_[2]; first += block_size) {
      dispatch([&] {
        fit_nodes(level, {line / counts_[1], line % counts_[1], first},
                  std::min(block_size, counts_[2] - first), darkness);
      });
    }
  });
  return *std::max_element(nodes_, nodes_ + counts_.size()) > darkness;
}

template <class T>
void SkyFloor<T>::read(Block block, T* out) const {
  const View<const T> nodes(nodes_, counts_);
  for_runs(
      grid_, block.begin, block.size, [&](const Index& at, std::size_t done, std::size_t length) {
        const std::size_t first = at[2] / spacing;
        const std::size_t cells = (at[2] + length - 1) / spacing + 1 - first;
        std::array<T, block_size / spacing + 2> line{};
        std::array<T, block_size + 2 * spacing> pixels;
        const auto share = [&](std::size_t axis, std::size_t side) {
          const T beyond =
              static_cast<T>(at[axis] % spacings_[axis]) / static_cast<T>(spacings_[axis]);
          return side == 0 ? 1 - beyond : beyond;
        };
        dispatch([&] {
          for (std::size_t corner = 0; corner < 4; ++corner) {
            const T weight = share(0, corner / 2) * share(1, corner % 2);
            if (weight == 0) continue;
            const T* row =
                &nodes(at[0] / spacings_[0] + corner / 2, at[1] / spacings_[1] + corner % 2, first);
            const std::size_t count = std::min(cells + 1, counts_[2] - first);
#pragma omp simd
            for (std::size_t k = 0; k < count; ++k) line[k] += weight * row[k];
          }
#pragma omp simd
          for (std::size_t k = 0; k < cells; ++k) {
            const T rise = (line[k + 1] - line[k]) / spacing;
            pixels[spacing * k] = line[k];
            pixels[spacing * k + 1] = line[k] + rise;
            pixels[spacing * k + 2] = line[k] + 2 * rise;
            pixels[spacing * k + 3] = line[k] + 3 * rise;
          }
        });
        std::copy_n(pixels.data() + at[2] % spacing, length, out + done);
      });
}

MLBPGD_INSTANTIATE_CLASS(SkyFloor)

}  // namespace mlbpgd::detail
