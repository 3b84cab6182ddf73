// VaryingBlur's sum by another way, which is quicker for PSFs that are small beside their cells.
//
// The scene is cut into pieces at the cells' centres, so that only the PSFs at its corners see a
// piece. Their terms are added as spectra, and share one transform back.
#pragma once

#include <array>
#include <cstddef>

#include "model/nodes/varying_blur.hpp"
#include "operators/convolution/fft_blocks.hpp"

namespace mlbpgd::detail {

/// The cost is infinite if no block would stay in the cache.
FftBlocks choose_pieces(const ConvolutionAxes& axes, const CellAxes& cells);

template <class T>
class PiecewiseBlur final : public BlurOperator<T> {
 public:
  /// There are several cells, and `block` is from choose_pieces().
  PiecewiseBlur(Team& team, const ConvolutionAxes& axes, const CellAxes& cells, const Shape& block,
                Arena& arena);

  std::size_t scratch_size() const override { return fft_.scratch_size(); }
  bool needs_separable() const override { return false; }
  Status prepare(std::size_t cell, const T* taps, T* spare, T* scratch) override;
  void set_edges(std::size_t axis, Edge low, Edge high) override;
  void move_cells(std::size_t axis, float by) override { moved_[axis] = by; }
  void release() override { this->~PiecewiseBlur(); }

  void forward(const T* x, T* y) override;
  void adjoint(Source<T> y, T* x) override;

 private:
  struct Piece;

  /// visit(piece, worker) on all threads, but never at once for two whose light meets.
  void for_pieces(FunctionRef<void(const Piece&, std::size_t)> visit);

  Team& team_;
  ConvolutionAxes axes_;
  CellAxes cells_;
  Shape block_;
  std::array<float, max_rank> moved_{};
  FftConvolution<T> fft_;
  T* scratch_ = nullptr;
};

}  // namespace mlbpgd::detail
