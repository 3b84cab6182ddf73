// A blur whose PSF varies: Σ PSFᶜ ∗ (wᶜ·x), where the weight wᶜ is 1 at the centre of cell c and
// falls linearly to 0 at the centres around it. So each point spreads all of its light by the PSF
// of its own place. A term is convolved only in a box around its cell.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "model/nodes/split_blur.hpp"

namespace mlbpgd::detail {

/// The cells along one axis of a grid, in its pixels.
struct CellAxis {
  /// The centre of the first, and the distance to each next one.
  float first = 0;
  float pitch = 1;
  std::uint16_t count = 1;
  /// The grid is a tile, which may lie anywhere in the image.
  bool moves = false;

  /// Coarse index j lies on fine index 2j + 1.
  CellAxis halved() const { return {(first - 1) / 2, pitch / 2, count, moves}; }
};
using CellAxes = std::array<CellAxis, max_rank>;

inline Shape counts_of(const CellAxes& cells) {
  return {cells[0].count, cells[1].count, cells[2].count};
}

template <class T>
class VaryingBlur final : public BlurOperator<T> {
 public:
  /// The other arguments are SplitBlur's. No axis with several cells is periodic.
  VaryingBlur(Team& team, const ConvolutionAxes& axes, const CellAxes& cells, bool separable,
              const std::optional<Index>& core, Arena& arena);

  std::size_t scratch_size() const override { return 2 * box_size_ + term_scratch_; }
  bool needs_separable() const override { return needs_separable_; }
  Status prepare(std::size_t cell, const T* taps, T* spare, T* scratch) override;
  void set_edges(std::size_t axis, Edge low, Edge high) override;
  void move_cells(std::size_t axis, float by) override { moved_[axis] = by; }
  void release() override;

  void forward(const T* x, T* y) override;
  void adjoint(Source<T> y, T* x) override;

 private:
  struct Weights;
  struct Term {
    SplitBlur<T>* blur;
  };

  Shape counts() const { return counts_of(cells_); }
  /// Where a cell's weight is not 0, and how far its light gets from there.
  Span support(std::size_t axis, std::size_t cell) const;
  std::ptrdiff_t margin(std::size_t axis) const;
  /// visit(a term, its box, its weights) for each that touches the grid.
  void for_terms(FunctionRef<void(SplitBlur<T>&, const Region&, const Weights&)> visit) const;
  /// visit(the position of a run in the grid, its offset in the box, its length), on all threads.
  void for_box(const Region& box, FunctionRef<void(const Index&, std::size_t, std::size_t)> visit);
  /// The part of a run that is measured, counted from the run's start.
  Span measured(const Index& at, std::size_t length) const;
  std::size_t flat(const Index& at) const;

  Team& team_;
  ConvolutionAxes axes_;
  CellAxes cells_;
  std::array<float, max_rank> moved_{};
  Term* terms_;
  bool needs_separable_ = false;
  std::size_t box_size_ = 0;
  std::size_t term_scratch_ = 0;
  /// Two boxes.
  T* scratch_ = nullptr;
};

}  // namespace mlbpgd::detail
