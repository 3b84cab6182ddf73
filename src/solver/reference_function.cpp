#include "solver/reference_function.hpp"

#include "core/precision.hpp"

namespace mlbpgd::detail {

template <class T>
const ReferenceFunction<T>* reference_function(Geometry geometry, const FeasibleSet<T>& set) {
  if (set.total) return nullptr;
  switch (geometry) {
    case Geometry::entropy: return entropy_on_box(set);
    case Geometry::log_barrier: return log_barrier_on_box(set);
    default: return nullptr;
  }
}

#define INSTANTIATE(T) \
  template const ReferenceFunction<T>* reference_function(Geometry, const FeasibleSet<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
