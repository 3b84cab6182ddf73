"""Tomographic reconstruction of a slice, or of a stack with one axis, one level and one weight."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from . import _abi_scan, _cone, _options
from ._arrays import Floats, broadcast, real, working_type
from ._report import Report, check_report, report_of, tell
from ._scan import Geometry, as_stack, check_views, slice_axis
from ._scan_job import Pages, Sampler, ScanJob
from ._solver import Callback


def _field(name: str, given: Any, stack: Any, axis: int, lazy: bool) -> Any:
    """A flat or dark field as slices by frames by detectors."""
    if given is None:
        return None
    field = real(name, given, lazy)
    slices, _, detectors = stack.shape
    if field.ndim <= 3:
        # For a stack, two axes are one picture, with a row for each slice; else they are frames.
        frames = as_stack(field, axis if field.ndim == 3 else int(slices > 1))
        if frames.shape[0] != slices and frames.shape[1] == slices:
            frames = frames.swapaxes(0, 1)
        if field.ndim == 0 or (frames.shape[2] == detectors and frames.size > 0
                               and (frames.shape[0] == slices or frames.size == detectors)):
            return broadcast(name, frames, (slices, frames.shape[1], detectors))
    raise ValueError(f"the {name} has the shape {field.shape}, but the scan has {slices} slices of "
                     f"{detectors} detectors")


def _problem_fields(loss: str, method: str, bounds: Any, correct: Any) -> dict[str, Any]:
    names = correct.split(",") if isinstance(correct, str) else () if correct is None else correct
    fields: dict[str, Any] = {
        "loss": _options.choice("loss", loss, _abi_scan.LOSSES),
        "method": _options.choice("method", method, _abi_scan.METHODS),
        "correct": sum({1 << _options.choice("correct", name, _abi_scan.CORRECTIONS)
                        for name in names})}
    if bounds is not None:
        lower, upper = _options.several_numbers("bounds", bounds, 2)
        fields |= {"lower": lower, "upper": upper, "firm_bounds": True}
    return fields


def _volume(stack: Any, center: Any, across_slices: str, paganin: Any) -> _abi_scan.Volume:
    if isinstance(center, str) and center == "auto":
        ends: tuple[float, ...] = (math.nan,)
    else:
        middle = (stack.shape[2] - 1) / 2
        ends = _options.several_numbers("center", middle if center is None else center, 1, 2)
    if not 0 <= _options.number("paganin", paganin) < math.inf:
        raise ValueError(f"paganin is {paganin}; it must be finite and at least 0")
    return _abi_scan.Volume(stack.shape[0], ends[0], ends[-1], paganin,
                            _options.choice("across_slices", across_slices, ("off", "auto")))


def prepare(sinograms: Any, angles: Any, sampler_for: Callable[[Pages], Sampler], *,
            lazy: bool, arc: Any = None, radians: bool | None = None, layout: str | None = None,
            flat: Any = None, dark: Any = None, mask: Any = None, center: Any = None,
            size: Any = None, fan: Any = None, detector_spacing: Any = 1, pixel_size: Any = 1,
            loss: str = "smart", bounds: Any = None, method: str = "iterative", start: Any = None,
            precision: str | None = None, across_slices: str = "auto", correct: Any = None,
            paganin: Any = 0, views_before_flats: Any = None,
            **options: Any) -> tuple[ScanJob, Pages]:
    """Checks the arguments of `reconstruct`, and settles the axis and the weight."""
    settings = _options.options_of(options, (*_options.IMAGING, "smoothing", "subsets"))
    axis = slice_axis(sinograms.shape, angles, layout)
    stack = as_stack(sinograms, axis)
    geometry = Geometry(angles, arc, stack.shape[1], radians, fan, detector_spacing, pixel_size)
    check_views(stack, geometry)
    if flat is None and dark is not None:
        raise TypeError("dark needs flat")
    if flat is not None and np.ndim(flat) == 0 and not _options.number("flat", flat) > 0:
        raise ValueError(f"flat is {flat}; it must be above 0")
    if mask is not None:
        mask = real("mask", mask, lazy)
        mask = broadcast("mask", as_stack(mask, axis) if mask.ndim == 3 else mask, stack.shape)
    start = _options.take_start(start, settings)
    pages = Pages(stack, _field("flat field", flat, stack, axis, lazy),
                  _field("dark field", dark, stack, axis, lazy), mask, None)
    fields = _problem_fields(loss, method, bounds, correct) | {"from_counts": flat is not None}
    job = ScanJob(geometry, stack.shape[2], working_type(precision, stack.dtype), fields, settings,
                  _volume(stack, center, across_slices, paganin))
    if views_before_flats is not None:
        if flat is None:
            raise TypeError("views_before_flats needs flat")
        job.views_before_flats = [
            _options.count("views_before_flats", views) for views
            in _options.several("views_before_flats", views_before_flats, pages.flat.shape[1])]
    job.survey(size, sampler_for(pages))
    if start is not None:
        start = broadcast("start", real("start", start, lazy), (stack.shape[0], *job.shape))
    if lazy or 0 in job.shape:
        job.plan(job.slab(0, alone=True))  # Refuses a bad scan now, and by its cause.
    return job, pages._replace(start=start)


def reconstruct(sinograms: npt.ArrayLike, angles: npt.ArrayLike | None = None, *,
                arc: float | None = None, radians: bool | None = None, layout: str | None = None,
                flat: npt.ArrayLike | None = None, dark: npt.ArrayLike | None = None,
                mask: npt.ArrayLike | None = None,
                center: str | float | Sequence[float] | None = None,
                size: int | Sequence[int] | None = None, fan: Sequence[float] | None = None,
                detector_spacing: float = 1, pixel_size: float = 1, loss: str = "smart",
                bounds: Sequence[float] | None = None, method: str = "iterative",
                start: npt.ArrayLike | None = None, precision: str | None = None,
                progress: Callback | None = None, report: Report | None = None,
                across_slices: str = "auto", correct: str | Sequence[str] | None = None,
                paganin: float = 0, views_before_flats: Sequence[int] | None = None,
                cone: Sequence[float] | None = None, center_row: float | None = None,
                tilt: float | None = None, **options: Any) -> Floats:
    """Reconstructs a slice, or a stack with one axis and one weight.

    Args:
        sinograms: Views by detectors, or a stack of those. NaN and masked rays are left out.
        angles: One for each view, in DEGREES unless `radians` is true. If `radians` is not given,
            angles that span less than 6.5 are taken for radians, with a warning.
        arc: Or so many degrees in even steps from 0, leaving out the end point.
        layout: "sinograms" for slices by views by detectors, or "projections" for views by slices
            by detectors. By default the first, unless only the second fits the angles.
        flat: The beam without the object; the data are then raw counts. A number, a row of
            detectors, a row for each slice, or several frames, laid out as the data is.
        dark: The detector without the beam, likewise.
        mask: Nonzero at bad rays; for all slices, or laid out as the data is.
        center: The detector index on the axis, a pair of them for the first slice and the last, or
            "auto". By default the middle.
        size: Of the image: a side, or rows and columns. By default the field of view.
        fan: The distances from the source to the origin and on to a flat detector.
        cone: Or the same for a cone beam. The data are then views by rows by detectors, `size` may
            be slices, rows and columns, and a field or mask of two axes is a picture of the panel.
        center_row: The panel's row in the orbit's plane. By default the middle.
        tilt: Of the panel in its plane, in degrees. By default 0, or with center="auto" as found.
        detector_spacing: Measured on the detector.
        pixel_size: In the same unit.
        loss: "smart", "poisson" for emission counts, or "squares".
        bounds: Of the image's values. By default (0, inf), unless the data is signed.
        method: "filtered" or "multilevel" names the solver, and "iterative" picks one of those.
            "fbp" is a quick, noisy preview.
        across_slices: "auto" smooths across the slices too if neighbours are alike; or "off".
        correct: Any of "jitter", "hardening" and "metal"; each is fitted to the scan itself.
        paganin: The length of Paganin's filter for phase contrast, in detectors.
        views_before_flats: For each frame of `flat`, the count of views that were taken before it.
            The flats are then interpolated.
        start, precision, progress, report: As in `deconvolve`.
        **options: smoothing, sharpness, repair, subsets, iterations, tolerance, time_limit,
            threads, levels, step_scale and preset.

    Returns:
        Rows by columns; for a stack, slices by rows by columns.
    """
    def sampler_for(pages: Pages) -> Sampler:
        return lambda work, slabs: [work(slab, pages.at(slab.read_first, slab.read_end))
                                    for slab in slabs]

    check_report(report)
    measured = real("sinogram", sinograms)
    keywords = dict(
        options, arc=arc, radians=radians, layout=layout, flat=flat, dark=dark, mask=mask,
        center=center, size=size, fan=fan, detector_spacing=detector_spacing,
        pixel_size=pixel_size, loss=loss, bounds=bounds, method=method, start=start,
        precision=precision, across_slices=across_slices, correct=correct, paganin=paganin,
        views_before_flats=views_before_flats)
    if cone is not None:
        return _cone.reconstruct(measured, angles, progress, report, cone=cone,
                                 center_row=center_row, tilt=tilt, **keywords)
    _cone.refuse_without_cone(center_row, tilt)
    job, pages = prepare(measured, angles, sampler_for, lazy=False, **keywords)
    images = np.empty((len(pages.data), *job.shape), job.dtype)
    outcomes = list(job.solve(pages, 0, 0, images, progress))
    method_run = _abi_scan.METHODS[outcomes[0].summary.method]
    tell(job.geometry.warnings + job.messages(outcomes),
         report_of(outcomes) | job.report() | {"method": method_run}, report)
    return images if measured.ndim == 3 else images.reshape(job.shape)
