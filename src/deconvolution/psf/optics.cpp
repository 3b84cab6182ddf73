// A PSF from a microscope's optics: the checks, the shape and the call.
#include <algorithm>
#include <cmath>

#include "core/blocks.hpp"
#include "core/failure.hpp"
#include "core/precision.hpp"
#include "deconvolution/psf/diffraction.hpp"
#include "deconvolution/psf/pupil.hpp"
#include "deconvolution/psf/widths.hpp"
#include "operators/convolution/psf_set.hpp"

namespace mlbpgd {
namespace detail {
namespace {

/// The Airy disc has 1% of its light beyond this many dark rings.
constexpr double widefield_fringes = 16;
/// At each dark point on the axis, the cone of light has widened by about this many Airy radii.
constexpr double cone_widening = 3;
/// In its thicknesses. A light sheet has fallen to 0.2% there.
constexpr double sheet_reach = 1.5;
/// Computed and planned in well under a second.
constexpr double cheap_voxels = 1 << 22;
constexpr double most_chosen_voxels = 1 << 28;

std::size_t rank_of(const Optics& optics) { return optics.voxel[2] == 0 ? 2 : 3; }

Status check_optics(const Optics& optics) {
  struct Number {
    const char* name;
    double value;
    bool may_be_zero;
  };
  const Number numbers[] = {
      {"numerical aperture", optics.numerical_aperture, false},
      {"wavelength", optics.wavelength, false},
      {"immersion index", optics.immersion_index, false},
      {"voxel's first size", optics.voxel[0], false},
      {"voxel's second size", optics.voxel[1], false},
      {"voxel's third size", optics.voxel[2], true},
      {"sample index", optics.sample_index, true},
      {"depth", optics.depth, true},
      {"excitation wavelength", optics.excitation, true},
      {"pinhole", optics.pinhole, true},
      {"light sheet's thickness", optics.sheet, true},
  };
  for (const auto& [name, value, may_be_zero] : numbers) {
    if (!std::isfinite(value) || value < 0 || (value == 0 && !may_be_zero)) {
      return failure(Error::invalid_argument, "the %s is %g; it must be finite and %s 0", name,
                     value, may_be_zero ? "at least" : "above");
    }
  }
  for (const auto& [name, index] :
       {std::pair{"immersion", optics.immersion_index}, {"sample", optics.sample_index}}) {
    if (index != 0 && (index < 1 || index > 5)) {
      return failure(Error::invalid_argument,
                     "the %s index is %g; a refractive index lies from 1 to 5", name, index);
    }
  }
  if (optics.numerical_aperture >= optics.immersion_index) {
    return failure(Error::invalid_argument,
                   "the numerical aperture (NA) is %g; it must be below the immersion index, %g",
                   optics.numerical_aperture, optics.immersion_index);
  }
  if (optics.excitation > optics.wavelength) {
    return failure(Error::invalid_argument,
                   "the excitation wavelength, %g nm, is longer than the emitted one, %g nm; they "
                   "are swapped, or it takes several photons, which is not modelled",
                   optics.excitation, optics.wavelength);
  }
  if (optics.sheet > 0 && optics.excitation > 0)
    return failure(Error::invalid_argument, "a light sheet has no confocal excitation");
  if (optics.stack.rank() == 0) {
    if (optics.grid.rank() == 0) return {};
    return failure(Error::invalid_argument, "a grid of PSFs needs the shape of its stack");
  }
  if (const Status status = check_shape("stack", optics.stack); !status) return status;
  if (optics.stack.rank() != rank_of(optics)) {
    return failure(Error::shape_mismatch, "the stack is %s, but the voxel has %zu sizes",
                   text(optics.stack).data(), rank_of(optics));
  }
  return check_grid(optics.grid, optics.stack);
}

/// With a sample index, and a voxel of three axes.
Optics completed(Optics optics) {
  if (rank_of(optics) == 2) optics.voxel = {0, optics.voxel[0], optics.voxel[1]};
  if (optics.sample_index == 0) optics.sample_index = optics.immersion_index;
  if (optics.sample_index == optics.immersion_index) optics.depth = 0;
  return optics;
}

/// Completed, for the centre of one of the grid's layers.
Optics at_layer(const Optics& optics, std::size_t layer) {
  Optics own = completed(optics);
  if (optics.grid.rank() == 0 || own.sample_index == own.immersion_index) return own;
  const auto planes = static_cast<double>(as_volume(optics.stack)[0]);
  const auto layers = static_cast<double>(as_volume(optics.grid)[0]);
  own.depth += own.voxel[0] * ((static_cast<double>(layer) + 0.5) * planes / layers - 0.5) *
               depth_per_focus(own);
  return own;
}

/// How far the PSF's light gets from its centre, in nanometres: along the axis, and across it.
std::array<double, 2> reach_of(const Optics& optics, bool is_stack) {
  double fringes = widefield_fringes;
  if (optics.excitation > 0) fringes = std::min(fringes, 3 + 2 * optics.pinhole);
  const double period = axial_period(optics, optics.wavelength);
  const double aberration = focal_spread(optics) / period;
  const double airy = airy_radius(optics);
  if (!is_stack) return {0, airy * (fringes + aberration)};
  if (optics.excitation > 0 || (optics.sheet == 0 && optics.stack.rank() == 0)) {
    return {(fringes + aberration / 2) * period,
            airy * cone_widening * std::max(fringes, aberration)};
  }
  // Each plane of a widefield cone holds as much light as the one in focus.
  double depth = optics.stack.rank() == 0
                     ? HUGE_VAL
                     : static_cast<double>(optics.stack[0] - 1) * optics.voxel[0];
  if (optics.sheet > 0) depth = std::min(depth, sheet_reach * optics.sheet);
  const double slope = std::tan(std::asin(optics.numerical_aperture / optics.immersion_index));
  return {depth, slope * (depth + focal_spread(optics)) + airy * fringes};
}

/// Cuts off what joins no two voxels of the stack. A large PSF is cut further, though not below the
/// stack's own width: that loses only the faint rims of its outer planes.
void fit_to_stack(const Shape& stack, PerAxis& extents) {
  for (std::size_t axis = 0; axis < max_rank; ++axis)
    extents[axis] = std::min(extents[axis], 2 * static_cast<double>(stack[axis]) - 1);
  const double side = std::sqrt(cheap_voxels / extents[0]);
  for (const std::size_t axis : {1, 2}) {
    const double enough = std::max(side, static_cast<double>(stack[axis]));
    extents[axis] = std::min(extents[axis], 2 * std::floor(enough / 2) + 1);
  }
}

/// Half the period of the finest fringe. A confocal PSF has the laser's frequencies, plus those of
/// the emission up to the first zero of the pinhole's own spectrum.
PerAxis nyquist_voxel(const Optics& optics, std::size_t rank) {
  double wavelength = optics.wavelength;
  if (optics.excitation > 0) {
    wavelength = 1 / (1 / optics.excitation + 1 / (wavelength * std::max(2 * optics.pinhole, 1.0)));
  }
  const double lateral = wavelength / (4 * optics.numerical_aperture);
  if (rank == 2) return {lateral, lateral, 0};
  // A Gaussian sheet passes 3% at one cycle in its thickness.
  const double of_sheet = optics.sheet > 0 ? 1 / optics.sheet : 0;
  return {0.5 / (1 / axial_period(optics, wavelength) + of_sheet), lateral, lateral};
}

std::size_t from_middle(std::size_t index, std::size_t extent) {
  return index < extent / 2 ? extent / 2 - index : index - extent / 2;
}

/// Mirrors the quadrant into the PSF, with sum 1. Returns the brightest place on the axis.
template <class T>
Index unfold(const View<const float>& quadrant, const View<T>& psf, Team& team) {
  const Shape& shape = psf.shape();
  const auto copies = [&](std::size_t axis, std::size_t distance) {
    return distance > 0 && shape[axis] / 2 + distance < shape[axis] ? 2 : 1;
  };
  double sum = 0;
  for_positions({{}, {1, quadrant.shape()[1], quadrant.shape()[2]}}, [&](const Index& at) {
    const float* planes = &quadrant(0, at[1], at[2]);
    double column = 0;
#pragma omp simd reduction(+ : column)
    for (std::size_t plane = 0; plane < shape[0]; ++plane) column += planes[plane];
    sum += column * copies(1, at[1]) * copies(2, at[2]);
  });
  const double scale = 1 / sum;
  team.run(shape[1], [&](std::size_t row, std::size_t /*worker*/) {
    for_positions({{0, row, 0}, {shape[0], 1, shape[2]}}, [&](const Index& at) {
      psf(at[0], row, at[2]) = static_cast<T>(
          scale * quadrant(at[0], from_middle(row, shape[1]), from_middle(at[2], shape[2])));
    });
  });
  const float* axis = quadrant.data();
  return {static_cast<std::size_t>(std::max_element(axis, axis + shape[0]) - axis), shape[1] / 2,
          shape[2] / 2};
}

}  // namespace
}  // namespace detail

Result<Shape> psf_shape(const Optics& optics) {
  using namespace detail;
  if (const Status status = check_optics(optics); !status) return status;
  const Shape cells = as_volume(optics.grid);
  const Optics deepest = at_layer(optics, cells[0] - 1);
  const bool is_stack = rank_of(optics) == 3;
  const auto [depth, radius] = reach_of(deepest, is_stack);
  const auto extent = [](double reach, double step) { return 2 * std::ceil(reach / step) + 1; };
  PerAxis extents{is_stack ? extent(depth, deepest.voxel[0]) : 1, extent(radius, deepest.voxel[1]),
                  extent(radius, deepest.voxel[2])};
  const bool has_stack = optics.stack.rank() > 0;
  if (has_stack) fit_to_stack(as_volume(optics.stack), extents);
  // A mosaic may be wider than any PSF that memory holds.
  if (has_stack && extents[0] * extents[1] * extents[2] > most_chosen_voxels) {
    const double side = 2 * std::floor(std::sqrt(most_chosen_voxels / extents[0]) / 2) - 1;
    for (const std::size_t axis : {1, 2}) extents[axis] = std::clamp(side, 1.0, extents[axis]);
  }
  if (!(extents[0] * extents[1] * extents[2] <= most_chosen_voxels)) {
    return failure(Error::invalid_argument,
                   "the PSF would be %.0f pixels wide and %.0f deep; check that the voxel, the "
                   "wavelength and the depth are in nanometres, or give a size",
                   extents[2], extents[0]);
  }
  Shape shape = with_rank(Shape::of(extents), rank_of(optics));
  shape[0] *= cells.size();
  return shape;
}

template <class T>
Result<PsfSummary> compute_psf(const Optics& optics, View<T> psf, int threads) {
  using namespace detail;
  Status status = check_optics(optics);
  if (status && psf.empty()) status = failure(Error::invalid_argument, "the PSF is missing");
  if (status) status = check_shape("PSF", psf.shape());
  if (status) status = check_listed(psf.shape(), optics.grid);
  if (!status) return status;
  const std::size_t rank = rank_of(optics);
  if (psf.shape().rank() != rank) {
    return failure(Error::shape_mismatch, "the PSF is %s, but the voxel has %zu sizes",
                   text(psf.shape()).data(), rank);
  }
  const Shape cells = as_volume(optics.grid);
  const std::size_t across = cells[1] * cells[2];
  PsfSummary summary;
  for (std::size_t layer = 0; layer < cells[0]; ++layer) {
    const View<T> first = psf_of_cell(psf, cells.size(), layer * across);
    Scratch scratch;
    if (status = scratch.start(threads, first.size()); !status) return status;
    const auto quadrant = diffract(at_layer(optics, layer), as_volume(first.shape()), scratch);
    if (!quadrant) return quadrant.status();
    const Index brightest = unfold(*quadrant, as_volume(first), scratch.team());
    for (std::size_t cell = 1; cell < across; ++cell)
      copy_view<T>(scratch.team(), first, psf_of_cell(psf, cells.size(), layer * across + cell));
    if (layer == cells[0] / 2)
      summary.fwhm = half_maximum_widths<T>(first, with_rank(brightest, rank));
  }
  summary.nyquist = nyquist_voxel(completed(optics), rank);
  return summary;
}

#define INSTANTIATE(T) template Result<PsfSummary> compute_psf(const Optics&, View<T>, int);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
