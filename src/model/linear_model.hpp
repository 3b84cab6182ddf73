// f(x) = loss(b, Ax + background) + penalty(x), the objective of every imaging problem.
#pragma once

#include <cstddef>

#include "core/team.hpp"
#include "model/loss_kernels.hpp"
#include "model/measurements.hpp"
#include "model/penalty/penalty.hpp"
#include "operators/linear_operator.hpp"
#include "solver/feasible_set.hpp"
#include "solver/objective.hpp"

namespace mlbpgd::detail {

/// It keeps y = Ax + background, so a trial on a line is pointwise. The problem fills in the
/// members; Level::state and the line scratch each need data.grid.size() elements.
template <class T>
class LinearModel final : public Objective<T> {
 public:
  Team* team = nullptr;
  LinearOperator<T>* op = nullptr;
  LossKernels<T> loss;
  /// Multiplies the loss, to give a coarse level's its proper size.
  double loss_weight = 1;
  Measurements<T> data;
  T background = 0;
  /// Added to `background` if it has values; in the grid of `data`.
  Measurements<T> background_image;
  /// Optional; the prior sets it for each solve.
  const Penalty<T>* penalty = nullptr;
  /// The objective's Level::state.
  T* prediction = nullptr;
  /// 1/L
  double step = 1;
  /// Each A or Aᵀ adds half of `cost` to *work.
  double* work = nullptr;
  double cost = 1;

  double evaluate(const T* x) override;
  void gradient(const T* x, T* gradient) override;
  void aim(const T* x, const T* direction, T* scratch) override;
  LinePoint probe(double alpha) override;
  void advance(double alpha) override;
  double safe_step() const override { return step; }

  /// The whole background on a block of the data's grid.
  const T* read_background(Block block, BlockBuffer<T>& buffer) const;

 private:
  void predict(const T* x);
  LinePoint loss_along(const T* change, double alpha) const;

  const T* x_ = nullptr;
  const T* direction_ = nullptr;
  const T* change_ = nullptr;
  /// Since y was last computed from x; and the loss then, and at the last trial.
  int updates_ = 0;
  double fresh_loss_ = 0;
  double last_loss_ = 0;
};

}  // namespace mlbpgd::detail
