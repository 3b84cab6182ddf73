// A reference function that is a sum of one-dimensional ones, made from its formulas.
#pragma once

#include "solver/block_bounds.hpp"
#include "solver/compact_kernel.hpp"
#include "solver/geometry/reference_function.hpp"

namespace mlbpgd::detail {

/// What a set of formulas inherits, and may replace.
struct FormulaTraits {
  /// False if the upper bound is never there.
  static constexpr bool with_upper = true;
  /// Whether φ ignores the bounds, so that only the projection on them keeps x inside.
  static constexpr bool projected = false;
  /// Compile for the baseline instruction set alone.
  static constexpr bool rare = false;
  /// Space::geometry_parameter
  double parameter = 0;
};

/// Formulas gives, as lazy expressions of a block:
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
    sum(space, [&](Block block, const BlockBounds<T>& bounds, const Formulas& formulas) {
      const auto point = lazy(x, block);
      const auto push = static_cast<T>(tau) * lazy(gradient, block);
      const auto next = formulas.step(bounds, point, push);
      if constexpr (Formulas::with_upper) {
        assign(out, block, bounds.inside(next));
      } else {
        assign(out, block, at_least(next, bounds.inner_lower()));
      }
      return 0.0;
    });
  }

  double divergence(const Space<T>& space, const T* a, const T* b) const override {
    return sum(space, [&](Block block, const BlockBounds<T>& bounds, const Formulas& formulas) {
      return sum_over(block, formulas.divergence(bounds, lazy(a, block), lazy(b, block)));
    });
  }

  Sums<2> products(const Space<T>& space, const T* x, const T* gradient, const T* other,
                   double reach) const override {
    const auto share = static_cast<T>(this->share_of_slack / reach);
    return sum(space, [&](Block block, const BlockBounds<T>& bounds, const Formulas& formulas) {
      const auto point = lazy(x, block);
      const auto g = lazy(gradient, block);
      BlockBuffer<T> buffer;
      const auto factors =
          lazy(space.metric_factors(block, bounds.lower_values(), buffer), block.size);
      const auto times = [&](const auto& scaled) {
        return Sums<2>{sum_over(block, scaled * g), sum_over(block, scaled * lazy(other, block))};
      };
      if constexpr (Formulas::projected) {
        return times(-bent(bounds, point, -factors * formulas.metric(bounds, point) * g, share));
      } else {
        return times(factors * formulas.metric(bounds, point) * g);
      }
    });
  }

  double conjugate(const Space<T>& space, const T* x, const T* gradient, double beta, double reach,
                   T* direction) const override {
    const auto share = static_cast<T>(this->share_of_slack / reach);
    return sum(space, [&](Block block, const BlockBounds<T>& bounds, const Formulas& formulas) {
      const auto point = lazy(x, block);
      const auto g = lazy(gradient, block);
      const auto old = lazy(beta == 0 ? gradient : direction, block);
      BlockBuffer<T> buffer;
      const auto factors =
          lazy(space.metric_factors(block, bounds.lower_values(), buffer), block.size);
      const auto wanted = static_cast<T>(beta) * old - factors * formulas.metric(bounds, point) * g;
      assign(direction, block, bent(bounds, point, wanted, share));
      return sum_over(block, g * lazy(direction, block));
    });
  }

 private:
  template <class Kernel>
  static auto sum(const Space<T>& space, Kernel&& kernel) {
    const Formulas formulas{{space.geometry_parameter}};
    const auto on_block = [&](Block block) {
      const BlockBounds<T> bounds(space.set, block, Formulas::with_upper);
      return kernel(block, bounds, formulas);
    };
    if constexpr (Formulas::rare) {
      return sum_blocks(*space.team, space.size, compact(on_block));
    } else {
      return sum_blocks(*space.team, space.size, on_block);
    }
  }

  template <class X, class Direction>
  MLBPGD_INLINE static auto bent(const BlockBounds<T>& bounds, const X& x, Direction&& direction,
                                 T share) {
    auto above = at_least(std::forward<Direction>(direction), (bounds.lower() - x) * T{share});
    if constexpr (Formulas::with_upper) {
      return at_most(std::move(above), (bounds.upper() - x) * T{share});
    } else {
      return above;
    }
  }
};

}  // namespace mlbpgd::detail
