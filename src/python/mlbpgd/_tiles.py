"""What the tasks of a chunked deconvolution do. Nothing here knows Dask, and all can be pickled."""

import ctypes
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _abi, _abi_blur, _options
from ._abi_blur import core
from ._arrays import Array, Floats, Shape, describe, flags, readable
from ._deconvolve import Blur
from ._solver import Solver

_ALIGNMENT = 64


def _merged(sizes: Sequence[int], least: int) -> Shape:
    """Joins neighbouring chunks until none is shorter than `least`."""
    joined = [0]
    for size in sizes:
        if joined[-1] >= least:
            joined.append(0)
        joined[-1] += size
    if len(joined) > 1 and joined[-1] < least:
        joined[-2:] = [sum(joined[-2:])]
    return tuple(joined)


class Grid:
    """A frame's chunks, each of which becomes a tile with a halo from its neighbours."""

    def __init__(self, blur: Blur, chunks: Sequence[Sequence[int]], periodic: bool,
                 overlap: Any) -> None:
        rank, halos = len(blur.shape), _halos(blur)
        if overlap is not None:
            halos = list(_options.several_counts("overlap", overlap, 1, rank) * rank)[:rank]
        self.periodic = periodic
        self.chunks: list[Shape] = []
        self.halos: list[int] = []
        for axis, halo in enumerate(halos):
            sizes = _merged(chunks[axis], halo)
            # Cutting gains nothing if a tile is as long as the frame.
            longest = max(sizes) + halo * (2 if periodic or len(sizes) > 2 else 1)
            cut = longest < blur.shape[axis]
            self.chunks.append(sizes if cut else (blur.shape[axis],))
            self.halos.append(halo if cut else 0)
        self._origins = [(0, *itertools.accumulate(sizes)) for sizes in self.chunks]

    def indices(self) -> list[Shape]:
        return list(np.ndindex(*map(len, self.chunks)))

    def core(self, index: Shape) -> dict[str, Shape]:
        """The fields of a PyTile that say where its core lies."""
        insets = (halo * (self.periodic or i > 0) for halo, i in zip(self.halos, index))
        return {"origin": tuple(origins[i] for origins, i in zip(self._origins, index)),
                "shape": tuple(sizes[i] for sizes, i in zip(self.chunks, index)),
                "inset": tuple(insets)}


def _halos(blur: Blur) -> list[int]:
    """Enough for every channel's PSF."""
    each = [_abi.Extents() for _ in blur.psfs]
    for psf, halos in enumerate(each):
        _abi.check(core.mlbpgd_py_halos(blur.problem(psf), blur.options, halos))
    return [max(halos[axis] for halos in each) for axis in range(len(blur.shape))]


def _aligned(size: int) -> Array:
    room = np.zeros(size + _ALIGNMENT, np.uint8)
    return room[-room.ctypes.data % _ALIGNMENT:][:size]


def _thawed(state: bytes) -> Array:
    room = _aligned(len(state))
    room[:] = np.frombuffer(state, np.uint8)
    return room


@dataclass
class Findings:
    """Of a whole frame."""

    facts: _abi_blur.PyFacts
    summary: _abi.Summary


class Tiles:
    """A tile is given by its index in the grid, and its values, mask and background.

    They may have leading axes of length 1."""

    def __init__(self, blur: Blur, grid: Grid, has_background: bool) -> None:
        self.blur, self.grid, self._has_background = blur, grid, has_background

    def _problem(self, psf: int) -> _abi_blur.Deconvolution:
        """A plan asks only whether there is a background image; each tile brings its part."""
        problem = self.blur.problem(psf)
        if self._has_background:
            problem.background_image = problem.psf
            problem.background_image.shape = self.blur.shape
            problem.background_image.strides = 0, 0, 0
        return problem

    def _tile(self, index: Shape, values: Array, mask: Array | None,
              background: Array | None) -> tuple[_abi_blur.PyTile, object]:
        """And the arrays that it refers to."""
        frame, dtype = (0,) * (values.ndim - len(index)), self.blur.dtype
        arrays = (readable(values[frame], dtype), None if mask is None else flags(mask[frame]),
                  None if background is None else readable(background[frame], dtype))
        return _abi_blur.PyTile(*map(describe, arrays), **self.grid.core(index)), arrays

    def begin_examination(self, psf: int, weight: float | None) -> bytes:
        """A state that visits every tile of a frame in each of a few passes."""
        problem, options = self._problem(psf), self.blur.options_with(weight)
        size = ctypes.c_size_t()
        _abi.check(core.mlbpgd_py_begin_examination(problem, options, None, size))
        state = _aligned(size.value)
        _abi.check(core.mlbpgd_py_begin_examination(problem, options, state.ctypes.data, size))
        return state.tobytes()

    def examine(self, state: bytes, index: Shape, *arrays: Array) -> bytes:
        room = _thawed(state)
        tile, _kept = self._tile(index, *arrays)
        _abi.check(core.mlbpgd_py_examine_tile(room.ctypes.data, tile))
        return room.tobytes()

    def end_pass(self, state: bytes) -> bytes | Findings | str:
        """The state for another pass, or the findings, or why the frame is refused."""
        room, done = _thawed(state), ctypes.c_int()
        found = Findings(_abi_blur.PyFacts(), _abi.Summary())
        status = core.mlbpgd_py_end_pass(room.ctypes.data, _abi.TYPES[self.blur.dtype.name],
                                         done, found.facts, found.summary)
        if status.error:
            return str(status.message.decode(errors="replace"))
        return found if done.value else room.tobytes()

    def plan(self, psf: int, weight: float | None, shape: Shape) -> Solver:
        problem, options = self._problem(psf), self.blur.options_with(weight)
        return self.blur.solver(problem, lambda handle: core.mlbpgd_py_plan_tile(
            problem, options, _abi.Extents(*shape), handle))

    def solve(self, psf: int, weight: float | None, found: Findings, index: Shape,
              *arrays: Array) -> tuple[Floats, _abi.Summary]:
        """The tile's core."""
        solver = self.plan(psf, weight, arrays[0].shape[-len(index):])
        tile, _kept = self._tile(index, *arrays)
        kept, summary = np.empty(self.grid.core(index)["shape"], self.blur.dtype), _abi.Summary()
        status = core.mlbpgd_py_solve_tile(solver.handle, tile, found.facts, describe(kept),
                                           summary)
        solver.reraise()
        _abi.check(status)
        return kept, summary

    def as_measured(self, index: Shape, values: Array) -> Floats:
        place = self.grid.core(index)
        window = tuple(slice(at, at + size) for at, size in zip(place["inset"], place["shape"]))
        return np.array(values.reshape(values.shape[-len(index):])[window], self.blur.dtype)
