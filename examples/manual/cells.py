"""Adherent cells with three stains: microtubules, nuclei and mitochondria.

Positions are (z, y, x). A unit is the side of the field of view, whose middle is the origin.
"""

from dataclasses import dataclass
from typing import Sequence

import numpy as np

from imaging import Array, Random, smoothed, splat

STEP = 0.0012
NUCLEUS_RADII = (0.05, 0.088, 0.122)


@dataclass
class Cell:
    centre: complex  # x + iy
    radius: float
    turn: float

    def depth(self, places: Array) -> Array:
        """1 in the middle, and 0 on the outline."""
        angle = np.angle(places - self.centre) - self.turn
        lobes = 0.2 * np.cos(2 * angle) + 0.13 * np.cos(3 * angle + 1) + 0.06 * np.cos(5 * angle)
        return np.asarray(1 - abs(places - self.centre) / (self.radius * (1 + lobes)))

    def from_nucleus(self, places: Array) -> Array:
        """1 on the nucleus's outline."""
        local = (places - self.centre) * np.exp(-1j * self.turn)
        return np.asarray(np.hypot(local.imag / NUCLEUS_RADII[1], local.real / NUCLEUS_RADII[2]))

    def strands(self, starts: Array, headings: Array, steps: int, bending: float,
                random: Random) -> Array:
        """Points along curves that wander from the starts until they reach the outline."""
        curvature = smoothed(random.normal(0, bending, (len(starts), steps)), (0, 18))
        moves = STEP * np.exp(1j * (headings[:, None] + curvature.cumsum(axis=1)))
        places = starts[:, None] + moves.cumsum(axis=1)
        depth = self.depth(places)
        alive = np.minimum.accumulate(depth, axis=1) > random.uniform(0, 0.1, (len(starts), 1))
        level = random.uniform(-1, 1, (len(starts), 1))
        heights = 0.075 * level * depth
        alive &= np.hypot(self.from_nucleus(places), heights / NUCLEUS_RADII[0]) > 1
        return np.stack([heights[alive], places.imag[alive], places.real[alive]], axis=1)

    def microtubules(self, random: Random) -> Array:
        around = random.uniform(0, 2 * np.pi, 95)
        rim = 0.13 * np.cos(around) + 0.098j * np.sin(around)
        starts = self.centre + rim * np.exp(1j * self.turn) * random.uniform(1, 1.5, around.size)
        headings = around + self.turn + random.normal(0, 0.8, around.size)
        return self.strands(starts, headings, 420, 0.05, random)

    def mitochondria(self, random: Random) -> Array:
        around = random.uniform(0, 2 * np.pi, 75)
        starts = self.centre + random.uniform(0.3, 0.8, 75) * self.radius * np.exp(1j * around)
        headings = around + random.normal(0, 0.7, 75)
        return np.concatenate([self.strands(starts[k::3], headings[k::3], steps, 0.25, random)
                               for k, steps in enumerate((6, 22, 45))])


CELLS = (Cell(-0.1 - 0.08j, 0.39, -0.6), Cell(0.36 + 0.37j, 0.33, -0.9),
         Cell(-0.48 + 0.62j, 0.3, 0.3), Cell(0.68 - 0.42j, 0.27, 1.4))


def nuclei(axes: Sequence[Array], side: int, random: Random) -> Array:
    """Mottled chromatin within a brighter envelope."""
    places = 1j * axes[1][:, None] + axes[2]
    across = np.min([cell.from_nucleus(places) for cell in CELLS], axis=0)
    radius = np.hypot(across, axes[0][:, None, None] / NUCLEUS_RADII[0])
    grain = smoothed(random.normal(size=radius.shape), (1, side / 170, side / 170))
    chromatin = 0.3 + 0.7 * np.clip(grain / grain.std(), 0, 2) ** 2 / 4
    envelope = 0.3 * np.exp(-((radius - 0.96) / 0.04) ** 2)
    return np.asarray((chromatin + envelope) * np.clip((1 - radius) * side / 10, 0, 1))


def stained_cells(shape: Sequence[int], side: int, z_step: float, stains: int) -> list[Array]:
    """A volume for each stain. The field is `side` pixels wide; planes are z_step pixels apart."""
    random = np.random.default_rng(4)
    scale = np.array([side / z_step, side, side])

    def drawn(parts: list[Array], width: float) -> Array:
        points = np.concatenate(parts) * scale + np.array(shape) // 2
        flat = int(shape[0] == 1)
        volume = splat(shape[flat:], points[:, flat:], np.ones(len(points))).reshape(shape)
        return np.asarray(smoothed(volume, (width / z_step, width, width)).clip(0))

    volumes = [drawn([cell.microtubules(random) for cell in CELLS], 0.6)]
    if stains > 1:
        axes = [(np.arange(length) - length // 2) / unit for length, unit in zip(shape, scale)]
        volumes.append(nuclei(axes, side, random))
    if stains > 2:
        volumes.append(drawn([cell.mitochondria(random) for cell in CELLS], side / 260))
    return volumes
