// A PSF for those who have none: computed from a microscope's optics, or measured from the stars or
// beads in an image. Each call allocates its scratch, and frees it before it returns.
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/export.h"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// A fluorescence microscope, in the scalar model of Gibson and Lanni. Lengths are in nanometres.
struct Optics {
  double numerical_aperture = 0;
  /// Of the emitted light, in vacuum.
  double wavelength = 0;
  double immersion_index = 0;
  /// {z, y, x} for a stack, or {y, x} for the plane of best focus. Planes step deeper into the
  /// sample.
  std::array<double, max_rank> voxel{};
  /// 0 for the immersion's.
  double sample_index = 0;
  /// Of the point below the coverslip.
  double depth = 0;
  /// The wavelength of a confocal microscope's laser; 0 for a widefield microscope.
  double excitation = 0;
  /// A confocal pinhole's diameter in Airy units, 1.22 · wavelength / numerical_aperture.
  double pinhole = 1;
  /// A light sheet's full thickness at half its intensity; 0 for another microscope.
  double sheet = 0;
  /// Optional: the shape of the image that the PSF is for, which psf_shape() then spans.
  Shape stack{};
  /// Optional, with `stack`: the cells of a PsfGrid over it. `depth` is then that of its first
  /// plane, and each layer of cells gets the PSF of its own depth.
  Shape grid{};
};

/// Arrays have an entry for each axis of the PSF, slowest first.
struct PsfSummary {
  /// The full width at half maximum, in pixels; 0 if the PSF ends before it has fallen to half.
  std::array<double, max_rank> fwhm{};
  /// From optics: the largest voxel that loses no detail, in nanometres.
  std::array<double, max_rank> nyquist{};
  /// From an image: the stars or beads that were combined, and those left out for each cause.
  std::size_t points = 0;
  std::size_t saturated = 0;
  std::size_t crowded = 0;
  std::size_t extended = 0;
  std::size_t cut_off = 0;
  std::size_t hot_pixels = 0;
  /// By what share the points are wider where they are widest than where they are narrowest.
  double variation = 0;
  /// From measure_gaussian(), in pixels: the standard deviations, and theirs in turn. An axis of
  /// which the image tells nothing has a sigma of 0 and an infinite error.
  std::array<double, max_rank> sigma{};
  std::array<double, max_rank> sigma_error{};
};

// Both kinds of PSF fill an array of any shape, with sum 1 and the centre on index n/2 (rounded
// down). T is float or double, and `threads` is as in Options. The PSFs of a grid follow each other
// along the array's first axis, as PsfGrid takes them, and the summary has the middle one's widths.

/// A shape that holds the PSF of these optics.
MLBPGD_API Result<Shape> psf_shape(const Optics& optics);

/// Integrates over each pixel. The plane of best focus is the middle one.
template <class T>
MLBPGD_API Result<PsfSummary> compute_psf(const Optics& optics, View<T> psf, int threads = 0);

/// A shape that holds the PSF of the points in an image.
template <class T>
MLBPGD_API Result<Shape> psf_shape(View<const T> image, int threads = 0);

/// Combines the isolated stars or beads in an image of two or three axes. NaN marks bad pixels.
template <class T>
MLBPGD_API Result<PsfSummary> measure_psf(View<const T> image, View<T> psf, int threads = 0);

/// The same two for each cell of a grid over the image. A cell with few points borrows the nearest
/// that have its shape.
template <class T>
MLBPGD_API Result<Shape> psf_shape(View<const T> image, const Shape& grid, int threads = 0);
template <class T>
MLBPGD_API Result<PsfSummary> measure_psf(View<const T> image, const Shape& grid, View<T> psfs,
                                          int threads = 0);

/// Finds a Gaussian blur's widths from the spectrum of a scene with sharp edges or fine texture.
/// The less sure one is, the narrower it is given. A soft scene passes for blur.
template <class T>
MLBPGD_API Result<PsfSummary> measure_gaussian(View<const T> image);

}  // namespace mlbpgd
