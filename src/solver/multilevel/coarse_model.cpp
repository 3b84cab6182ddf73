#include "solver/multilevel/coarse_model.hpp"

#include "core/precision.hpp"
#include "solver/steps/line_search.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// Turns slack into a bound. Cutting it to the domain keeps f defined, and a smaller set is still
/// consistent.
template <class T>
Bound<T> bound_from_slack(const Level<T>& coarse, double sign, T* slack) {
  Space<T> domain = coarse.space;
  domain.set = coarse.domain;
  Vectors<T>::add(domain, coarse.x, sign, slack, slack);
  Vectors<T>::clamp(domain, slack);
  return {slack, 0};
}

}  // namespace

template <class T>
void restrict_level(Level<T>& fine, Level<T>& coarse) {
  fine.update_gradient();
  fine.vacate();
  coarse.vacate();
  const Transfer<T>& transfer = fine.to_coarser;
  transfer.restrict_point(fine.x, coarse.x);
  transfer.restrict_gradient(fine.gradient, coarse.gradient);
  transfer.restrict_slack(fine.space.set, fine.x, coarse.lower, coarse.upper);

  FeasibleSet<T>& set = coarse.space.set;
  set = coarse.domain;
  // The paper's R loses weight at the end of an even axis, which can carry x⁰ out of the domain.
  Vectors<T>::clamp(coarse.space, coarse.x);
  set.margin = 0;
  if (coarse.lower != nullptr) set.lower = bound_from_slack(coarse, -1, coarse.lower);
  if (coarse.upper != nullptr) set.upper = bound_from_slack(coarse, 1, coarse.upper);
  if (fine.space.set.total) set.total = Vectors<T>::total(coarse.space, coarse.x);
  copy_array<T>(*coarse.space.team, coarse.x, coarse.space.size, coarse.anchor);
}

template <class T>
void make_coherent(Level<T>& coarse) {
  coarse.value = coarse.objective->evaluate(coarse.x);
  coarse.objective->gradient(coarse.x, coarse.shift);
  Vectors<T>::add(coarse.space, coarse.gradient, -1, coarse.shift, coarse.shift);
  coarse.shifted = true;
  coarse.gradient_current = true;
}

template <class T>
bool apply_correction(Level<T>& coarse, Level<T>& fine) {
  Vectors<T>::add(coarse.space, coarse.x, -1, coarse.anchor, coarse.x);
  fine.to_coarser.prolong(coarse.x, fine.direction);
  Vectors<T>::confine(fine.space, fine.x, fine.direction);
  const double slope = Vectors<T>::dot(fine.space, fine.gradient, fine.direction);
  if (!(slope < 0)) return false;
  LineSearch<T> search(fine, slope);
  return (fine.nearly_quadratic ? search.minimise(1, 1) : search.armijo()) > 0;
}

#define INSTANTIATE(T)                                \
  template void restrict_level(Level<T>&, Level<T>&); \
  template void make_coherent(Level<T>&);             \
  template bool apply_correction(Level<T>&, Level<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
