// f(x) = −ln det M(x), with the information matrix M = Σ xᵢ·hᵢhᵢᵀ.
#pragma once

#include "design/candidates.hpp"
#include "solver/plain_objective.hpp"

namespace mlbpgd::detail {

/// One matrix holds M, then its factor, then its inverse. −∇f is the leverages hᵢᵀM⁻¹hᵢ, whose
/// mean under the weights is the number of parameters. The plan fills in the members.
class Information final : public PlainObjective<double> {
 public:
  Candidates* candidates = nullptr;
  double* matrix = nullptr;
  /// 1/L
  double step = 1;
  /// Counts in units of `unit` operations.
  double* work = nullptr;
  double unit = 1;

  double safe_step() const override { return step; }

  /// Of one value and one gradient.
  double operations() const;
  void count_operations(double done) const { *work += done / unit; }

  /// All of M⁻¹ at the point x of the last gradient. The caller may change it, but must then
  /// evaluate the objective again.
  double* borrow_inverse(const double* x);

  /// The Kiefer–Wolfowitz gap, the largest leverage over its mean less 1. f lies at most the
  /// number of parameters times this above its minimum.
  double gap(const double* gradient) const;

  /// Whether M had full rank at the last gradient.
  bool is_regular() const;
  /// If so, values are infinite and gradients 0, so that no step is taken any more.
  bool out_of_time() const { return candidates->deadline.struck(); }

 private:
  enum class Holds { nothing, factor, inverse };

  double value_at(const double* x) override;
  void gradient_at(const double* x, bool evaluated, double* gradient) override;
  void invert();

  Holds holds_ = Holds::nothing;
  double largest_diagonal_ = 0;
};

}  // namespace mlbpgd::detail
