// The quickest projector of a scan, applied to one slice after another.
#pragma once

#include <optional>

#include "operators/projection/gridded_operator.hpp"
#include "operators/projection/scan_operator.hpp"

namespace mlbpgd::detail {

/// It points into itself, so it stays where it is.
template <class T>
class SlabOperator final : public LinearOperator<T> {
 public:
  /// For a scan that Gridding serves. The views must outlive it.
  SlabOperator(const ScanGrid& grid, Views views, std::size_t slices, Team& team, Arena& arena);
  /// Nothing in it outlasts a call.
  void carve_scratch(Arena& arena);
  /// False if FFTW has no plan.
  bool prepare() { return !gridded_ || gridded_->prepare(); }

  LinearOperator<T>& of_slice();
  void forward(const T* x, T* y) override;
  void adjoint(Source<T> y, T* x) override;

 private:
  Team& team_;
  std::size_t slices_;
  std::optional<ProjectorPair<T>> projectors_;
  ScanOperator<T> joseph_;
  std::optional<GriddedOperator<T>> gridded_;
};

}  // namespace mlbpgd::detail
