// The stepper of tomography: Bregman steps on a few views at a time.
#pragma once

#include <cstddef>

#include "model/linear_model.hpp"
#include "operators/projection/scan_operator.hpp"
#include "solver/multilevel/level.hpp"

namespace mlbpgd::detail {

/// One step sweeps through all subsets, and then searches the line from the old point to the new
/// one, so the objective cannot rise. Subsets disagree when data are noisy: their number halves
/// whenever a sweep stops paying, until the whole-data stepper takes over and converges.
template <class T>
class OrderedSubsets final : public Stepper<T> {
 public:
  OrderedSubsets() = default;
  /// The operator's views are in order of angle.
  OrderedSubsets(const ScanOperator<T>& op, LinearModel<T>& model, Stepper<T>& whole,
                 std::size_t subsets, double step_scale)
      : op_(&op), model_(&model), whole_(&whole), most_(subsets), step_scale_(step_scale) {}

  bool step(Level<T>& level) override;
  void interrupt() override { whole_->interrupt(); }
  void reset() override;

  /// The most that the loss curves along one ray, in the entropy's metric. Each solve sets it.
  double stiffness = 1;

 private:
  void sweep(Level<T>& level, T* x);
  void step_on(Level<T>& level, std::size_t subset, double tau, bool with_penalty, T* x);
  double move_towards(Level<T>& level);

  const ScanOperator<T>* op_ = nullptr;
  LinearModel<T>* model_ = nullptr;
  Stepper<T>* whole_ = nullptr;
  std::size_t most_ = 1;
  double step_scale_ = 1;
  std::size_t subsets_ = 1;
};

}  // namespace mlbpgd::detail
