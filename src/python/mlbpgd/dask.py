# mypy: allow-untyped-calls
"""`deconvolve` and `reconstruct` for Dask arrays.

Each call first reads what it needs to settle the noise, the weight and the axis for all chunks, on
the scheduler in use. The result is lazy, and holds a copy of each array that was given in memory.
A task uses one thread unless `threads` says otherwise.
"""

from collections.abc import Sequence
from typing import Any

import numpy.typing as npt

from . import _lazy_cone, _lazy_deconvolve, _lazy_reconstruct, _options
from ._arrays import working_type
from ._deconvolve import Blur, given_weights
from ._denoiser import Denoiser
from ._frames import Frames, by_cell
from ._lazy import Lazy, as_lazy
from ._reconstruct import prepare
from ._report import Report, check_report, tell
from ._tiles import Grid

__all__ = ["deconvolve", "reconstruct"]

# A time limit would make the result depend on the cluster's load.
_OPTIONS = tuple(name for name in (*_options.IMAGING, "smoothing") if name != "time_limit")


def _unless_stored(name: str, values: Any) -> Any:
    """A Zarr or h5py array is read by the tasks, and not here."""
    return as_lazy(name, values) if hasattr(values, "chunks") else values


def deconvolve(image: Any, psf: npt.ArrayLike, *, axes: str | None = None, boundary: str = "auto",
               background: Any = None, mask: Any = None,
               pixel_size: Sequence[float] | None = None,
               psf_pixel_size: Sequence[float] | None = None, precision: str | None = None,
               overlap: int | Sequence[int] | None = None, report: Report | None = None,
               prior: str | Denoiser = "default", psf_grid: Sequence[int] | None = None,
               **options: Any) -> Lazy:
    """As `mlbpgd.deconvolve`, chunk by chunk, with an overlap that follows from the PSF.

    The image, the mask and the background may be Dask, Zarr or h5py arrays. Where chunks cut a
    frame, the call reads the image about three times.
    Chunks smaller than the overlap are joined. There is no start, out, progress, memory or
    time_limit.

    Args:
        overlap: In place of the PSF's own, in pixels on each side; or one for each axis of a frame.
        report: A dict, which is filled at once with what was settled, and with "overlap".

    Returns:
        A Dask array with the image's shape and chunks.
    """
    check_report(report)
    measured, (kernels, cells) = as_lazy("image", image), by_cell(psf, psf_grid)
    frames = Frames(measured.shape, kernels.shape[1:], axes)
    weights = given_weights(options, frames.channels)
    settings = _options.options_of({"threads": 1} | options, _OPTIONS)
    blur = Blur(frames.shape, frames.psfs(kernels.copy()), cells,
                working_type(precision, measured.dtype), boundary, pixel_size, psf_pixel_size,
                prior, settings)
    companions = {"mask": mask, "background": blur.take_background(background)}
    stacks = [frames.gather(measured)] + [
        frames.companion(name, _unless_stored(name, own), lazy=True)
        for name, own in companions.items()]
    grid = Grid(blur, stacks[0].chunks[len(frames.across):], boundary == "periodic", overlap)
    restored, job = _lazy_deconvolve.build(
        frames, blur, weights or [_options.weight_in(settings)] * frames.channels, grid, stacks)
    tell(job.messages, job.report(), report)
    result: Lazy = frames.scatter(restored).rechunk(measured.chunks)
    return result


def reconstruct(sinograms: Any, angles: npt.ArrayLike | None = None, *,
                report: Report | None = None, **options: Any) -> Lazy:
    """As `mlbpgd.reconstruct`, whose keywords it takes and whose bits it gives.

    The angles are in DEGREES unless `radians` is true. The sinograms, flat, dark, mask and start
    may be Dask, Zarr or h5py arrays. The call reads some 30 slices to settle the axis and the
    weight. Chunks of whole sinograms, in multiples of 16, need no rechunking.
    There is no progress or time_limit. A cone beam is solved in a slab for each chunk of the
    panel's rows, which comes close to the whole volume's result but not to its bits.

    Args:
        report: A dict, which is filled at once with the axis and the weight.

    Returns:
        A Dask array of slices by rows by columns, or of one slice.
    """
    check_report(report)
    if "time_limit" in options:
        raise TypeError("unexpected keyword argument 'time_limit'; a lazy result has no clock")
    measured = as_lazy("sinogram", sinograms)
    for name in options.keys() & {"flat", "dark", "mask", "start"}:
        options[name] = _unless_stored(name, options[name])
    options.setdefault("threads", 1)
    if (cone := options.pop("cone", None)) is not None:
        return _lazy_cone.reconstruct(measured, angles, report, cone=cone, **options)
    job, pages = prepare(measured, angles, _lazy_reconstruct.sampler_for, lazy=True, **options)
    weight = job.volume.smoothing or _options.weight_in(job.options)
    found = job.report() | ({} if weight is None else {"smoothing": weight})
    tell(job.geometry.warnings, found, report)
    images = _lazy_reconstruct.map_slabs(job, pages)
    result: Lazy = images if measured.ndim == 3 else images[0]
    return result
