"""A PSF for those who have none. Each is float32, and centred on index n // 2 of each axis.

With a `grid`, the result has one more axis in front, which lists the cells' PSFs in row-major
order, as `deconvolve` takes them with that `psf_grid`.
"""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from . import _abi, _abi_psf, _options
from ._abi_psf import core
from ._arrays import Floats, Shape, broadcast, describe, flags, readable, real
from ._frames import listed
from ._report import Report, check_report, notes_of, tell
from ._solver import interruptibly

__all__ = ["confocal", "gaussian", "light_sheet", "measure", "measure_gaussian", "widefield"]

_FLOAT = np.dtype(np.float32)


def gaussian(sigma: float | Sequence[float], ndim: int | None = None) -> Floats:
    """A Gaussian that is cut at four deviations and peaks at 1, as the program's --gaussian.

    Args:
        sigma: In pixels; one for each axis, or one for all.
        ndim: The number of axes for a single sigma; 2 by default.
    """
    lengths = (1, 2, 3) if ndim is None else (1, _options.count("ndim", ndim, 1))
    sigmas = _options.several_numbers("sigma", sigma, *lengths)
    if len(sigmas) == 1:
        sigmas *= ndim or (2 if np.ndim(sigma) == 0 else 1)
    widths = (ctypes.c_double * len(sigmas))(*sigmas)
    shape = notes_of(core.mlbpgd_py_gaussian(widths, len(sigmas), None))[0]["shape"]
    psf: Floats = np.empty(shape, _FLOAT)
    notes_of(core.mlbpgd_py_gaussian(widths, len(sigmas), psf.ctypes.data))
    return psf


def _cells(grid: Any) -> Shape:
    return () if grid is None else _options.several_counts("grid", grid, 1, 2, 3)


def _made(rank: int, cells: Shape, size: Any, choose: Callable[[Any], Any],
          fill: Callable[[_abi.Array], Any]) -> Floats:
    """The cells' PSFs along a first axis, from the library's two calls."""
    count = math.prod(cells)
    if size is None:
        extents = _abi.Extents()
        _abi.check(interruptibly(lambda: choose(extents)))
        size = [extents[0] // count, *extents[1:rank]]
    psfs = np.empty((count, *_options.several_counts("size", size, rank)), _FLOAT)
    _abi.check(interruptibly(lambda: fill(describe(listed(psfs)))))
    return psfs


def _tell(notes: bytes, report: Report | None) -> None:
    found, messages = notes_of(notes)
    tell(messages, found, report)


def _computed(voxel: Any, size: Any, stack: Any, grid: Any, threads: int, report: Report | None,
              **fields: Any) -> Floats:
    check_report(report)
    steps = _options.several_numbers("voxel", voxel, 2, 3)
    if not min(steps) > 0:
        raise ValueError(f"the voxel is {' x '.join(f'{step:.4g}' for step in steps)} nm; each "
                         "side must be above 0")
    rank, team, cells = len(steps), _options.count("threads", threads), _cells(grid)
    optics = _abi_psf.Optics(
        voxel=steps, grid=cells,
        stack=() if stack is None else _options.several_counts("stack", stack, rank),
        **{name: _options.number(name, value) for name, value in fields.items()})
    summary = _abi_psf.PsfSummary()
    psfs = _made(rank, cells, size, lambda shape: core.mlbpgd_compute_psf_shape(optics, shape),
                 lambda psf: core.mlbpgd_compute_psf(optics, psf, team, summary))
    _tell(core.mlbpgd_py_computed_psf_notes(optics, summary), report)
    return psfs if cells else psfs.reshape(psfs.shape[1:])


def widefield(*, na: float, wavelength: float, immersion: float, voxel: Sequence[float],
              size: Sequence[int] | None = None, stack: Sequence[int] | None = None,
              grid: Sequence[int] | None = None, sample_index: float | None = None,
              depth: float = 0, threads: int = 0, report: Report | None = None) -> Floats:
    """Computes a widefield microscope's PSF. Lengths are in nanometres.

    Args:
        na: The objective's numerical aperture.
        wavelength: Of the emitted light.
        immersion: The refractive index, such as 1.515 for oil.
        voxel: (z, y, x), or (y, x) for the plane of best focus.
        size: In pixels; by default enough to hold the PSF.
        stack: The shape of the image that the PSF is for, which it then spans.
        grid: Cells over the stack, such as (4, 1, 1), each with the PSF of its own depth.
        sample_index: By default the immersion's.
        depth: Of the object below the coverslip; with a grid, of the stack's first plane.
        threads: 0 for as many as help.
        report: A dict, which is given the widths in "psf_fwhm".
    """
    return _computed(voxel, size, stack, grid, threads, report, numerical_aperture=na,
                     wavelength=wavelength, immersion_index=immersion,
                     sample_index=sample_index or 0, depth=depth)


def confocal(*, na: float, wavelength: float, immersion: float, voxel: Sequence[float],
             excitation: float | None = None, pinhole: float = 1,
             size: Sequence[int] | None = None, stack: Sequence[int] | None = None,
             grid: Sequence[int] | None = None, sample_index: float | None = None,
             depth: float = 0, threads: int = 0, report: Report | None = None) -> Floats:
    """Computes a confocal microscope's PSF; see `widefield`.

    Args:
        excitation: The laser's wavelength; by default the emitted one.
        pinhole: Its diameter in Airy units.
    """
    return _computed(voxel, size, stack, grid, threads, report, numerical_aperture=na,
                     wavelength=wavelength, immersion_index=immersion,
                     sample_index=sample_index or 0, depth=depth,
                     excitation=excitation or wavelength, pinhole=pinhole)


def light_sheet(*, na: float, wavelength: float, immersion: float, voxel: Sequence[float],
                sheet: float, size: Sequence[int] | None = None,
                stack: Sequence[int] | None = None, grid: Sequence[int] | None = None,
                sample_index: float | None = None, depth: float = 0, threads: int = 0,
                report: Report | None = None) -> Floats:
    """Computes a light-sheet microscope's PSF; see `widefield`, which is its detection.

    Args:
        sheet: The sheet's full thickness at half its intensity.
    """
    if not _options.number("sheet", sheet) > 0:
        raise ValueError(f"sheet is {sheet}; it must be above 0")
    return _computed(voxel, size, stack, grid, threads, report, numerical_aperture=na,
                     wavelength=wavelength, immersion_index=immersion,
                     sample_index=sample_index or 0, depth=depth, sheet=sheet)


def _without_empty_margins(psfs: Floats) -> Floats:
    middles = [extent // 2 for extent in psfs.shape[1:]]
    radii = [np.abs(lit - middle).max() for lit, middle in zip(np.nonzero(psfs > 0)[1:], middles)]
    return np.array(psfs[(slice(None), *(slice(middle - radius, middle + radius + 1)
                                         for middle, radius in zip(middles, radii)))])


def _field(image: npt.ArrayLike, mask: npt.ArrayLike | None) -> Floats:
    field = readable(real("image", image), _FLOAT)
    if mask is None:
        return field
    return np.where(flags(broadcast("mask", real("mask", mask), field.shape)), np.float32("nan"),
                    field)


def measure(image: npt.ArrayLike, *, size: Sequence[int] | None = None,
            grid: Sequence[int] | None = None, mask: npt.ArrayLike | None = None,
            threads: int = 0, report: Report | None = None) -> Floats:
    """Combines the isolated stars or beads in an image of two or three axes.

    Args:
        image: NaN and masked entries are bad pixels.
        size: In pixels; by default enough to hold the PSF.
        grid: Cells over the image, such as (5, 5), for a PSF that varies.
        mask: Nonzero at bad pixels.
        threads: 0 for as many as help.
        report: A dict, which is given the widths, and the counts of points used and left out.
    """
    check_report(report)
    field, team, cells = _field(image, mask), _options.count("threads", threads), _cells(grid)
    values, counts, summary = describe(field), _abi.Extents(*cells), _abi_psf.PsfSummary()
    psfs = _made(field.ndim, cells, size,
                 lambda shape: core.mlbpgd_measure_psf_grid_shape(values, counts, team, shape),
                 lambda psf: core.mlbpgd_measure_psf_grid(values, counts, psf, team, summary))
    _tell(core.mlbpgd_py_measured_psf_notes(summary, field.ndim, len(psfs)), report)
    if size is None:
        psfs = _without_empty_margins(psfs)
    return psfs if cells else psfs.reshape(psfs.shape[1:])


def measure_gaussian(image: npt.ArrayLike, *, mask: npt.ArrayLike | None = None,
                     report: Report | None = None) -> Floats:
    """The Gaussian whose widths the image's spectrum shows, as the program's --gaussian auto.

    Args:
        image: One frame, with sharp edges or fine texture; a soft scene passes for blur.
        mask: Nonzero at bad pixels.
        report: A dict, which is given "psf_sigma" and "psf_sigma_error", in pixels.
    """
    check_report(report)
    field, summary = _field(image, mask), _abi_psf.PsfSummary()
    _abi.check(interruptibly(lambda: core.mlbpgd_measure_gaussian(describe(field), summary)))
    _tell(core.mlbpgd_py_gaussian_psf_notes(summary, field.ndim), report)
    return gaussian(summary.sigma[:field.ndim])
