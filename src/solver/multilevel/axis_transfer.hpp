// The prolongation along one axis, as the entries of a matrix that is never stored.
#pragma once

#include <array>
#include <cstddef>

namespace mlbpgd::detail {

/// All have coarse index j on fine index 2j + 1, and n/2 coarse points for n fine ones.
enum class Stencil {
  truncated,  ///< [1 2 1]/2, cut off at the ends: the paper's 2Rᵀ.
  averaging,  ///< The same with every column scaled to sum 2; it preserves sums.
  linear,     ///< The same with every row scaled to sum 1; it preserves constants.
  cubic,      ///< [−1 0 9 16 9 0 −1]/16, with the coarse grid's end values repeated.
  pinned,     ///< The same with columns that sum to 2, the end ones in the outermost point alone.
};

/// The nonzero entries of one row or column.
struct Entries {
  static constexpr std::size_t most = 7;
  std::array<std::size_t, most> index{};
  std::array<double, most> weight{};
  std::size_t count = 0;

  void add(std::size_t at, double value) {
    if (value == 0) return;
    index[count] = at;
    weight[count++] = value;
  }
};

class AxisTransfer {
 public:
  /// Coarse indices at least this far from both ends see the plain stencil.
  static constexpr std::size_t edge = 3;

  /// The identity if the two sizes are equal.
  AxisTransfer(Stencil stencil, std::size_t fine, std::size_t coarse)
      : stencil_(stencil), fine_(fine), coarse_(coarse) {}

  bool coarsened() const { return coarse_ != fine_; }
  std::size_t fine() const { return fine_; }
  std::size_t coarse() const { return coarse_; }

  /// The plain stencil at distances 1 and 3; it is 1 at distance 0.
  double near_weight() const { return is_cubic() ? 9.0 / 16 : 0.5; }
  double far_weight() const { return is_cubic() ? -1.0 / 16 : 0.0; }

  /// The coarse points that make fine point t.
  Entries row(std::size_t t) const;
  /// The fine points that coarse point j reaches.
  Entries column(std::size_t j) const;
  /// The largest absolute row sum.
  double norm() const;

 private:
  bool is_cubic() const { return stencil_ == Stencil::cubic || stencil_ == Stencil::pinned; }
  double entry(std::size_t t, std::size_t j) const;

  Stencil stencil_;
  std::size_t fine_;
  std::size_t coarse_;
};

}  // namespace mlbpgd::detail
