// Denoises by shrinking the cosine coefficients of overlapping patches.
//
// A patch has 8 pixels along the last two axes, which suits textures, or 4, which suits edges; and
// 4 along a stack's first. One of each size begins at every second pixel. Edges are mirrored. A
// patch keeps its mean, and counts in the average by the inverse of the noise that it lets through.
#pragma once

#include <cstddef>

#include "core/team.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::detail {

template <class T>
struct PatchFilter {
  static constexpr std::size_t side = 8;

  /// The elements for each thread.
  static std::size_t scratch(const Shape& grid);

  Team* team;
  /// A volume.
  Shape grid;
  T* thread_scratch;
  /// Scratch of the grid's size.
  T* weights;

  /// Drops the coefficients below `least`. The patches begin at indices of the parity of `shift`.
  void threshold(const T* noisy, double least, std::size_t shift, T* out) const;
  /// Multiplies each by g²/(g² + σ²), where g is the guide's.
  void wiener(const T* noisy, const T* guide, double sigma, std::size_t shift, T* out) const;
};

}  // namespace mlbpgd::detail
