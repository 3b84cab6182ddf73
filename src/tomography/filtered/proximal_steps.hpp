// Accelerated proximal gradient steps on ½·rᵀMr, where r = Ax − b and AᵀMA is nearly the identity,
// plus a weighted total variation. They know nothing of the beam's geometry.
//
// A step costs one A and one Aᵀ. The penalty's proximal map costs far less, and is solved nearly
// exactly, so the penalty does not shorten the step.
#pragma once

#include "model/penalty/total_variation.hpp"
#include "operators/linear_operator.hpp"
#include "solver/multilevel/hierarchy.hpp"

namespace mlbpgd::detail {

/// ⟨r, Mr⟩ and ⟨r, other⟩
struct MisfitProducts {
  double own;
  double with_other;
};

template <class T>
class WeightedMisfit {
 public:
  /// Replaces r by Mr.
  virtual MisfitProducts weigh(T* r, const T* other) const = 0;
  /// Takes off r, and adds to b, what is due to matter outside the image.
  virtual void move_outside_matter(T* r, T* b) const = 0;

 protected:
  ~WeightedMisfit() = default;
};

template <class T>
class ProximalSteps final : public Stepper<T> {
 public:
  /// All that it is given must outlive it. The hierarchy has one level.
  ProximalSteps(LinearOperator<T>& op, std::size_t rays, const WeightedMisfit<T>& fit,
                Hierarchy<T>& levels)
      : op_(op), rays_(rays), fit_(fit), levels_(levels) {}
  /// What lasts for one solve.
  void carve_scratch(Arena& arena);

  struct Setting {
    double weight;
    /// As in TotalVariation.
    const T* links;
    const T* lower;
    /// The sinogram holds more than the image can explain.
    bool has_surroundings;
  };
  /// x holds the filtered back-projection of `sinogram`, which this takes over. x is denoised, and
  /// then replaced if write_start() says that it has done so.
  void begin(const Setting& setting, T* sinogram, FunctionRef<bool()> write_start);

  bool step(Level<T>& level) override;
  void reset() override {}
  /// After the last of at least one step: see TotalVariation::restore_mass().
  void restore_mass();

 private:
  bool try_step(Level<T>& level, double momentum);
  /// change_ = Ax − b
  void find_residual(const T* sinogram);

  LinearOperator<T>& op_;
  std::size_t rays_;
  const WeightedMisfit<T>& fit_;
  Hierarchy<T>& levels_;
  TotalVariation<T> variation_;
  double weight_ = 0;
  /// M times the residual, and M·A times the last step, which is in Level::direction.
  T* pull_ = nullptr;
  T* change_ = nullptr;
  double misfit_ = 0;
  double penalty_ = 0;
  /// A bound on the eigenvalues of AᵀMA, as far as the steps have shown them.
  double curvature_ = 1;
  /// The steps since the momentum was last dropped.
  int run_ = 0;
};

}  // namespace mlbpgd::detail
