// Keeps bright points from digging holes.
//
// A star between pixels is sharper than the grid can hold, and a PSF is never exact. A fit makes
// up for both with a dark ring, which under a bright star reaches zero whatever the penalty. So
// around each point of a draft, the image is bounded below by the sky there. A bound costs the
// star no flux. It is kept to points, since beside an edge the sky is not known.
#pragma once

#include <optional>

#include "core/arena.hpp"
#include "model/frame.hpp"
#include "model/linear_model.hpp"
#include "solver/feasible_set.hpp"

namespace mlbpgd::detail {

/// Even on a black sky the floor around a point is this far above the darkness: too little to show
/// in the image, but enough to tell where the points are.
template <class T>
T least_star_floor(const ImageFacts<T>& facts) {
  return T{1e-5F} * facts.scale;
}

/// The bound is stored at nodes a few pixels apart, and is linear in between.
template <class T>
class StarFloor final : public BoundSource<T> {
 public:
  /// `frame` is the part of the grid that has measurements; `widths` are the PSF's.
  StarFloor(const Shape& grid, const Region& frame, const PerAxis& widths);
  void carve_scratch(Arena& arena) { nodes_ = arena.take<T>(counts_.size()); }

  /// The model's prediction is that of the draft. False if it has no bright point. Points that are
  /// saturated get a better start in the draft.
  bool find(T* draft, const LinearModel<T>& model, const ImageFacts<T>& facts);

  void read(Block block, T* out) const override;

 private:
  using Offset = std::array<std::ptrdiff_t, max_rank>;

  /// An image of the grid at a place, or at the nearest one in the frame.
  T value_at(const T* image, const Index& at, const Offset& offset) const;
  bool is_summit(const Index& at) const;
  /// The same at a multiple of the PSF's width from a place, in the plane of rows and columns.
  T around(const T* image, const Index& at, double widths, std::size_t direction) const;
  /// The level that a point stands on; empty if the summit is no point of about this size.
  std::optional<T> sky_under(const Index& at, double size, T background,
                             const ImageFacts<T>& facts) const;
  /// The part of the grid within a multiple of the PSF's width from a place.
  Region box_around(const Index& at, double widths) const;
  void raise(const Index& at, double size, T sky, T least, const LinearModel<T>& model);
  T least_light_near(const Index& at, const LinearModel<T>& model) const;

  Shape grid_;
  Region frame_;
  PerAxis widths_;
  /// Sines and cosines around a circle.
  std::array<std::array<float, 2>, 32> directions_{};
  Index spacings_{};
  Shape counts_;
  T* nodes_ = nullptr;
  const T* draft_ = nullptr;
  const T* blurred_ = nullptr;
};

}  // namespace mlbpgd::detail
