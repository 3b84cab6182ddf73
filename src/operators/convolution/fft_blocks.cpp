#include "operators/convolution/fft_blocks.hpp"

#include <algorithm>
#include <cmath>

#include "operators/convolution/fft.hpp"

namespace mlbpgd::detail {
namespace {

struct Choice {
  std::size_t length;
  /// The length of all tiles together, overlap included.
  double covered;
  double cost;
};

struct Choices {
  std::array<Choice, fft_lengths.size()> items{};
  std::size_t count = 0;

  const Choice* begin() const { return items.data(); }
  const Choice* end() const { return items.data() + count; }
};

Choices choices_along(const ConvolutionAxis& axis, bool is_row) {
  Choices choices;
  if (axis.taps() == 1 && !is_row) {
    choices.items[choices.count++] = {1, static_cast<double>(axis.extent), 0};
    return choices;
  }
  for (const auto [points, cost] : fft_lengths) {
    if (is_row && points % fft_batch != 0) continue;
    const std::size_t length = is_row ? 2 * points : points;
    const std::size_t forward = axis.tile_count(Direction::forward, length);
    const std::size_t adjoint = axis.tile_count(Direction::adjoint, length);
    if (forward == 0 || adjoint == 0) continue;
    choices.items[choices.count++] = {length, static_cast<double>((forward + adjoint) * length) / 2,
                                      cost_of_length(length, cost, is_row)};
    if (forward == 1 && length >= 2 * axis.window.size() + axis.taps()) break;
  }
  return choices;
}

}  // namespace

FftBlocks choose_fft_blocks(const ConvolutionAxes& axes, std::size_t element_bytes) {
  constexpr double cache_bytes = 384 << 10;
  const auto pixels = static_cast<double>(grid_of(axes).size());
  const Choices planes = choices_along(axes[0], false);
  const Choices rows = choices_along(axes[1], false);
  const Choices columns = choices_along(axes[2], true);
  FftBlocks best{{}, HUGE_VAL};
  double best_score = HUGE_VAL;
  for (const Choice& z : planes) {
    for (const Choice& y : rows) {
      for (const Choice& x : columns) {
        const Shape shape{z.length, y.length, x.length};
        const auto size = static_cast<double>(shape.size());
        const double spill = std::log2(size * static_cast<double>(element_bytes) / cache_bytes);
        const double cost = z.covered * y.covered * x.covered * (z.cost + y.cost + x.cost) *
                            (1 + 0.08 * std::clamp(spill, 0.0, 5.0));
        const double score = cost * (1 + 0.8 * std::min(size / pixels, 1.0));
        if (score < best_score) {
          best_score = score;
          best = {shape, cost};
        }
      }
    }
  }
  return best;
}

}  // namespace mlbpgd::detail
