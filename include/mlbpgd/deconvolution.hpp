// Poisson deconvolution in one, two or three dimensions.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <initializer_list>

#include "mlbpgd/export.h"
#include "mlbpgd/options.hpp"
#include "mlbpgd/prior.hpp"
#include "mlbpgd/solver.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

/// What lies beyond the edge of the frame.
enum class Boundary {
  /// An open margin as wide as the PSF calls for. Without smoothing, `open` along a lopsided PSF
  /// and otherwise `reflect`.
  automatic,
  reflect,   ///< The mirror image: c b a | a b c.
  open,      ///< More of the scene, which is estimated too.
  zero,      ///< Darkness.
  periodic,  ///< The opposite edge.
};

namespace detail {
template <class T>
class NodeKind;
template <class T>
MLBPGD_API const NodeKind<T>* varying_kind();
}  // namespace detail

/// For a PSF that varies: the image is divided into so many equal cells along its last axes, and
/// each has a PSF. They follow each other, in row-major order, along the first axis of one array;
/// so 2 × 3 PSFs of 15 × 15 are 90 × 15. Each holds for points at the centre of its cell, and
/// between centres they are mixed linearly. The edge cannot be periodic.
template <class T>
class PsfGrid {
 public:
  /// One PSF for all places. A program that makes no other grid does not link the code for one.
  PsfGrid() = default;
  PsfGrid(const Shape& cells)
      : cells_(cells), kind_(cells.size() > 1 ? detail::varying_kind<T>() : nullptr) {}
  PsfGrid(std::initializer_list<std::size_t> cells) : PsfGrid(Shape(cells)) {}

  const Shape& cells() const { return cells_; }
  /// For the library.
  const detail::NodeKind<T>* kind() const { return kind_; }

 private:
  Shape cells_;
  const detail::NodeKind<T>* kind_ = nullptr;
};

/// Minimise KL(b, psf ∗ x + background) + smoothing · penalty(x) over x ≥ 0. The default penalty
/// keeps faint spots. It is read from the data behind the PSF's matched filter, as is a floor that
/// raises the bound around stars; docs/method.md has both.
/// The measurements b and the image x have the same shape and units. NaN and infinite
/// measurements count as masked. T is float or double.
template <class T>
struct Deconvolution {
  Deconvolution(const Shape& frame_shape, View<const T> point_spread)
      : shape(frame_shape), psf(point_spread) {}

  Shape shape;
  /// Of the frame's rank and any size, centred on index n/2 (rounded down) of each axis.
  /// plan() copies it, scaled to sum 1, with negative entries set to 0. With smoothing and an open
  /// or automatic edge, entries farther from the centre than the frame is long are left out first.
  View<const T> psf;
  Boundary boundary = Boundary::automatic;
  /// A known level in every measurement, such as the sky or a camera's offset; at least 0.
  double background = 0;
  /// Optional, of the frame's shape: added to `background`. Read by every solve, not copied.
  View<const T> background_image;
  /// Optional, of the frame's shape: nonzero at bad pixels. Read by every solve, not copied.
  View<const std::uint8_t> mask;
  /// Optional: the distance between pixels along each axis, slowest first, in any one unit; 0 where
  /// it is not known. The penalty then treats all directions alike where voxels are not cubes.
  std::array<double, max_rank> pixel_size{};
  /// The same for the PSF. Repair::automatic resamples it along the axes where both are known and
  /// differ. Where only this one is known, it is taken for the frame's too.
  std::array<double, max_rank> psf_pixel_size{};
  Prior<T> prior;
  /// Optional, such as {5, 5}: `psf` then holds a PSF for each cell, and so must a later set_psf().
  PsfGrid<T> psf_grid;
};

/// The bytes that plan() needs, or 0 if it would refuse the problem. Allocates nothing.
template <class T>
MLBPGD_API std::size_t workspace_bytes(const Deconvolution<T>& problem,
                                       const Options& options = {});

template <class T>
MLBPGD_API Result<Solver<T>> plan(const Deconvolution<T>& problem, const Options& options = {},
                                  Workspace workspace = {});

}  // namespace mlbpgd
