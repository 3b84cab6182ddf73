// One PSF or a grid of them, and what a plan for all of them needs to know.
#pragma once

#include <cstddef>

#include "operators/convolution/psf.hpp"

namespace mlbpgd::detail {

// A grid's PSFs follow each other along the first axis of one array. For one PSF, `cells` has no
// axes.

Status check_grid(const Shape& cells, const Shape& image);
Status check_listed(const Shape& psfs, const Shape& cells);

template <class T>
View<T> psf_of_cell(const View<T>& psfs, std::size_t count, std::size_t cell) {
  Shape shape = psfs.shape();
  shape[0] /= count;
  return psfs.crop({cell * shape[0], 0, 0}, shape);
}

/// Axes are those of a volume.
template <class T>
class PsfSet {
 public:
  static Status check(const View<const T>& psfs, const Shape& cells, const Shape& image);

  /// They have passed check(). The other arguments are PsfSamples' and Psf's.
  PsfSet(const View<const T>& psfs, const Shape& cells, const PsfRepair& repair = {},
         const Index& farthest = Psf<T>::any_distance, bool whole = false);

  const Shape& cells() const { return cells_; }
  std::size_t count() const { return cells_.size(); }
  /// Reads the whole PSF, unless it is the sharpest.
  Psf<T> operator[](std::size_t cell) const;
  /// The data can be as sharp as this one.
  const Psf<T>& sharpest() const { return sharpest_; }
  /// That one as the caller gave it.
  View<const T> given() const { return psf_of_cell(psfs_, count(), sharpest_cell_); }

  // As in Psf, so that they hold for each.
  std::ptrdiff_t lead(std::size_t axis) const { return leads_[axis]; }
  std::ptrdiff_t trail(std::size_t axis) const { return trails_[axis]; }
  std::size_t radius(std::size_t axis) const { return radii_[axis]; }
  std::size_t detail_radius(std::size_t axis) const { return detail_radii_[axis]; }
  int halvings(std::size_t axis) const { return halvings_[axis]; }
  bool separable() const { return separable_; }
  bool symmetric(std::size_t axis) const;

  // As in Psf, on average.
  const PerAxis& widths() const { return widths_; }
  double energy() const { return 1 / footprint_; }
  double haze() const { return haze_; }
  bool compact() const { return haze_ < 4; }

 private:
  Psf<T> examine(std::size_t cell) const;

  View<const T> psfs_;
  Shape cells_;
  PsfRepair repair_;
  Index farthest_;
  bool whole_;
  Psf<T> sharpest_;
  std::size_t sharpest_cell_ = 0;
  Strides leads_{};
  Strides trails_{};
  Index radii_{};
  Index detail_radii_{};
  std::array<int, max_rank> halvings_{};
  bool separable_ = true;
  PerAxis widths_{};
  double footprint_ = 0;
  double haze_ = 0;
};

}  // namespace mlbpgd::detail
