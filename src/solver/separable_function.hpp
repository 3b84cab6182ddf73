// A reference function that is a sum of one-dimensional ones, made from its formulas.
#pragma once

#include "solver/block_bounds.hpp"
#include "solver/reference_function.hpp"

namespace mlbpgd::detail {

/// Formulas has `with_upper` (false if the upper bound is never there), and gives as lazy
/// expressions of a block:
///   step(bounds, x, τg)       the x⁺ with ∇φ(x⁺) = ∇φ(x) − τg
///   metric(bounds, x)         1/φ''(x)
///   divergence(bounds, a, b)  the terms of D_φ(a, b)
/// They must tolerate an x on a bound: the slack of a coarse level can round to 0.
template <class T, class Formulas>
class SeparableFunction final : public ReferenceFunction<T> {
 public:
  static const ReferenceFunction<T>* instance() {
    static constexpr SeparableFunction function;
    return &function;
  }

  void step(const Space<T>& space, const T* x, const T* gradient, double tau,
            T* out) const override {
    for_blocks(*space.team, space.size, [&](Block block) {
      const BlockBounds<T> bounds(space.set, block, Formulas::with_upper);
      const auto point = lazy(x, block);
      const auto push = static_cast<T>(tau) * lazy(gradient, block);
      const auto next = Formulas::step(bounds, point, push);
      if constexpr (Formulas::with_upper) {
        assign(out, block, bounds.inside(next));
      } else {
        assign(out, block, at_least(next, bounds.inner_lower()));
      }
    });
  }

  double divergence(const Space<T>& space, const T* a, const T* b) const override {
    return sum_blocks(*space.team, space.size, [&](Block block) {
      const BlockBounds<T> bounds(space.set, block, Formulas::with_upper);
      return sum_over(block, Formulas::divergence(bounds, lazy(a, block), lazy(b, block)));
    });
  }

  Sums<2> products(const Space<T>& space, const T* x, const T* gradient,
                   const T* other) const override {
    return sum_blocks(*space.team, space.size, [&](Block block) {
      const BlockBounds<T> bounds(space.set, block, Formulas::with_upper);
      const auto point = lazy(x, block);
      const auto g = lazy(gradient, block);
      const auto scaled = Formulas::metric(bounds, point) * g;
      return Sums<2>{sum_over(block, scaled * g), sum_over(block, scaled * lazy(other, block))};
    });
  }

  double conjugate(const Space<T>& space, const T* x, const T* gradient, double beta, double reach,
                   T* direction) const override {
    const auto share = static_cast<T>(share_of_slack / reach);
    return sum_blocks(*space.team, space.size, [&](Block block) {
      const BlockBounds<T> bounds(space.set, block, Formulas::with_upper);
      const auto point = lazy(x, block);
      const auto g = lazy(gradient, block);
      const auto old = lazy(beta == 0 ? gradient : direction, block);
      const auto wanted = static_cast<T>(beta) * old - Formulas::metric(bounds, point) * g;
      const auto above_lower = at_least(wanted, (bounds.lower() - point) * share);
      if constexpr (Formulas::with_upper) {
        assign(direction, block, at_most(above_lower, (bounds.upper() - point) * share));
      } else {
        assign(direction, block, above_lower);
      }
      return sum_over(block, g * lazy(direction, block));
    });
  }

 private:
  /// The longest step uses this much of the distance to a bound.
  static constexpr double share_of_slack = 0.99;
};

}  // namespace mlbpgd::detail
