#include "solver/multilevel/level.hpp"

#include <cmath>
#include <utility>

#include "core/precision.hpp"
#include "solver/geometry/simplex.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {

template <class T>
void Level<T>::start_inside(T scale) {
  space.set = domain;
  Vectors<T>::repair(space, std::abs(scale), x);
  if (domain.total) scale_to_total(space, x);
}

template <class T>
void Level<T>::begin() {
  space.set = domain;
  shifted = false;
  stepper->interrupt();
  moved_to(evaluate(x));
}

template <class T>
double Level<T>::evaluate(const T* point) {
  const double linear = shifted ? Vectors<T>::dot_difference(space, shift, point, anchor) : 0;
  return objective->evaluate(point) + linear;
}

template <class T>
void Level<T>::update_gradient() {
  if (gradient_current) return;
  objective->gradient(x, gradient);
  if (shifted) Vectors<T>::add(space, gradient, 1, shift, gradient);
  gradient_current = true;
}

template <class T>
void Level<T>::update_gradient_keeping_old() {
  if (gradient_current) return;
  std::swap(gradient, spare);
  traded = !traded;
  update_gradient();
}

template <class T>
void Level<T>::vacate() {
  stepper->interrupt();
  if (!traded) return;
  if (gradient_current) copy_array<T>(*space.team, gradient, space.size, spare);
  std::swap(gradient, spare);
  traded = false;
}

MLBPGD_INSTANTIATE_CLASS(Level)

}  // namespace mlbpgd::detail
