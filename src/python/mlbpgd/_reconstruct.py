"""Tomographic reconstruction of a slice, or of a stack with one axis, one level and one weight."""

import ctypes
import itertools
import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from . import _abi, _abi_scan, _options
from ._arrays import (Floats, broadcast, describe, flags, masked_count, readable, real,
                      working_type)
from ._report import (Report, check_report, counted, findings, median, plan_messages,
                      report_of, spread, tell)
from ._scan import Geometry, as_stack, check_views, slice_axis
from ._solver import Callback, Outcome, Solver, interruptibly

_SLICES_TO_SEARCH = 9
_SLICES_TO_EXAMINE = 5
# A lean must move the axis by so many detectors, and by so many times the scatter about it.
_LEAST_SWING = 1.25
_SWING_OVER_SCATTER = 8


class Pages(NamedTuple):
    """Stacks whose first axis counts slices, or one page of each. Only the data is always there."""

    data: Any
    flat: Any
    dark: Any
    mask: Any
    start: Any

    def at(self, index: int) -> "Pages":
        return Pages(*(None if stack is None else stack[index] for stack in self))


# Gives work(index, that slice's pages) for some slices, here or on a cluster.
Sampler = Callable[[Callable[[int, Pages], Any], Sequence[int]], Sequence[Any]]


def _line_through(sightings: Sequence[tuple[int, float]], slices: int) -> tuple[float, float]:
    """The axis in the first slice and the last, by Theil and Sen's line."""
    if len(sightings) >= 4:
        slope = statistics.median((b[1] - a[1]) / (b[0] - a[0])
                                  for a, b in itertools.combinations(sightings, 2))
        first = statistics.median(center - slope * index for index, center in sightings)
        scatter = statistics.median(abs(center - first - slope * index)
                                    for index, center in sightings)
        swing = abs(slope) * (sightings[-1][0] - sightings[0][0])
        if swing > max(_LEAST_SWING, _SWING_OVER_SCATTER * scatter):
            return first, first + slope * (slices - 1)
    center = statistics.median(center for _, center in sightings)
    return center, center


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


class ScanJob:
    """What all the slices share. It holds none of them, and can be pickled."""

    def __init__(self, geometry: Geometry, stack: Any, precision: str | None, loss: str,
                 method: str, bounds: Any, from_counts: bool, options: _abi.Options) -> None:
        self.geometry, self.options = geometry, options
        self.slices: int = stack.shape[0]
        self.detectors: int = stack.shape[2]
        self.dtype = working_type(precision, stack.dtype)
        self.axis: tuple[float, float] = ((self.detectors - 1) / 2, (self.detectors - 1) / 2)
        self.shape = (0, 0)
        self._fields: dict[str, Any] = {
            "loss": _options.choice("loss", loss, _abi_scan.LOSSES), "from_counts": from_counts,
            "method": _options.choice("method", method, _abi_scan.METHODS)}
        self._loss, self._iterates = loss, method != "fbp"
        if bounds is not None:
            lower, upper = _options.several_numbers("bounds", bounds, 2)
            self._fields |= {"lower": lower, "upper": upper, "firm_bounds": True}

    def middle(self) -> float:
        return (self.axis[0] + self.axis[1]) / 2

    def center_at(self, index: int) -> float:
        first, last = self.axis
        if self.slices == 1:
            return self.middle()
        return first + (last - first) * index / (self.slices - 1)

    def plan(self, center: float, mask: Any = None) -> Solver:
        problem = self.geometry.problem(self.detectors, center, self.dtype)
        problem.shape, problem.mask = self.shape, describe(mask)
        for name, value in self._fields.items():
            setattr(problem, name, value)
        return Solver(
            lambda handle: _abi_scan.core.mlbpgd_tomography_plan(
                problem, self.options, None, 0, handle),
            self.geometry, mask)

    def _line_integrals(self, pages: Pages) -> tuple[Floats, int]:
        """And the count of rays that the fields have masked."""
        counts = readable(pages.data, self.dtype)
        if pages.flat is None:
            return counts, 0
        flat = readable(pages.flat, self.dtype)
        dark = None if pages.dark is None else readable(pages.dark, self.dtype)
        sinogram, unlit = np.empty(counts.shape, self.dtype), ctypes.c_size_t()
        _abi.check(_abi_scan.core.mlbpgd_py_line_integrals(
            describe(counts), describe(flat), describe(dark), describe(sinogram), unlit))
        return sinogram, unlit.value

    def _find_center(self, _: int, pages: Pages) -> float | str:
        """Or the reason why not."""
        sinogram, center = self._line_integrals(pages)[0], ctypes.c_double()
        status = interruptibly(lambda: _abi_scan.core.mlbpgd_tomography_center(
            self.geometry.problem(self.detectors, None, self.dtype), describe(sinogram), center))
        return str(status.message.decode(errors="replace")) if status.error else center.value

    def settle_axis(self, center: Any, sample: Sampler) -> None:
        if isinstance(center, str) and center == "auto":
            chosen = spread(self.slices, _SLICES_TO_SEARCH)
            found = sample(self._find_center, chosen)
            sightings = [pair for pair in zip(chosen, found) if not isinstance(pair[1], str)]
            if not sightings:
                raise ValueError(found[-1])
            self.axis = _line_through(sightings, self.slices)
        elif center is not None:
            ends = _options.several_numbers("center", center, 1, 2)
            self.axis = ends[0], ends[-1]

    def _examine(self, index: int, pages: Pages) -> tuple[float, float]:
        """A slice's level and weight; zeros if it is refused."""
        solver = self.plan(self.center_at(index), None if pages.mask is None else flags(pages.mask))
        summary = solver.examine(self._line_integrals(pages)[0])
        return (0, 0) if summary is None else (summary.level, summary.smoothing)

    def settle_weight(self, sample: Sampler) -> None:
        weight = _options.weight_in(self.options)
        if weight == 0 or not self._iterates or self.slices == 1:
            return
        examined = sample(self._examine, spread(self.slices, _SLICES_TO_EXAMINE))
        found = [(level, level * own) for level, own in examined if level != 0]
        if found:
            level = self._fields["level"] = median(level for level, _ in found)
            if weight is None:
                self.options.smoothing = median(strength for _, strength in found) / level

    def solve(self, pages: Pages, first: int, images: Floats,
              progress: Callback | None = None) -> Iterator[Outcome]:
        """Fills the images from slices that begin at `first` in the whole stack."""
        mask = None if pages.mask is None else np.empty(pages.data.shape[1:], np.uint8)
        solver, planned = None, None
        for index, image in enumerate(images):
            own, center = pages.at(index), self.center_at(first + index)
            if solver is None or center != planned:
                solver = None  # One workspace at a time.
                solver, planned = self.plan(center, mask), center
            if mask is not None:
                mask[...] = flags(own.mask)
            sinogram, unlit = self._line_integrals(own)
            start = None if own.start is None else readable(own.start, self.dtype)
            outcome = solver.solve(sinogram, image, start, progress, (first + index, self.slices))
            hidden = masked_count(own.data)
            outcome.summary.non_finite -= min(hidden, outcome.summary.non_finite)
            outcome.unlit = max(unlit - hidden, 0)
            yield outcome

    def axis_report(self) -> Report:
        leans = self.axis[0] != self.axis[1]
        return {"center": self.middle()} | ({"center_range": list(self.axis)} if leans else {})

    def data_messages(self, outcomes: Sequence[Outcome], found: Report) -> list[str]:
        unlit = sum(outcome.unlit for outcome in outcomes)
        below = "at or below zero; " if self._loss == "smart" else "below zero; "
        fate = ("one offset was added to both data and model" if "offset" in found
                else "they were fitted as they are")
        return (plan_messages(outcomes)
                + counted(unlit, "ray", "at or below the dark field, and masked")
                + counted(found.get("non_finite", 0) - unlit, "ray",
                          "NaN or infinite, and treated as masked")
                + counted(found.get("negative", 0) * (self._loss != "squares"), "ray", below + fate)
                + findings([outcome.summary for outcome in outcomes])[1])


def prepare(sinograms: Any, angles: Any, sampler_for: Callable[[Pages], Sampler], *,
            lazy: bool, arc: Any = None, radians: bool | None = None, layout: str | None = None,
            flat: Any = None, dark: Any = None, mask: Any = None, center: Any = None,
            size: Any = None, fan: Any = None, detector_spacing: Any = 1, pixel_size: Any = 1,
            loss: str = "smart", bounds: Any = None, method: str = "iterative", start: Any = None,
            precision: str | None = None, **options: Any) -> tuple[ScanJob, Pages]:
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
    job = ScanJob(geometry, stack, precision, loss, method, bounds, flat is not None, settings)
    settings.time_limit /= job.slices
    pages = Pages(stack, _field("flat field", flat, stack, axis, lazy),
                  _field("dark field", dark, stack, axis, lazy), mask, None)

    sample = sampler_for(pages)
    job.settle_axis(center, sample)
    job.shape = geometry.image_shape(size, job.detectors, job.middle())
    if start is not None:
        start = broadcast("start", real("start", start, lazy), (job.slices, *job.shape))
    if lazy or 0 in job.shape:
        job.plan(job.middle())  # Refuses a bad scan now, and by its cause.
    job.settle_weight(sample)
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
                **options: Any) -> Floats:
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
        detector_spacing: Measured on the detector.
        pixel_size: In the same unit.
        loss: "smart", "poisson" for emission counts, or "squares".
        bounds: Of the image's values. By default (0, inf), unless the data is signed.
        method: "iterative", or "fbp" for a quick, noisy preview.
        start, precision, progress, report: As in `deconvolve`.
        **options: smoothing, sharpness, repair, subsets, iterations, tolerance, time_limit,
            threads, levels, step_scale and preset.

    Returns:
        Rows by columns; for a stack, slices by rows by columns.
    """
    def sampler_for(pages: Pages) -> Sampler:
        return lambda work, chosen: [work(index, pages.at(index)) for index in chosen]

    check_report(report)
    measured = real("sinogram", sinograms)
    job, pages = prepare(
        measured, angles, sampler_for, lazy=False, arc=arc, radians=radians, layout=layout,
        flat=flat, dark=dark, mask=mask, center=center, size=size, fan=fan,
        detector_spacing=detector_spacing, pixel_size=pixel_size, loss=loss, bounds=bounds,
        method=method, start=start, precision=precision, **options)
    images = np.empty((job.slices, *job.shape), job.dtype)
    outcomes = list(job.solve(pages, 0, images, progress))
    found = report_of(outcomes) | job.axis_report()
    tell(job.geometry.warnings + job.data_messages(outcomes, found), found, report)
    return images if measured.ndim == 3 else images.reshape(job.shape)
