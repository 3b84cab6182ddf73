# mypy: allow-untyped-calls
"""The tasks of a scan in Dask. Each solves whole slabs, and reads their halos."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._abi_scan import Slab
from ._arrays import Floats, Shape
from ._lazy import chunked_like, compute, delayed, shared, tell_in_task
from ._scan_job import Pages, Sampler, ScanJob


def _on_pages(work: Callable[[Slab, Pages], Any], slab: Slab, *pages: Any) -> Any:
    return work(slab, Pages(*pages))


def sampler_for(pages: Pages) -> Sampler:
    return lambda work, slabs: list(compute(*(
        delayed(_on_pages)(shared(work), shared(slab), *pages.at(slab.read_first, slab.read_end))
        for slab in slabs)))


def _reconstruct_chunk(*arguments: Any, block_id: Shape) -> Floats:
    *blocks, job, groups = arguments
    group = groups[block_id[0]]
    images = np.empty((group.kept_end - group.kept_first, *job.shape), job.dtype)
    outcomes = list(job.solve(Pages(*blocks), group.read_first, group.kept_first, images))
    tell_in_task(job.messages(outcomes))
    return images


def _groups(job: ScanJob, sizes: Sequence[int]) -> list[Slab]:
    """For each chunk, the slabs that begin in it as one."""
    groups, first = [], 0
    for end in np.cumsum(sizes).tolist():
        if first < end:
            front, back = job.slab(first), job.slab(end - 1)
            groups.append(Slab(front.read_first, back.read_end, front.first, back.end, first,
                               back.kept_end))
            first = back.kept_end
    return groups


def map_slabs(job: ScanJob, pages: Pages) -> Any:
    stack = pages.data
    if stack.numblocks[1:] != (1, 1):  # Whole sinograms, in chunks of about the given size.
        slices = max(1, int(np.prod(stack.chunksize)) // (stack.shape[1] * stack.shape[2]))
        stack = stack.rechunk((slices, -1, -1))
    sizes = stack.chunks[0]
    groups = _groups(job, sizes)

    def with_halos(values: Any) -> Any:
        if values is None:
            return None
        read = np.concatenate([values[group.read_first:group.read_end] for group in groups])
        return read.rechunk((tuple(group.read_end - group.read_first for group in groups), -1, -1))

    others = [with_halos(chunked_like(own, (sizes, -1, -1))) for own in pages[1:]]
    kept = tuple(group.kept_end - group.kept_first for group in groups)
    return with_halos(stack).map_blocks(
        _reconstruct_chunk, *others, shared(job), shared(groups),
        chunks=(kept, *((side,) for side in job.shape)),
        meta=np.empty((0, 0, 0), job.dtype)).rechunk({0: sizes})
