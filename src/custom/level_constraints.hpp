// A caller's constraints as the feasible set of each level.
#pragma once

#include "core/arena.hpp"
#include "mlbpgd/constraints.hpp"
#include "mlbpgd/status.hpp"
#include "solver/multilevel/hierarchy.hpp"

namespace mlbpgd::detail {

template <class T>
struct LevelConstraints {
  /// Refuses an empty set, and one on which the geometry is not defined. Else gives the least
  /// lower bound.
  static Result<double> check(const Constraints<T>& constraints, const Shape& shape,
                              Geometry geometry);

  /// A level's set, with room for its per-element bounds.
  static FeasibleSet<T> carve(const Constraints<T>& constraints, std::size_t size, Arena& arena);

  /// Copies the bounds to the finest level, and restricts them and the sum to the others.
  static void fill(const Constraints<T>& constraints, Hierarchy<T>& levels);
};

}  // namespace mlbpgd::detail
