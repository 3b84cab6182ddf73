// The polynomial reference function φ = ‖x‖^(r+2)/(r+2) + ½‖x‖², on a box or on all of ℝⁿ.
//
// ∇φ(x) = θ(x)·x with θ = 1 + ‖x‖ʳ. So a step is the projection of (∇φ(x) − τg)/θ, for the one θ
// that agrees with the norm of the result.
#include <algorithm>

#include "core/precision.hpp"
#include "solver/block_bounds.hpp"
#include "solver/compact_kernel.hpp"
#include "solver/geometry/reference_function.hpp"
#include "solver/geometry/root.hpp"

namespace mlbpgd::detail {
namespace {

/// ln θ from ‖x‖², where ‖x‖ʳ itself could overflow.
double log_theta(double squares, double degree) {
  const double power = degree == 0 ? 0 : degree / 2 * std::log(squares);
  return std::max(power, 0.0) + std::log1p(std::exp(-std::abs(power)));
}

template <class T>
double dot_in_double(const Space<T>& space, const T* a, const T* b) {
  return sum_blocks(*space.team, space.size, compact([&](Block block) {
    return sum_over(block, xt::cast<double>(lazy(a, block)) * lazy(b, block));
  }));
}

/// Projects keep·x − push·g on the box, and writes it to `out` unless that is null. Returns the
/// squared norm of all its entries, and of those that no bound stopped.
template <class T>
Sums<2> project(const Space<T>& space, double keep, const T* x, double push, const T* gradient,
                T* out) {
  return sum_blocks(*space.team, space.size, compact([&](Block block) {
    const BlockBounds<T> bounds(space.set, block);
    const auto lower = bounds.lower();
    const auto upper = bounds.upper();
    Sums<2> squares{};
    for (std::size_t i = 0; i < block.size; ++i) {
      const double free = keep * x[block.begin + i] - push * gradient[block.begin + i];
      const double held =
          std::min<double>(std::max<double>(free, lower.data_element(i)), upper.data_element(i));
      squares[0] += held * held;
      squares[1] += held == free ? held * held : 0;
      if (out != nullptr) out[block.begin + i] = static_cast<T>(held);
    }
    if (out != nullptr) assign(out, block, bounds.inside(lazy(out, block)));
    return squares;
  }));
}

template <class T>
class Polynomial final : public ReferenceFunction<T> {
 public:
  void step(const Space<T>& space, const T* x, const T* gradient, double tau,
            T* out) const override {
    const double degree = space.geometry_parameter;
    const double before = log_theta(dot_in_double(space, x, x), degree);
    const auto point_for = [&](double guess, T* target) {
      return project(space, std::exp(before - guess), x, tau * std::exp(-guess), gradient, target);
    };
    const auto mismatch = [&](double guess) {
      const auto [all, free] = point_for(guess, nullptr);
      const double implied = log_theta(all, degree);
      return LinePoint{guess - implied,
                       all > 0 ? 1 - std::expm1(-implied) * degree * free / all : 1};
    };
    constexpr double log_of_largest = 1400;
    point_for(find_root(mismatch, 0, log_of_largest, 1e-14), out);
  }

  double divergence(const Space<T>& space, const T* a, const T* b) const override {
    const double half = space.geometry_parameter / 2;
    const double aa = dot_in_double(space, a, a);
    const double bb = dot_in_double(space, b, b);
    const double quadratic = euclidean_on_box<T>()->divergence(space, a, b);
    const double overlap = (aa - bb) / 2 - quadratic;  // ⟨b, a − b⟩
    return (std::pow(aa, half + 1) - std::pow(bb, half + 1)) / (2 * half + 2) -
           std::pow(bb, half) * overlap + quadratic;
  }

  // Across x the metric is a multiple of the identity, and a line search finds the multiple.
  Sums<2> products(const Space<T>& space, const T* x, const T* gradient, const T* other,
                   double reach) const override {
    return euclidean_on_box<T>()->products(space, x, gradient, other, reach);
  }
  double conjugate(const Space<T>& space, const T* x, const T* gradient, double beta, double reach,
                   T* direction) const override {
    return euclidean_on_box<T>()->conjugate(space, x, gradient, beta, reach, direction);
  }
};

}  // namespace

template <class T>
const ReferenceFunction<T>* polynomial_on_box() {
  static constexpr Polynomial<T> function;
  return &function;
}

#define INSTANTIATE(T) template const ReferenceFunction<T>* polynomial_on_box();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
