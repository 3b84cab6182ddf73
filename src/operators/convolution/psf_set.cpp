#include "operators/convolution/psf_set.hpp"

#include <algorithm>

#include "core/failure.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// Along an axis; far more than a PSF's change can call for.
constexpr std::size_t most_grid_cells = 1024;

}  // namespace

Status check_grid(const Shape& cells, const Shape& image) {
  if (cells.rank() == 0) return {};
  if (const Status status = check_shape("PSF grid", cells); !status) return status;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (cells.rank() > image.rank() ||
        as_volume(cells)[axis] > std::min(as_volume(image)[axis], most_grid_cells)) {
      return failure(Error::shape_mismatch, "a PSF grid of %s does not fit an image of %s",
                     text(cells).data(), text(image).data());
    }
  }
  return {};
}

Status check_listed(const Shape& psfs, const Shape& cells) {
  if (cells.rank() == 0 || psfs[0] % cells.size() == 0) return {};
  return failure(Error::shape_mismatch,
                 "a grid of %s needs %zu PSFs, one after another along the first axis of %s",
                 text(cells).data(), cells.size(), text(psfs).data());
}

template <class T>
Status PsfSet<T>::check(const View<const T>& psfs, const Shape& cells, const Shape& image) {
  const std::size_t rank = psfs.shape().rank();
  if (cells.rank() == 0 || psfs.empty()) return Psf<T>::check(psfs, rank);
  Status status = check_grid(cells, image);
  if (status) status = check_shape("PSF", psfs.shape());
  if (status) status = check_listed(psfs.shape(), cells);
  if (!status) return status;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    if (status = Psf<T>::check(psf_of_cell(psfs, cells.size(), cell), rank); !status)
      return failure(status.error(), "in cell %zu of the grid, %s", cell, status.message());
  }
  return {};
}

template <class T>
PsfSet<T>::PsfSet(const View<const T>& psfs, const Shape& cells, const PsfRepair& repair,
                  const Index& farthest, bool whole)
    : psfs_(psfs),
      cells_(as_volume(cells)),
      repair_(repair),
      farthest_(farthest),
      whole_(whole),
      sharpest_(examine(0)) {
  const double share = 1 / static_cast<double>(count());
  for (std::size_t cell = 0; cell < count(); ++cell) {
    const Psf<T> psf = (*this)[cell];
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      leads_[axis] = std::max(leads_[axis], psf.lead(axis));
      trails_[axis] = std::max(trails_[axis], psf.trail(axis));
      radii_[axis] = std::max(radii_[axis], psf.radius(axis));
      detail_radii_[axis] = std::max(detail_radii_[axis], psf.detail_radius(axis));
      if (cell == 0 || psf.halvings(axis) < halvings_[axis]) halvings_[axis] = psf.halvings(axis);
      widths_[axis] += share * psf.widths()[axis];
    }
    separable_ = separable_ && psf.separable();
    footprint_ += share / psf.energy();
    haze_ += share * psf.haze();
    if (psf.energy() <= sharpest_.energy()) continue;
    sharpest_ = psf;
    sharpest_cell_ = cell;
  }
}

template <class T>
Psf<T> PsfSet<T>::examine(std::size_t cell) const {
  return Psf<T>(PsfSamples<T>(psf_of_cell(psfs_, count(), cell), repair_), farthest_, whole_);
}

template <class T>
Psf<T> PsfSet<T>::operator[](std::size_t cell) const {
  return cell == sharpest_cell_ ? sharpest_ : examine(cell);
}

template <class T>
bool PsfSet<T>::symmetric(std::size_t axis) const {
  for (std::size_t cell = 0; cell < count(); ++cell) {
    if (!(*this)[cell].symmetric(axis)) return false;
  }
  return true;
}

MLBPGD_INSTANTIATE_CLASS(PsfSet)

}  // namespace mlbpgd::detail
