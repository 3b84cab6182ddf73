"""A PSF for those who have none. Each is float32, and centred on index n // 2 of each axis."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from . import _abi, _abi_psf, _options
from ._arrays import Floats, broadcast, describe, flags, readable, real
from ._report import Report, check_report, tell
from ._solver import interruptibly

__all__ = ["confocal", "gaussian", "measure", "widefield"]

_FLOAT = np.dtype(np.float32)
_MOST_ENTRIES = 1e8
# Fewer spots of one shape can be chance.
_FEWEST_WITNESSES = 5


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
    if min(sigmas) < 0 or math.prod(8 * own + 1 for own in sigmas) > _MOST_ENTRIES:
        raise ValueError(f"sigma is {sigma}; it counts pixels, and must be neither negative nor "
                         "so wide")
    psf: Floats = np.ones((), _FLOAT)
    for own in sigmas:
        side = [math.exp(-(i / own) * (i / own) / 2) for i in range(1, int(4 * own + 0.5) + 1)]
        psf = (psf[..., None].astype(np.float64) * [*side[::-1], 1, *side]).astype(_FLOAT)
    return psf


def _empty(size: Any, found: Sequence[int]) -> Floats:
    shape = found if size is None else _options.several_counts("size", size, len(found))
    return np.empty(shape, _FLOAT)


def _listed(lengths: Sequence[float]) -> str:
    return " x ".join(f"{length:.4g}" for length in lengths)


def _computed(voxel: Any, size: Any, threads: int, report: Report | None, **fields: Any) -> Floats:
    check_report(report)
    steps = _options.several_numbers("voxel", voxel, 2, 3)
    if not min(steps) > 0:
        raise ValueError(f"the voxel is {_listed(steps)} nm; each side must be above 0")
    optics = _abi_psf.Optics(
        voxel=steps, **{name: _options.number(name, value) for name, value in fields.items()})
    rank, team = len(steps), _options.count("threads", threads)
    extents, summary = _abi.Extents(), _abi_psf.PsfSummary()
    if size is None:
        _abi.check(interruptibly(lambda: _abi_psf.core.mlbpgd_compute_psf_shape(optics, extents)))
    psf = _empty(size, extents[:rank])
    _abi.check(interruptibly(
        lambda: _abi_psf.core.mlbpgd_compute_psf(optics, describe(psf), team, summary)))

    messages = [f"the {name} is only {fields[name]:g} nm; lengths are in nanometres"
                for name in ("wavelength", "excitation", "depth") if 0 < fields.get(name, 0) <= 100]
    if optics.depth > 0 and optics.sample_index == 0:
        messages.append("depth changes nothing without sample_index")
    if any(step > limit for step, limit in zip(steps, summary.nyquist)):
        messages.append(f"the image is undersampled: its voxel is {_listed(steps)} nm, and these "
                        f"optics need at most {_listed(summary.nyquist[:rank])} nm to keep their "
                        "finest detail")
    tell(messages, {"psf_fwhm": summary.fwhm[:rank]}, report)
    return psf


def widefield(*, na: float, wavelength: float, immersion: float, voxel: Sequence[float],
              size: Sequence[int] | None = None, sample_index: float | None = None,
              depth: float = 0, threads: int = 0, report: Report | None = None) -> Floats:
    """Computes a widefield microscope's PSF. Lengths are in nanometres.

    Args:
        na: The objective's numerical aperture.
        wavelength: Of the emitted light.
        immersion: The refractive index, such as 1.515 for oil.
        voxel: (z, y, x), or (y, x) for the plane of best focus.
        size: In pixels; by default enough to hold the PSF.
        sample_index: By default the immersion's.
        depth: Of the object below the coverslip.
        threads: 0 for as many as help.
        report: A dict, which is given the widths in "psf_fwhm".
    """
    return _computed(voxel, size, threads, report, numerical_aperture=na, wavelength=wavelength,
                     immersion_index=immersion, sample_index=sample_index or 0, depth=depth)


def confocal(*, na: float, wavelength: float, immersion: float, voxel: Sequence[float],
             excitation: float | None = None, pinhole: float = 1,
             size: Sequence[int] | None = None, sample_index: float | None = None,
             depth: float = 0, threads: int = 0, report: Report | None = None) -> Floats:
    """Computes a confocal microscope's PSF; see `widefield`.

    Args:
        excitation: The laser's wavelength; by default the emitted one.
        pinhole: Its diameter in Airy units.
    """
    return _computed(voxel, size, threads, report, numerical_aperture=na, wavelength=wavelength,
                     immersion_index=immersion, sample_index=sample_index or 0, depth=depth,
                     excitation=excitation or wavelength, pinhole=pinhole)


def _without_empty_margins(psf: Floats) -> Floats:
    middles = [extent // 2 for extent in psf.shape]
    radii = [np.abs(lit - middle).max() for lit, middle in zip(np.nonzero(psf > 0), middles)]
    return np.array(psf[tuple(slice(middle - radius, middle + radius + 1)
                              for middle, radius in zip(middles, radii))])


def measure(image: npt.ArrayLike, *, size: Sequence[int] | None = None,
            mask: npt.ArrayLike | None = None, threads: int = 0,
            report: Report | None = None) -> Floats:
    """Combines the isolated stars or beads in an image of two or three axes.

    Args:
        image: NaN and masked entries are bad pixels.
        size: In pixels; by default enough to hold the PSF.
        mask: Nonzero at bad pixels.
        threads: 0 for as many as help.
        report: A dict, which is given the widths, and the counts of points used and left out.
    """
    check_report(report)
    field = readable(real("image", image), _FLOAT)
    if mask is not None:
        bad = flags(broadcast("mask", real("mask", mask), field.shape))
        field = np.where(bad, np.float32("nan"), field)
    rank, team = field.ndim, _options.count("threads", threads)
    extents, summary = _abi.Extents(), _abi_psf.PsfSummary()
    if size is None:
        _abi.check(interruptibly(
            lambda: _abi_psf.core.mlbpgd_measure_psf_shape(describe(field), team, extents)))
    psf = _empty(size, extents[:rank])
    _abi.check(interruptibly(
        lambda: _abi_psf.core.mlbpgd_measure_psf(describe(field), describe(psf), team, summary)))

    found = {"psf_fwhm": summary.fwhm[:rank], "psf_points": summary.points}
    for cause in ("saturated", "crowded", "extended", "cut_off", "hot_pixels"):
        found["psf_left_out_" + cause] = getattr(summary, cause)
    doubtful = summary.points < min(_FEWEST_WITNESSES, summary.extended + summary.crowded)
    tell(["few of the spots in this image look like points; if those are small objects and not "
          "stars or beads, the PSF is too wide"] if doubtful else [], found, report)
    return psf if size is not None else _without_empty_margins(psf)
