// A caller's A on one grid; or, given a finer level's, R·A·P.
#pragma once

#include <cmath>

#include "mlbpgd/inverse_problem.hpp"
#include "operators/linear_operator.hpp"
#include "solver/multilevel/transfer.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {

/// The plan fills in the members.
template <class T>
class OwnOperator final : public LinearOperator<T> {
 public:
  Team* team = nullptr;
  typename InverseProblem<T>::Operator apply;
  typename InverseProblem<T>::Operator apply_transposed;
  Context<T> context;
  Shape shape;
  Shape data_shape;
  /// Scratch of the data's shape.
  T* y = nullptr;
  /// To the finer level's data. It restricts by means, and prolongs by 2ᵈ times their transpose.
  Transfer<T> data_transfer;

  OwnOperator* finer = nullptr;
  Transfer<T> transfer;
  T* finer_x = nullptr;

  void forward(const T* x, T* out) override {
    if (finer == nullptr) return apply({x, shape}, {out, data_shape}, context);
    transfer.prolong(x, finer_x);
    finer->forward(finer_x, finer->y);
    data_transfer.restrict_point(finer->y, out);
  }

  void adjoint(Source<T> source, T* x) override {
    const BlockTasks tasks(data_shape.size());
    team->run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
      source(tasks[task].begin, tasks[task].size, y + tasks[task].begin);
    });
    adjoint_of_y(x);
  }

  void adjoint_of_y(T* x) {
    if (finer == nullptr) return apply_transposed({y, data_shape}, {x, shape}, context);
    data_transfer.prolong(y, finer->y);
    finer->adjoint_of_y(finer_x);
    transfer.restrict_gradient(finer_x, x);
    const int excess = transfer.coarsened_axes() - data_transfer.coarsened_axes();
    if (excess != 0) Vectors<T>::add({team, shape.size(), {}, 0}, x, std::exp2(excess) - 1, x, x);
  }
};

}  // namespace mlbpgd::detail
