"""Reads and solves the slices of a scan for the rules of the job layer."""

import ctypes
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _abi, _abi_scan
from ._abi_scan import Slab, core
from ._arrays import Dtype, Floats, describe, flags, masked_count, readable
from ._report import Report, notes_of, plan_messages
from ._scan import Geometry
from ._solver import Callback, Outcome, Solver, interruptibly


class Pages(NamedTuple):
    """Stacks whose first axis counts slices. Only the data is always there."""

    data: Any
    flat: Any
    dark: Any
    mask: Any
    start: Any

    def at(self, first: int, end: int) -> "Pages":
        return Pages(*(None if stack is None else stack[first:end] for stack in self))


# Gives work(slab, the pages that it reads) for some slabs, here or on a cluster.
Sampler = Callable[[Callable[[Slab, Pages], Any], Sequence[Slab]], Sequence[Any]]


def _solved(stack: Any, slab: Slab, first: int) -> Any:
    """The part that a slab solves, of a stack that begins at `first`. One slice has two axes."""
    part = stack[slab.first - first:slab.end - first]
    return part if len(part) > 1 else part[0]


class ScanJob:
    """What all the slices share. It holds none of them, and can be pickled."""

    def __init__(self, geometry: Geometry, detectors: int, dtype: Dtype, fields: dict[str, Any],
                 options: _abi.Options, volume: _abi_scan.Volume) -> None:
        self.geometry, self.detectors, self.dtype = geometry, detectors, dtype
        self.options, self.volume, self._fields = options, volume, fields
        self.shape = (0, 0)
        self.views_before_flats: list[int] = []

    def _problem(self, mask: Any = None) -> _abi_scan.Tomography:
        problem = self.geometry.problem(self.detectors, None, self.dtype)
        problem.shape, problem.mask = self.shape, describe(mask)
        for name, value in self._fields.items():
            setattr(problem, name, value)
        return problem

    def slab(self, index: int, alone: bool = False) -> Slab:
        slab = Slab()
        core.mlbpgd_py_slab(self.volume, index, alone, slab)
        return slab

    def slabs(self, first: int, end: int) -> Iterator[Slab]:
        while first < end:
            yield (slab := self.slab(first))
            first = slab.kept_end

    def plan(self, slab: Slab, mask: Any = None) -> Solver:
        problem = self._problem(mask)
        return Solver(lambda handle: core.mlbpgd_py_plan_slab(
            problem, self.options, self.volume, slab, handle), self.geometry, mask)

    def _line_integrals(self, pages: Pages, paganin: float = 0) -> tuple[Floats, list[int]]:
        """And for each slice, the count of rays that the fields have masked."""
        rays, unlit = readable(pages.data, self.dtype), [0] * len(pages.data)
        if pages.flat is not None:
            counts, rays = rays, np.empty(rays.shape, self.dtype)
            places = (ctypes.c_size_t * len(self.views_before_flats))(*self.views_before_flats)
            for index, sinogram in enumerate(rays):
                flat = readable(pages.flat[index], self.dtype)
                dark = None if pages.dark is None else readable(pages.dark[index], self.dtype)
                masked = ctypes.c_size_t()
                _abi.check(core.mlbpgd_py_line_integrals(
                    describe(counts[index]), describe(flat), places if len(places) else None,
                    describe(dark), describe(sinogram), masked))
                unlit[index] = masked.value
        if paganin > 0:
            bad: Any = False if pages.mask is None else flags(pages.mask)
            rays = np.where(bad, self.dtype.type("nan"), rays)
            _abi.check(interruptibly(lambda: core.mlbpgd_retrieve_phase(describe(rays), paganin)))
        return rays, unlit

    def _look_at(self, _: Slab, pages: Pages) -> float:
        rays = self._line_integrals(pages)[0]
        return float(core.mlbpgd_py_look_at(self._problem(), describe(rays[0]),
                                            describe(rays[1] if len(rays) > 1 else None)))

    def _find_center(self, _: Slab, pages: Pages) -> float | str:
        """Or the reason why not."""
        sinogram, center = self._line_integrals(pages)[0][0], ctypes.c_double()
        status = interruptibly(
            lambda: core.mlbpgd_tomography_center(self._problem(), describe(sinogram), center))
        return str(status.message.decode(errors="replace")) if status.error else center.value

    def _examine(self, slab: Slab, pages: Pages) -> _abi.Summary:
        mask = None if pages.mask is None else flags(_solved(pages.mask, slab, slab.read_first))
        rays = self._line_integrals(pages, self.volume.paganin)[0]
        summary = self.plan(slab, mask).examine(_solved(rays, slab, slab.read_first))
        return _abi.Summary() if summary is None else summary

    def _answers(self, question: str, slices: Sequence[int], sample: Sampler) -> tuple[Any, Any]:
        if question == "weight":
            examined = sample(self._examine, [self.slab(index, alone=True) for index in slices])
            return None, (_abi.Summary * len(slices))(*examined)
        slabs = [Slab(*(index, index + (2 if question == "likeness" else 1)) * 3)
                 for index in slices]
        found = sample(self._find_center if question == "center" else self._look_at, slabs)
        if all(isinstance(value, str) for value in found):
            raise ValueError(found[-1])
        values = (math.nan if isinstance(value, str) else value for value in found)
        return (ctypes.c_double * len(slices))(*values), None

    def _settle_shape(self, size: Any) -> None:
        middle = (self.volume.first_center + self.volume.last_center) / 2
        self.shape = self.geometry.image_shape(size, self.detectors, middle)

    def survey(self, size: Any, sample: Sampler) -> None:
        """Settles the volume and the shape of a slice."""
        self._settle_shape(size)
        state = core.mlbpgd_py_begin_survey(self.volume, self._problem(), self.options)
        try:
            answers = None, None
            while True:
                asked = notes_of(core.mlbpgd_py_survey(state, *answers, self.volume))[0]
                self._settle_shape(size)
                if (question := _abi_scan.QUESTIONS[asked["question"]]) == "none":
                    break
                answers = self._answers(question, asked["slices"], sample)
        finally:
            core.mlbpgd_py_end_survey(state)
        self.options.time_limit /= sum(1 for _ in self.slabs(0, self.volume.slices))

    def solve(self, pages: Pages, first_page: int, first: int, images: Floats,
              progress: Callback | None = None) -> Iterator[Outcome]:
        """Fills the images, which are whole slabs. They begin at `first` in the volume, and the
        pages at `first_page`."""
        solver, planned, mask = None, None, None
        leans = self.volume.first_center != self.volume.last_center
        for slab in self.slabs(first, first + len(images)):
            own = pages.at(slab.read_first - first_page, slab.read_end - first_page)
            depth = slab.end - slab.first
            bad = None if own.mask is None else flags(_solved(own.mask, slab, slab.read_first))
            if solver is None or depth != planned or leans:
                solver = None  # One workspace at a time.
                mask = None if bad is None else np.empty(bad.shape, np.uint8)
                solver, planned = self.plan(slab, mask), depth
            if mask is not None:
                mask[...] = bad
            rays, unlit = self._line_integrals(own, self.volume.paganin)
            start = None if own.start is None else readable(
                _solved(own.start, slab, slab.read_first), self.dtype)
            kept = images[slab.kept_first - first:slab.kept_end - first]
            result = kept if depth == len(kept) else np.empty((depth, *self.shape), self.dtype)
            whole = solver.solve(_solved(rays, slab, slab.read_first),
                                 _solved(result, slab, slab.first), start, progress,
                                 (slab.kept_first, self.volume.slices))
            if result is not kept:
                kept[...] = result[slab.kept_first - slab.first:slab.kept_end - slab.first]
            for index in range(slab.kept_first, slab.kept_end):
                summary, page = _abi.Summary(), index - slab.read_first
                core.mlbpgd_py_slice_summary(solver.handle, slab, index, summary)
                hidden = masked_count(own.data[page])
                summary.non_finite -= min(hidden, summary.non_finite)
                yield Outcome(summary, whole.warning, [value / depth for value in whole.objective],
                              max(unlit[page] - hidden, 0))

    def report(self) -> Report:
        """Of the axis and the filter."""
        return {key: value if isinstance(value, list) else float(value) for key, value
                in notes_of(core.mlbpgd_py_notes_on_volume(self.volume))[0].items()}

    def messages(self, outcomes: Sequence[Outcome]) -> list[str]:
        solves = (_abi.Summary * len(outcomes))(*(outcome.summary for outcome in outcomes))
        return plan_messages(outcomes) + notes_of(core.mlbpgd_py_scan_findings(
            solves, len(solves), sum(outcome.unlit for outcome in outcomes),
            self._fields["loss"]))[1]
