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

/// The blur of one level, by one PSF or by one for each cell of a grid.
template <class T>
class BlurOperator : public LinearOperator<T> {
 public:
  /// As Convolution's, for one cell. `spare` has room for the taps.
  virtual std::size_t scratch_size() const = 0;
  virtual Status prepare(std::size_t cell, const T* taps, T* spare, T* scratch) = 0;
  virtual void set_edges(std::size_t axis, Edge low, Edge high) = 0;

  virtual bool needs_separable() const = 0;
  /// The cells now lie so many pixels from where they were planned.
  virtual void move_cells(std::size_t /*axis*/, float /*by*/) {}
  /// In place of the destructor.
  virtual void release() = 0;

 protected:
  ~BlurOperator() = default;
};

template <class T>
class SplitBlur final : public BlurOperator<T> {
 public:
  /// `core` holds the radii within which the kernel is sharp; without it, or if the split would not
  /// pay, this is one plain convolution. Edges are Edge::reflect or Edge::nearest if it is given.
  SplitBlur(Team& team, const ConvolutionAxes& axes, bool separable,
            const std::optional<Index>& core, Arena& arena);

  const ConvolutionAxes& axes() const { return axes_; }
  bool is_split() const { return skirt_.has_value(); }

  std::size_t scratch_size() const override;
  Status prepare(std::size_t cell, const T* taps, T* spare, T* scratch) override;
  void set_edges(std::size_t axis, Edge low, Edge high) override {
    core_->set_edges(axis, low, high);
  }
  bool needs_separable() const override { return core_->needs_separable(); }
  void release() override { this->~SplitBlur(); }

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
