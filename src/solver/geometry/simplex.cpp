// The entropy and the log barrier on the simplex. One multiplier couples all entries, and a
// gradient may carry any constant, so the arithmetic is double whatever T is.
#include "solver/geometry/simplex.hpp"

#include <algorithm>

#include "core/precision.hpp"
#include "solver/block_bounds.hpp"
#include "solver/compact_kernel.hpp"
#include "solver/geometry/reference_function.hpp"
#include "solver/geometry/root.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
double lower_at(const Space<T>& space, std::size_t i) {
  const Bound<T>& lower = space.set.lower;
  return lower.values != nullptr ? lower.values[i] : lower.constant;
}

/// Never 0, so that it has a logarithm and an inverse.
template <class T>
double slack_at(const Space<T>& space, const T* x, std::size_t i) {
  return std::max<double>(x[i] - lower_at(space, i), tiny<T>);
}

/// Adds up term(i), which is a Sums<2>.
template <class T, class Term>
Sums<2> sum_pairs(const Space<T>& space, Term term) {
  return sum_blocks(*space.team, space.size, compact([&](Block block) {
    Sums<2> sums{};
    for (std::size_t i = block.begin; i < block.begin + block.size; ++i) {
      const Sums<2> pair = term(i);
      sums = {sums[0] + pair[0], sums[1] + pair[1]};
    }
    return sums;
  }));
}

template <class T, class Term>
double sum_terms(const Space<T>& space, Term term) {
  return sum_pairs(space, [&](std::size_t i) { return Sums<2>{term(i), 0}; })[0];
}

template <class T, class Term>
double least_term(const Space<T>& space, Term term) {
  const auto lesser = [](double a, double b) { return std::min(a, b); };
  return reduce_blocks(*space.team, space.size, HUGE_VAL, lesser, compact([&](Block block) {
    double least = HUGE_VAL;
    for (std::size_t i = block.begin; i < block.begin + block.size; ++i) {
      least = std::min<double>(least, term(i));
    }
    return least;
  }));
}

/// S − Σl
template <class T>
double room(const Space<T>& space) {
  const double taken = sum_terms(space, [&](std::size_t i) { return lower_at(space, i); });
  return std::max<double>(*space.set.total - taken, tiny<T>);
}

/// Shares the room among the entries in proportion to share(i), which may read out[i].
template <class T, class Share>
void distribute(const Space<T>& space, Share share, T* out) {
  const double factor = room(space) / sum_terms(space, share);
  sum_terms(space, [&](std::size_t i) {
    const double lower = lower_at(space, i);
    out[i] = std::max(static_cast<T>(lower + factor * share(i)),
                      moved_inwards(static_cast<T>(lower), T{1}, space.set.margin));
    return 0.0;
  });
}

/// The metric of a separable φ, restricted to directions that sum to 0: M·(g − λ), where λ is the
/// mean of g weighted by M. M is the slack to the given power.
template <class T, int Power>
class OnSimplex : public ReferenceFunction<T> {
 public:
  Sums<2> products(const Space<T>& space, const T* x, const T* gradient, const T* other,
                   double /*reach*/) const final {
    const double mean = weighted_mean(space, x, gradient);
    return sum_pairs(space, [&](std::size_t i) {
      const double scaled = metric(space, x, i) * (gradient[i] - mean);
      return Sums<2>{scaled * (gradient[i] - mean), scaled * (other[i] - mean)};
    });
  }

  double conjugate(const Space<T>& space, const T* x, const T* gradient, double beta, double reach,
                   T* direction) const final {
    const double mean = weighted_mean(space, x, gradient);
    const Sums<2> flow = sum_pairs(space, [&](std::size_t i) {
      const double kept = beta == 0 ? 0 : beta * direction[i];
      const double change = std::max(kept - metric(space, x, i) * (gradient[i] - mean),
                                     -this->share_of_slack / reach * slack_at(space, x, i));
      direction[i] = static_cast<T>(change);
      return Sums<2>{std::max(change, 0.0), std::max(-change, 0.0)};
    });
    // Bending shortened some losses, so the gains shrink to match.
    const double balanced = std::min(flow[0], flow[1]);
    return sum_terms(space, [&](std::size_t i) {
      const double side = flow[direction[i] > 0 ? 0 : 1];
      direction[i] = side > 0 ? static_cast<T>(direction[i] * (balanced / side)) : 0;
      return (gradient[i] - mean) * direction[i];
    });
  }

 protected:
  ~OnSimplex() = default;

 private:
  static double metric(const Space<T>& space, const T* x, std::size_t i) {
    const double slack = slack_at(space, x, i);
    return Power == 1 ? slack : slack * slack;
  }
  static double weighted_mean(const Space<T>& space, const T* x, const T* gradient) {
    const Sums<2> sums = sum_pairs(space, [&](std::size_t i) {
      return Sums<2>{metric(space, x, i) * gradient[i], metric(space, x, i)};
    });
    return sums[1] > 0 ? sums[0] / sums[1] : 0;
  }
};

template <class T>
class SimplexEntropy final : public OnSimplex<T, 1> {
 public:
  /// s⁺ ∝ s·e^(−τg), in logarithms and relative to the largest term.
  void step(const Space<T>& space, const T* x, const T* gradient, double tau,
            T* out) const override {
    const double base = least_entry(space, gradient);
    const auto depth = [&](std::size_t i) {
      return tau * (gradient[i] - base) - inline_log(slack_at(space, x, i));
    };
    const double top = least_term(space, depth);
    distribute(
        space, [&](std::size_t i) { return inline_exp(top - depth(i)); }, out);
  }

  double divergence(const Space<T>& space, const T* a, const T* b) const override {
    return sum_terms(space, [&](std::size_t i) {
      const double p = slack_at(space, a, i);
      const double q = slack_at(space, b, i);
      return p * (inline_log(p) - inline_log(q)) - (p - q);
    });
  }
};

template <class T>
class SimplexBarrier final : public OnSimplex<T, 2> {
 public:
  /// s⁺ = 1/(c + ξ) with c = τg + 1/s. In units of the room, and with the least c moved to 0, the
  /// root lies between 1 and n. The inverse of Σs⁺ is concave in ξ, which suits Newton's method.
  void step(const Space<T>& space, const T* x, const T* gradient, double tau,
            T* out) const override {
    const double base = least_entry(space, gradient);
    const auto c = [&](std::size_t i) {
      return tau * (gradient[i] - base) + 1 / slack_at(space, x, i);
    };
    const double least = least_term(space, c);
    const double unit = room(space);
    const auto share = [&](std::size_t i, double xi) { return 1 / (unit * (c(i) - least) + xi); };
    const auto mismatch = [&](double xi) {
      const auto [total, squares] = sum_pairs(space, [&](std::size_t i) {
        const double part = share(i, xi);
        return Sums<2>{part, part * part};
      });
      return LinePoint{1 / total - 1, squares / (total * total)};
    };
    const double xi = find_root(mismatch, 1, static_cast<double>(space.size), 1e-14);
    distribute(
        space, [&](std::size_t i) { return share(i, xi); }, out);
  }

  double divergence(const Space<T>& space, const T* a, const T* b) const override {
    return sum_terms(space, [&](std::size_t i) {
      const double ratio = slack_at(space, a, i) / slack_at(space, b, i);
      return (ratio - 1) - inline_log(ratio + tiny<double>);
    });
  }
};

}  // namespace

template <class T>
void scale_to_total(const Space<T>& space, T* x) {
  distribute(
      space, [&](std::size_t i) { return slack_at(space, x, i); }, x);
}

template <class T>
double least_entry(const Space<T>& space, const T* values) {
  return least_term(space, [&](std::size_t i) { return values[i]; });
}

template <class T>
const ReferenceFunction<T>* entropy_on_simplex() {
  static constexpr SimplexEntropy<T> function;
  return &function;
}

template <class T>
const ReferenceFunction<T>* log_barrier_on_simplex() {
  static constexpr SimplexBarrier<T> function;
  return &function;
}

#define INSTANTIATE(T)                                       \
  template void scale_to_total(const Space<T>&, T*);         \
  template double least_entry(const Space<T>&, const T*);    \
  template const ReferenceFunction<T>* entropy_on_simplex(); \
  template const ReferenceFunction<T>* log_barrier_on_simplex();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
