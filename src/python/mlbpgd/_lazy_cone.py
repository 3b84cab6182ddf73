# mypy: allow-untyped-calls
"""The tasks of a cone beam in Dask. Each solves a slab from the rows of the panel that see it."""

import ctypes
import math
from typing import Any

import numpy as np

from . import _cone, _options
from ._abi_cone import core
from ._arrays import Floats, readable
from ._lazy import Lazy, delayed, shared, tell_in_task
from ._report import Report, tell

# A task also solves the slices that its rays cross, which in a thinner slab are most of its work.
_LEAST_SLICES = 32
# The rows that the library samples for the weight, and the views that are read to find the axis.
_SAMPLED_ROWS = 16
_AXIS_VIEWS = 256


def _solve_slab(rays: Any, job: _cone.ConeJob, top: int, first: int, count: int) -> Floats:
    solver = job.plan(rows=rays.shape[1], center_row=job.fields["center_row"] - top,
                      first_slice=first, slice_count=count)
    slab = np.empty((count, *job.fields["shape"][1:]), job.dtype)
    tell_in_task(job.messages(solver.solve(readable(rays, job.dtype), slab)))
    return slab


def _settle_weight(job: _cone.ConeJob, rays: Any) -> None:
    """Also refuses a bad scan now, and by its cause."""
    rows = rays.shape[1]
    count = min(rows, _SAMPLED_ROWS)
    sample = rays[:, [(2 * i + 1) * rows // (2 * count) for i in range(count)]].compute()
    solver = job.plan(rows=count, center_row=math.nan, slice_count=1)
    summary = solver.examine(readable(sample, job.dtype))
    if summary is not None and summary.smoothing > 0:
        job.fields["level"] = summary.level
        _options.set_weight(job.options, summary.smoothing)


def reconstruct(data: Any, angles: Any, report: Report | None, **keywords: Any) -> Lazy:
    from dask.array.core import concatenate, from_delayed  # _lazy has said if Dask is missing.

    job, rays = _cone.prepare(data, angles, most_axis_views=_AXIS_VIEWS, **keywords)
    _settle_weight(job, rays)
    weight = _options.weight_in(job.options)
    tell(job.geometry.warnings, job.report() | ({} if weight is None else {"smoothing": weight}),
         report)
    slices, *plane = job.fields["shape"]
    depth = max(math.ceil(slices * rays.chunksize[1] / rays.shape[1]), _LEAST_SLICES)
    slabs, band, one_job = [], (ctypes.c_size_t * 2)(), shared(job)
    for first in range(0, slices, depth):
        count = min(depth, slices - first)
        core.mlbpgd_py_cone_rows(job.problem(first_slice=first, slice_count=count), band)
        task = delayed(_solve_slab)(rays[:, band[0]:band[1]], one_job, band[0], first, count)
        slabs.append(from_delayed(task, (count, *plane), job.dtype))
    volume: Lazy = concatenate(slabs)
    return volume
