// The projector of a parallel beam through Gridding, and its exact transpose. With many views it is
// far quicker than Joseph's, whose blur it imitates.
#pragma once

#include "operators/linear_operator.hpp"
#include "operators/projection/gridding.hpp"

namespace mlbpgd::detail {

template <class T>
class GriddedOperator final : public LinearOperator<T> {
 public:
  /// For a scan that Gridding serves.
  static bool is_quicker(const ScanGrid& grid, std::size_t views);

  /// The views must outlive it.
  GriddedOperator(const ScanGrid& grid, Views views, Team& team, Arena& arena);
  void carve_scratch(Arena& arena);
  /// False if FFTW has no plan.
  bool prepare();

  void forward(const T* x, T* y) override;
  void adjoint(Source<T> y, T* x) override;

 private:
  Team& team_;
  Views views_;
  std::size_t detectors_;
  ScanGrid wide_;
  /// The wide detector's index of the first true one.
  std::size_t first_;
  Gridding<T> gridding_;
  T* response_;
  T* rows_ = nullptr;
};

}  // namespace mlbpgd::detail
