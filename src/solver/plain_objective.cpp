#include "solver/plain_objective.hpp"

#include <cmath>

#include "core/precision.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {

template <class T>
double PlainObjective<T>::evaluate(const T* x) {
  evaluated_ = true;
  return value_at(x);
}

template <class T>
void PlainObjective<T>::gradient(const T* x, T* gradient) {
  gradient_at(x, evaluated_, gradient);
}

template <class T>
void PlainObjective<T>::aim(const T* x, const T* direction, T* scratch) {
  origin_ = x;
  direction_ = direction;
  trial_ = scratch;
  probed_ = 0;
}

template <class T>
LinePoint PlainObjective<T>::probe(double alpha) {
  // The very move that ends the search, so that the point accepted is the point evaluated.
  copy_array(*space->team, origin_, space->size, trial_);
  Vectors<T>::move(*space, alpha, direction_, trial_);
  probed_ = alpha;
  return {evaluate(trial_), NAN};
}

template <class T>
void PlainObjective<T>::advance(double alpha) {
  evaluated_ = evaluated_ && alpha == probed_;
}

MLBPGD_INSTANTIATE_CLASS(PlainObjective)

}  // namespace mlbpgd::detail
