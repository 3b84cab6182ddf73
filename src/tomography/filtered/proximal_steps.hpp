// Accelerated proximal gradient steps on a RampFit plus a weighted total variation.
//
// A step costs one A and one Aᵀ. The penalty's proximal map costs far less, and is solved nearly
// exactly, so the penalty does not shorten the step.
#pragma once

#include "model/penalty/total_variation.hpp"
#include "operators/linear_operator.hpp"
#include "solver/multilevel/hierarchy.hpp"
#include "tomography/filtered/ramp_fit.hpp"

namespace mlbpgd::detail {

template <class T>
class ProximalSteps final : public Stepper<T> {
 public:
  /// All that it is given must outlive it. The hierarchy has one level.
  ProximalSteps(LinearOperator<T>& op, std::size_t rays, const RampFit<T>& fit,
                Hierarchy<T>& levels)
      : op_(op), rays_(rays), fit_(fit), levels_(levels) {}
  /// What lasts for one solve.
  void carve_scratch(Arena& arena);

  struct Setting {
    double weight;
    double rounding;
    /// The sinogram holds more than the image can explain.
    bool has_surroundings;
  };
  /// x holds the filtered back-projection of `sinogram`, which this takes over. x is denoised, and
  /// then replaced if write_start() says that it has done so.
  void begin(const Setting& setting, T* sinogram, FunctionRef<bool()> write_start);

  bool step(Level<T>& level) override;
  void reset() override {}

 private:
  bool try_step(Level<T>& level, double momentum);
  void denoise(Level<T>& level, double weight, int rounds, T* out);
  /// change_ = Ax − b
  void find_residual(const T* sinogram);

  LinearOperator<T>& op_;
  std::size_t rays_;
  const RampFit<T>& fit_;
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
