// A geometry: the reference function φ, adapted to a level's feasible set.
#pragma once

#include "mlbpgd/options.hpp"
#include "solver/feasible_set.hpp"

namespace mlbpgd::detail {

/// Stateless. M below is the inverse Hessian of φ at x: −M·g is the Bregman step for a small τ.
template <class T>
class ReferenceFunction {
 public:
  /// out = argmin over the set of τ⟨g, u⟩ + D_φ(u, x). `out` may be x or g.
  virtual void step(const Space<T>& space, const T* x, const T* gradient, double tau,
                    T* out) const = 0;

  /// D_φ(a, b)
  virtual double divergence(const Space<T>& space, const T* a, const T* b) const = 0;

  /// {⟨M·g, g⟩, ⟨M·g, other⟩}. Where M does not vanish at the bounds, M·g is first bent as below.
  virtual Sums<2> products(const Space<T>& space, const T* x, const T* gradient, const T* other,
                           double reach) const = 0;

  /// direction = −M·g + β·direction, bent so that x + reach·direction is feasible. The old
  /// direction is not read if β is 0. Returns ⟨g, direction⟩.
  virtual double conjugate(const Space<T>& space, const T* x, const T* gradient, double beta,
                           double reach, T* direction) const = 0;

 protected:
  /// The longest conjugate step uses this much of the distance to a bound.
  static constexpr double share_of_slack = 0.99;

  ~ReferenceFunction() = default;
};

/// Null if the geometry is not defined on such a set.
template <class T>
const ReferenceFunction<T>* reference_function(Geometry geometry, const FeasibleSet<T>& set);

template <class T>
const ReferenceFunction<T>* entropy_on_box(const FeasibleSet<T>& set);
template <class T>
const ReferenceFunction<T>* log_barrier_on_box(const FeasibleSet<T>& set);
template <class T>
const ReferenceFunction<T>* euclidean_on_box();
template <class T>
const ReferenceFunction<T>* hypentropy_on_box();
template <class T>
const ReferenceFunction<T>* polynomial_on_box();
template <class T>
const ReferenceFunction<T>* entropy_on_simplex();
template <class T>
const ReferenceFunction<T>* log_barrier_on_simplex();

}  // namespace mlbpgd::detail
