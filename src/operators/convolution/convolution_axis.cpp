#include "operators/convolution/convolution_axis.hpp"

#include <cstdint>

#include "core/arena.hpp"

namespace mlbpgd::detail {

std::ptrdiff_t ConvolutionAxis::extended(std::ptrdiff_t index) const {
  while (!whole().contains(index)) {
    const bool below = index < 0;
    switch (below ? low : high) {
      case Edge::zero: return nowhere;
      case Edge::nearest: return below ? 0 : extent - 1;
      case Edge::periodic: index += below ? extent : -extent; break;
      case Edge::reflect: index = (below ? 0 : 2 * extent) - 1 - index;
    }
  }
  return index;
}

std::ptrdiff_t ConvolutionAxis::input(Direction direction, std::ptrdiff_t index) const {
  if (direction == Direction::forward || low == Edge::periodic) return extended(index);
  return window.contains(index) ? index : nowhere;
}

Span ConvolutionAxis::outputs(Direction direction) const {
  // A periodic convolution's adjoint is a periodic correlation, with nothing to fold.
  if (direction == Direction::forward || low == Edge::periodic) return window;
  return {window.begin - lead, window.end + trail};
}

std::size_t ConvolutionAxis::tile_count(Direction direction, std::size_t length) const {
  if (length >= window.size() + taps() - 1) return 1;
  if (length < taps()) return 0;
  const Span all = outputs(direction);
  const std::size_t count = ceil_div(all.size(), length - (taps() - 1));
  const std::ptrdiff_t overhang = std::max(-all.begin, all.end - extent);
  return static_cast<std::ptrdiff_t>(all.size() / count) >= 2 * overhang ? count : 0;
}

Tile ConvolutionAxis::tile(Direction direction, std::size_t index, std::size_t count) const {
  const Span all = outputs(direction);
  const auto cut = [&](std::size_t i) {
    return all.begin + static_cast<std::ptrdiff_t>(std::uint64_t{all.size()} * i / count);
  };
  const Span out{cut(index), cut(index + 1)};
  if (direction == Direction::forward) return {{out.begin - lead, out.end + trail}, out};
  const Span in{out.begin - trail, out.end + lead};
  return {low == Edge::periodic ? in : in.within(window), out};
}

ConvolutionAxis::Run ConvolutionAxis::run_from(Direction direction, std::ptrdiff_t at,
                                               std::ptrdiff_t end) const {
  const auto length_to = [&](std::ptrdiff_t stop) { return Span{at, std::min(stop, end)}.size(); };
  if (direction == Direction::adjoint && low != Edge::periodic) {
    if (window.contains(at)) return {at, length_to(window.end), false};
    return {nowhere, length_to(at < window.begin ? window.begin : end), false};
  }
  // The extension changes course only at multiples of the extent.
  const std::ptrdiff_t copy = at >= 0 ? at / extent : (at + 1) / extent - 1;
  const std::size_t length = length_to((copy + 1) * extent);
  const std::ptrdiff_t first = extended(at);
  const std::ptrdiff_t last = extended(at + static_cast<std::ptrdiff_t>(length) - 1);
  return {std::min(first, last), length, last < first, last == first};
}

}  // namespace mlbpgd::detail
