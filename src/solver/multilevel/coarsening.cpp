#include "solver/multilevel/coarsening.hpp"

#include "core/volume.hpp"

namespace mlbpgd::detail {

std::optional<Shape> Coarsening::next(const Shape& shape, std::size_t count,
                                      const Options& options) {
  if (count >= static_cast<std::size_t>(options.levels > 0 ? options.levels : max_levels))
    return {};
  const Shape fine = as_volume(shape);
  const auto halve_where = [&](auto wanted) -> std::optional<Shape> {
    Shape coarse = fine;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (fine[axis] < least_axis || (allows && !allows(axis)) || !wanted(axis)) continue;
      coarse[axis] /= 2;
      if (blurred) --(*blurred)[axis];
    }
    if (coarse == fine) return {};
    return with_rank(coarse, shape.rank());
  };
  const auto is_blurred = [&](std::size_t axis) {
    return blurred && (*blurred)[axis] > 0 && 2 * fine[axis] >= shortest_axis;
  };
  if (options.coarse_operator == CoarseOperator::matched || options.levels == 0) {
    if (const auto coarse = halve_where(is_blurred)) return coarse;
  }
  if (options.levels > 0) return halve_where([](std::size_t /*axis*/) { return true; });
  // A strong penalty passes less than the blur does.
  if (blurred && options.smoothing == 0.0) return {};
  return halve_where([&](std::size_t axis) { return fine[axis] >= shortest_axis; });
}

}  // namespace mlbpgd::detail
