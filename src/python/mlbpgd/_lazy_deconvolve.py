# mypy: allow-untyped-calls
"""Deconvolution of Dask arrays: what is settled once, and the task for each chunk."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._abi_blur import core
from ._arrays import Array, Floats, Shape, readable
from ._deconvolve import Blur, Film, data_messages, pick, solve_frame
from ._frames import Frames, Place
from ._lazy import chunked_like, compute, delayed, overlap, shared, tell_in_task, thread_count
from ._report import Report, findings, median, numbers_of
from ._solver import Refusal, Solver
from ._tiles import Findings, Grid, Tiles

# Tiles are read side by side but examined in turn, so only so many are asked for at once.
_TILES_FOR_EACH_THREAD = 8


class Job:
    """All that a task needs beside its chunk. `stacks` are the image, the mask and the background,
    with the axes that count frames first."""

    def __init__(self, frames: Frames, blur: Blur, weights: list[float | None]) -> None:
        self.frames, self.blur, self.weights = frames, blur, weights
        self.used = [0.0] * frames.channels
        self.messages = list(frames.warnings)
        self.found: Report = {"overlap": [0] * len(frames.shape)}

    def weight_at(self, place: Place) -> float | None:
        return self.weights[self.frames.channel_of(place)]

    def check_plans(self, plan: Callable[[int, float | None], Solver]) -> None:
        """Plans for each PSF, so that its refusal or warning comes before any task."""
        for channel, members in enumerate(self.frames.by_channel()):
            for psf in sorted(set(map(self.frames.psf_of, members))):
                solver = plan(psf, self.weights[channel])
                self.messages += solver.warning().splitlines()
                self.used[channel] = core.mlbpgd_py_weight(solver.handle)

    def report(self) -> Report:
        used = self.used
        return (self.found | {"smoothing": median(used)}
                | ({"channel_smoothing": used} if len(used) > 1 else {}))


class WholeFrames(Job):
    """No frame is cut, so the bits are those of NumPy's."""

    def build(self, stacks: Sequence[Any]) -> Any:
        frames = self.frames
        self.check_plans(lambda psf, weight: self.blur.plan(psf, weight, None, None))
        self._origins = [(0, *itertools.accumulate(sizes))
                         for sizes in stacks[0].chunks[:len(frames.across)]]
        return _map(WholeFrames._solve, self, stacks, stacks[0].chunks)

    def _solve(self, block_id: Shape, block: Array, masks: Any, backgrounds: Any) -> Floats:
        film, results = Film(self.blur), np.empty(block.shape, self.blur.dtype)
        for own in np.ndindex(*block.shape[:len(self._origins)]):
            at = tuple(origins[i] + step for origins, i, step in zip(self._origins, block_id, own))
            solver = film.solver(self.frames.psf_of(at), self.weight_at(at), pick(masks, own),
                                 pick(backgrounds, own))
            try:
                outcome = solve_frame(solver, self.blur, block[own], results[own], None, None)
                tell_in_task(data_messages([outcome]))
            except Refusal as refusal:
                if len(self.frames.places()) == 1:
                    raise
                results[own] = readable(block[own], self.blur.dtype)
                tell_in_task([self.frames.left_as_measured(at, refusal)])
        return results


class CutFrames(Job):
    """Each tile is solved with what was found in the whole of its frame."""

    def build(self, stacks: Sequence[Any], grid: Grid) -> Any:
        leading = len(self.frames.across)
        chunks = (*((1,) * count for count in self.frames.counts), *grid.chunks)
        halos = dict(enumerate([0] * leading + grid.halos))
        edges = {axis: "periodic" if halo and grid.periodic else "none"
                 for axis, halo in halos.items()}
        stacks = [None if own is None else overlap(chunked_like(own, chunks), halos, edges)
                  for own in stacks]
        self._tiles = Tiles(self.blur, grid, stacks[2] is not None)
        self._findings: dict[Place, Findings] = {}
        blocks = [None if own is None else own.to_delayed() for own in stacks]
        self._examine(blocks)
        tile = tuple(sizes[0] for sizes in stacks[0].chunks[leading:])
        self.check_plans(lambda psf, weight: self._tiles.plan(psf, weight, tile))
        examined = [found.summary for found in self._findings.values()]
        self.found = numbers_of(examined) | {"overlap": grid.halos}
        self.messages += findings(examined, of_images=True)[1]
        return _map(CutFrames._solve, self, stacks, chunks)

    def _examine(self, blocks: Sequence[Any]) -> None:
        """Passes over every frame until its findings are known."""
        tiles, frames, indices = self._tiles, self.frames, self._tiles.grid.indices()
        states: dict[Place, Any] = {}
        for channel, members in enumerate(frames.by_channel()):
            first = {psf: tiles.begin_examination(psf, self.weights[channel])
                     for psf in set(map(frames.psf_of, members))}
            states |= {at: first[frames.psf_of(at)] for at in members}
        job, batch = shared(tiles), _TILES_FOR_EACH_THREAD * thread_count()
        refusals: dict[Place, str] = {}
        while states:
            visits = list(itertools.product(states, indices))
            for begin in range(0, len(visits), batch):
                chains: dict[Place, Any] = {}
                for at, index in visits[begin:begin + batch]:
                    arrays = [pick(own, at + index) for own in blocks]
                    state = chains.get(at, states[at])
                    chains[at] = delayed(Tiles.examine)(job, state, index, *arrays)
                states.update(zip(chains, compute(list(chains.values()))[0]))
            ended = {at: tiles.end_pass(state) for at, state in states.items()}
            states = {at: end for at, end in ended.items() if isinstance(end, bytes)}
            self._findings |= {at: end for at, end in ended.items() if isinstance(end, Findings)}
            refusals |= {at: end for at, end in ended.items() if isinstance(end, str)}
        if not self._findings:
            raise ValueError(refusals.popitem()[1])
        self.messages += [frames.left_as_measured(*refused) for refused in refusals.items()]

    def _solve(self, block_id: Shape, *arrays: Any) -> Floats:
        leading = len(self.frames.across)
        at, index = block_id[:leading], block_id[leading:]
        if at in self._findings:
            kept, summary = self._tiles.solve(
                self.frames.psf_of(at), self.weight_at(at), self._findings[at], index, *arrays)
            tell_in_task(findings([summary])[1])
        else:
            kept = self._tiles.as_measured(index, arrays[0])
        return kept.reshape((1,) * leading + kept.shape)


def deconvolve_chunk(block: Array, mask: Any, background: Any, job: Job, method: Any,
                     block_id: Shape) -> Any:
    """Dask names the tasks after this."""
    return method(job, block_id, block, mask, background)


def _map(method: Any, job: Job, stacks: Sequence[Any], chunks: Any) -> Any:
    return stacks[0].map_blocks(deconvolve_chunk, *stacks[1:], shared(job), method, chunks=chunks,
                                meta=np.empty((0,) * len(chunks), job.blur.dtype))


def build(frames: Frames, blur: Blur, weights: list[float | None], grid: Grid,
          stacks: Sequence[Any]) -> tuple[Any, Job]:
    """The lazy result, with the axes that count frames first."""
    if any(grid.halos):
        cut = CutFrames(frames, blur, weights)
        return cut.build(stacks, grid), cut
    chunks = (*stacks[0].chunks[:len(frames.across)], *grid.chunks)
    whole = WholeFrames(frames, blur, weights)
    return whole.build([chunked_like(own, chunks) for own in stacks]), whole
