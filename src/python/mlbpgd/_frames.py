"""Which axes of an image count frames, and which of the PSFs each frame takes."""

from typing import Any

import numpy as np

from ._arrays import Array, Shape, broadcast, real

Place = tuple[int, ...]

_ADVICE = ("; axes= names the image's axes, as in 'ZYX' for a stack, 'TYX' for a film or 'YXS' for "
           "colours")


class Frames:
    """A frame's place is its index along the axes that count frames."""

    def __init__(self, shape: Shape, psf: Shape, axes: str | None) -> None:
        self.image_shape = shape
        self.warnings: list[str] = []
        self._shapes = f"the PSF's shape is {psf} and the image's {shape}"
        if 0 in shape or not shape:
            raise ValueError(f"the image is empty: its shape is {shape}")
        letters = self._guess(len(psf)) if axes is None else self._checked(axes)
        self.spatial = [axis for axis, letter in enumerate(letters) if letter not in "TCS"]
        self._channel_axis = letters.find("C")
        self._psf_axis = -1
        colours = max(self._channel_axis, -1 if "C" in letters else letters.find("S"))
        if len(psf) == len(self.spatial) + 1 and colours >= 0 and psf[0] > 1:
            if psf[0] != shape[colours]:
                raise ValueError(f"{self._shapes}: give one PSF for all channels, or one for each")
            self._psf_axis, psf = colours, psf[1:]
        if 0 in psf:
            raise ValueError(f"the PSF is empty: {self._shapes}")
        self._psf_shape = self._match_ranks(list(psf))
        self.across = [axis for axis in range(len(shape)) if axis not in self.spatial]
        self.shape = tuple(shape[axis] for axis in self.spatial)
        self.counts = tuple(shape[axis] for axis in self.across)
        self.channels = shape[self._channel_axis] if self._channel_axis >= 0 else 1

    def _guess(self, rank: int) -> str:
        shape = self.image_shape
        leading = max(len(shape) - rank, 0)
        if any(extent > 1 for extent in shape[:leading]):
            if shape[-1] <= 4 or rank == 0:
                raise ValueError(f"the PSF has the wrong rank: {self._shapes}{_ADVICE}")
            self.warnings.append(f"{self._shapes}, so the image is taken for a film{_ADVICE}")
        return ("T" * leading).ljust(len(shape), "Q")

    def _checked(self, axes: Any) -> str:
        letters = axes.upper() if isinstance(axes, str) else ""
        if (len(letters) != len(self.image_shape) or not set(letters) <= set("TCSZYX")
                or any(letters.count(letter) > 1 for letter in "CSZYX")):
            raise ValueError(f"axes is {axes!r}; it needs one of the letters TCSZYX for each axis "
                             f"of {self.image_shape}, and only T may be repeated")
        return letters

    def _match_ranks(self, psf: list[int]) -> Shape:
        """Drops axes of length 1 from the PSF or the frame, whichever has more."""
        while len(psf) > len(self.spatial) and 1 in psf:
            psf.remove(1)
        for axis in [axis for axis in self.spatial if self.image_shape[axis] == 1]:
            if len(self.spatial) > len(psf):
                self.spatial.remove(axis)
        if len(psf) != len(self.spatial):
            raise ValueError(f"the PSF has the wrong rank, {len(psf)} for {len(self.spatial)}: "
                             f"{self._shapes}{_ADVICE}")
        if not 1 <= len(psf) <= 3:
            raise ValueError(f"a frame has {len(psf)} axes, where 1 to 3 are supported: "
                             f"{self._shapes}{_ADVICE}")
        return tuple(psf)

    def psfs(self, psf: Array) -> list[Array]:
        """One, or one for each channel."""
        return list(psf.reshape(-1, *self._psf_shape))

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
