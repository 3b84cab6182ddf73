"""Which axes of an image count frames, and which of the PSFs each frame takes."""

import math
from ctypes import c_size_t
from typing import Any

import numpy as np

from . import _abi, _options
from ._arrays import Array, Shape, broadcast, real
from ._report import notes_of

Place = tuple[int, ...]


def by_cell(psf: Any, grid: Any) -> tuple[Array, Shape]:
    """The PSF with a first axis of cells, even if there is only one; and the grid's shape."""
    kernels = real("PSF", psf)
    if grid is None:
        return kernels[None], ()
    cells = _options.several_counts("psf_grid", grid, 1, 2, 3)
    if kernels.ndim < 2 or len(kernels) != math.prod(cells):
        raise ValueError(f"psf_grid needs {math.prod(cells)} PSFs along a first axis, but the "
                         f"PSF's shape is {kernels.shape}")
    return kernels, cells


def listed(kernels: Array) -> Array:
    """As the library takes a grid: one PSF after another along their own first axis."""
    return kernels.reshape(len(kernels) * math.prod(kernels.shape[1:2]), *kernels.shape[2:])


class Frames:
    """A frame's place is its index along the axes that count frames."""

    def __init__(self, shape: Shape, psf: Shape, axes: str | None) -> None:
        self.image_shape = shape
        if 0 in shape or not shape:
            raise ValueError(f"the image is empty: its shape is {shape}")
        if 0 in psf:
            raise ValueError(f"the PSF is empty: its shape is {psf}")
        letters = "" if axes is None else self._checked(axes)
        found, self.warnings = notes_of(_abi.core.mlbpgd_py_frame_axes(
            (c_size_t * len(shape))(*shape), len(shape), letters.encode() or None,
            (c_size_t * len(psf))(*psf), len(psf)))
        self.spatial: list[int] = found["frame"]
        self._psf_shape = [psf[axis] for axis in found["kernel"]]
        self._psf_axis: int = (found["channels"] or [-1])[0]
        self._channel_axis = letters.find("C")
        self.across = [axis for axis in range(len(shape)) if axis not in self.spatial]
        self.shape = tuple(shape[axis] for axis in self.spatial)
        self.counts = tuple(shape[axis] for axis in self.across)
        self.channels = shape[self._channel_axis] if self._channel_axis >= 0 else 1

    def _checked(self, axes: Any) -> str:
        letters = axes.upper() if isinstance(axes, str) else ""
        if (len(letters) != len(self.image_shape) or not set(letters) <= set("TCSZYX")
                or any(letters.count(letter) > 1 for letter in "CSZYX")):
            raise ValueError(f"axes is {axes!r}; it needs one of the letters TCSZYX for each axis "
                             f"of {self.image_shape}, and only T may be repeated")
        return letters

    def psfs(self, kernels: Array) -> list[Array]:
        """One, or one for each channel, from what `by_cell` gave."""
        channels = kernels.reshape(len(kernels), -1, *self._psf_shape).swapaxes(0, 1)
        return [listed(own) for own in channels]

    def psf_of(self, place: Place) -> int:
        return place[self.across.index(self._psf_axis)] if self._psf_axis >= 0 else 0

    def channel_of(self, place: Place) -> int:
        return place[self.across.index(self._channel_axis)] if self._channel_axis >= 0 else 0

    def places(self) -> list[Place]:
        return list(np.ndindex(*self.counts))

    def by_channel(self) -> list[list[Place]]:
        members: list[list[Place]] = [[] for _ in range(self.channels)]
        for place in self.places():
            members[self.channel_of(place)].append(place)
        return members

    def left_as_measured(self, place: Place, cause: object) -> str:
        frame = int(np.ravel_multi_index(place, self.counts))
        return notes_of(_abi.core.mlbpgd_py_left_as_measured(
            frame, int(np.prod(self.counts)), str(cause).encode()))[1][0]

    def gather(self, values: Any) -> Any:
        """A view of an array of the image's shape, in which a place picks a frame."""
        return values.transpose(self.across + self.spatial)

    def scatter(self, values: Any) -> Any:
        """Undoes `gather`."""
        return values.transpose(np.argsort(self.across + self.spatial).tolist())

    def companion(self, name: str, values: Any, lazy: bool = False) -> Any:
        """Gathers an array that has the shape of a frame, or that broadcasts to the image's."""
        if values is None:
            return None
        values = real(name, values, lazy)
        if values.shape == self.shape:
            return broadcast(name, values, self.counts + self.shape)
        return self.gather(broadcast(name, values, self.image_shape))
