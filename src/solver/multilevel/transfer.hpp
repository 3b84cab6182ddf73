// Moves points, gradients and bounds between a grid and the next coarser one.
#pragma once

#include <array>
#include <cstddef>

#include "core/team.hpp"
#include "mlbpgd/function_ref.hpp"
#include "mlbpgd/options.hpp"
#include "mlbpgd/view.hpp"
#include "solver/feasible_set.hpp"
#include "solver/multilevel/axis_transfer.hpp"

namespace mlbpgd::detail {

/// Gives up to block_size elements from a flat index, in place or in the buffer.
template <class T>
using BlockReader = FunctionRef<const T*(Block, BlockBuffer<T>&)>;

/// Gradients are restricted by R = Pᵀ/c, where c is 1 for the paper's transfer and otherwise 2ᵈ for
/// d coarsened axes. So a coarse objective has 2⁻ᵈ times the fine one's size, like any sum over
/// its grid.
template <class T>
class Transfer {
 public:
  Transfer() = default;
  /// Each coarse extent is the fine one, or half of it rounded down. With `keep_sums`, a correction
  /// that sums to 0 prolongs to one that does, as the simplex needs.
  Transfer(Team& team, const Shape& fine, const Shape& coarse, Prolongation prolongation,
           bool keep_sums = false);

  /// Restricts points, and prolongs by the transpose of that, for an image whose outermost pixels
  /// stand for all that lies beyond them: those keep their values.
  static Transfer pinned(Team& team, const Shape& fine, const Shape& coarse);

  int coarsened_axes() const;

  /// A weighted mean of the fine neighbours.
  void restrict_point(const T* fine, T* coarse) const;
  void restrict_point(BlockReader<T> fine, T* coarse) const;
  /// Returns ‖Rg‖². `coarse` may be null.
  double restrict_gradient(const T* fine, T* coarse) const;
  double restrict_gradient(BlockReader<T> fine, T* coarse) const;

  /// fine = P·coarse
  void prolong(const T* coarse, T* fine) const;
  /// fine += P·coarse
  void add_prolonged(const T* coarse, T* fine) const;
  /// Like prolong(), but constants stay constant whatever P is.
  void interpolate(const T* coarse, T* fine) const;

  /// How far each coarse entry may move down and up while x + P·move stays in the set: the paper's
  /// recursive bounds less the coarse point. Either output may be null.
  void restrict_slack(const FeasibleSet<T>& set, const T* x, T* down, T* up) const;

  /// Whether a fine bound on one side bounds the coarse level on both.
  bool has_negative_weights() const { return stencil_ == Stencil::cubic; }

 private:
  using Axes = std::array<AxisTransfer, max_rank>;

  Axes axes(Stencil stencil) const;
  double prolongation_factor() const;
  double apply_transpose(const Axes& axes, BlockReader<T> fine, T* coarse) const;
  void apply(const Axes& axes, double factor, const T* coarse, bool add, T* fine) const;

  Team* team_ = nullptr;
  Shape fine_;
  Shape coarse_;
  Stencil stencil_ = Stencil::linear;
  Stencil point_stencil_ = Stencil::averaging;
  bool halved_ = false;
};

}  // namespace mlbpgd::detail
