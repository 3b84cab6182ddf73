#include "solver/geometry/reference_function.hpp"

#include "core/precision.hpp"

namespace mlbpgd::detail {

template <class T>
const ReferenceFunction<T>* reference_function(Geometry geometry, const FeasibleSet<T>& set) {
  if (set.total) {
    if (!set.lower.exists() || set.upper.exists()) return nullptr;
    if (geometry == Geometry::entropy) return entropy_on_simplex<T>();
    return geometry == Geometry::log_barrier ? log_barrier_on_simplex<T>() : nullptr;
  }
  switch (geometry) {
    case Geometry::entropy: return entropy_on_box(set);
    case Geometry::log_barrier: return log_barrier_on_box(set);
    case Geometry::euclidean: return euclidean_on_box<T>();
    case Geometry::hypentropy: return hypentropy_on_box<T>();
    case Geometry::polynomial: return polynomial_on_box<T>();
    default: return nullptr;
  }
}

#define INSTANTIATE(T) \
  template const ReferenceFunction<T>* reference_function(Geometry, const FeasibleSet<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
