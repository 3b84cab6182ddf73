#include "solver/vectors.hpp"

#include <cmath>

#include "core/precision.hpp"
#include "solver/block_bounds.hpp"

namespace mlbpgd::detail {

template <class T>
double Vectors<T>::dot(const Space<T>& space, const T* a, const T* b) {
  return sum_blocks(*space.team, space.size,
                    [&](Block block) { return sum_over(block, lazy(a, block) * lazy(b, block)); });
}

template <class T>
double Vectors<T>::dot_difference(const Space<T>& space, const T* weights, const T* a, const T* b) {
  return sum_blocks(*space.team, space.size, [&](Block block) {
    return sum_over(block, lazy(weights, block) * (lazy(a, block) - lazy(b, block)));
  });
}

template <class T>
double Vectors<T>::total(const Space<T>& space, const T* a) {
  return sum_blocks(*space.team, space.size,
                    [&](Block block) { return sum_over(block, lazy(a, block)); });
}

template <class T>
void Vectors<T>::add(const Space<T>& space, const T* a, double factor, const T* b, T* out) {
  for_blocks(*space.team, space.size, [&](Block block) {
    assign(out, block, lazy(a, block) + static_cast<T>(factor) * lazy(b, block));
  });
}

template <class T>
double Vectors<T>::move(const Space<T>& space, double alpha, const T* direction, T* x) {
  return alpha * std::sqrt(sum_blocks(*space.team, space.size, [&](Block block) {
           const BlockBounds<T> bounds(space.set, block);
           assign(x, block,
                  bounds.inside(lazy(x, block) + static_cast<T>(alpha) * lazy(direction, block)));
           return sum_over(block, lazy(direction, block) * lazy(direction, block));
         }));
}

template <class T>
void Vectors<T>::repair(const Space<T>& space, T scale, T* x) {
  const auto repaired = [scale](T given, T lower, T upper) {
    const T value = std::abs(given) <= std::numeric_limits<T>::max() ? given : scale;
    const T distance = (scale < upper - lower ? scale : upper - lower) / 100;
    return value <= lower ? lower + distance : value >= upper ? upper - distance : value;
  };
  for_blocks(*space.team, space.size, [&](Block block) {
    const BlockBounds<T> bounds(space.set, block);
    assign(x, block,
           bounds.inside(pointwise(repaired, lazy(x, block), bounds.lower(), bounds.upper())));
  });
}

template <class T>
void Vectors<T>::clamp(const Space<T>& space, T* x) {
  for_blocks(*space.team, space.size, [&](Block block) {
    const BlockBounds<T> bounds(space.set, block);
    assign(x, block, at_most(at_least(lazy(x, block), bounds.lower()), bounds.upper()));
  });
}

template <class T>
void Vectors<T>::confine(const Space<T>& space, const T* x, T* direction) {
  for_blocks(*space.team, space.size, [&](Block block) {
    const BlockBounds<T> bounds(space.set, block);
    const auto point = lazy(x, block);
    assign(
        direction, block,
        at_most(at_least(lazy(direction, block), bounds.lower() - point), bounds.upper() - point));
  });
}

MLBPGD_INSTANTIATE_CLASS(Vectors)

}  // namespace mlbpgd::detail
