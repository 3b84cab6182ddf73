// A blur whose skirt is applied on a coarser grid.
//
// A widefield PSF is a small sharp core in a cone of haze as large as the stack. The core is
// convolved on the fine grid, and the rest on one of half the size, between a restriction and an
// interpolation. Constants stay constant, and the adjoint is exact.
#pragma once

#include <cstddef>
#include <optional>

#include "operators/convolution/convolution.hpp"
#include "solver/multilevel/transfer.hpp"

namespace mlbpgd::detail {

template <class T>
class SplitBlur final : public LinearOperator<T> {
 public:
  /// `core` holds the radii within which the kernel is sharp; without it, or if the split would not
  /// pay, this is one plain convolution. Edges are Edge::reflect or Edge::nearest if it is given.
  SplitBlur(Team& team, const ConvolutionAxes& axes, bool separable,
            const std::optional<Index>& core, Arena& arena);

  const ConvolutionAxes& axes() const { return axes_; }
  bool is_split() const { return skirt_.has_value(); }
  bool needs_separable() const { return core_->needs_separable(); }

  /// As Convolution's. `spare` has room for the taps.
  std::size_t scratch_size() const;
  Status prepare(const T* taps, T* spare, T* scratch);
  void set_edges(std::size_t axis, Edge low, Edge high) { core_->set_edges(axis, low, high); }

  void forward(const T* x, T* y) override;
  void adjoint(Source<T> y, T* x) override;

 private:
  std::size_t coarse_size() const;
  /// The share of a tap that belongs to the core.
  double core_share(const Index& tap) const;
  void write_core(const T* taps, T* core) const;
  void write_skirt(const T* taps, T* skirt) const;

  ConvolutionAxes axes_;
  std::optional<Convolution<T>> core_;
  std::optional<Convolution<T>> skirt_;
  /// Restriction by the first keeps constants, and so does interpolation by the second. The first
  /// keeps the outermost pixels too, so that the core, the skirt and the coarser levels all agree
  /// on what lies beyond the edge.
  Transfer<T> averaging_;
  Transfer<T> cubic_;
  T* coarse_in_ = nullptr;
  T* coarse_out_ = nullptr;
};

}  // namespace mlbpgd::detail
