// Which axes of the unknown each coarser level halves, and where the levels end.
#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "mlbpgd/function_ref.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::detail {

/// Axes are those of a volume.
struct Coarsening {
  /// No shorter axis is ever halved.
  static constexpr std::size_t least_axis = 3;

  /// If the operator blurs: how often each axis can be halved before the grid loses detail that it
  /// passes. Those halvings come first, and without a penalty they are all.
  std::optional<std::array<int, max_rank>> blurred = {};
  /// Unless Options::levels asks for it, no shorter axis is halved; under a blur, none half as
  /// long.
  std::size_t shortest_axis = 32;
  /// Optional: false for an axis that must stay.
  FunctionRef<bool(std::size_t axis)> allows = {};

  /// The grid after this one, if there is any. `count` levels exist.
  std::optional<Shape> next(const Shape& shape, std::size_t count, const Options& options);
};

}  // namespace mlbpgd::detail
