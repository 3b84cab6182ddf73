"""A core of porous rock, made of spheres so that its line integrals are exact.

Lengths are in detector pixels, and attenuation is for each of those.
"""

from functools import cache

import numpy as np

from imaging import Array, binned

MATRIX = 0.006


@cache
def spheres(side: int) -> Array:
    """Rows of x, y, z, radius and added attenuation: the core, then its pores and grains."""
    random = np.random.default_rng(2)
    core = 0.43 * side
    placed = np.empty((0, 5))
    for radius in np.geomspace(0.05 * side, 1.8, 900):
        x, y = random.uniform(-core, core, 2)
        gaps = np.hypot(placed[:, 0] - x, placed[:, 1] - y) - placed[:, 3] - radius
        if np.hypot(x, y) + radius < core - 2 and np.all(gaps > 1):
            contrast = random.choice([-1, -1, -0.3, 0.3, 0.9])
            row = [x, y, random.uniform(-0.4, 0.4) * radius, radius, contrast * MATRIX]
            placed = np.vstack([placed, row])
    return np.vstack([[0, 0, 0, core, MATRIX], placed])


def discs(side: int, height: float) -> Array:
    """Rows of x, y, squared radius and added attenuation, where a slice cuts the spheres."""
    x, y, z, radius, attenuation = spheres(side).T
    return np.stack([x, y, np.clip(radius ** 2 - (z - height) ** 2, 0, None), attenuation], axis=1)


def rock_slice(side: int, height: float) -> Array:
    along = (np.arange(2 * side) + 0.5) / 2 - side / 2
    fine = np.zeros((2 * side, 2 * side))
    for x, y, squared, attenuation in discs(side, height):
        rows = (along + y) ** 2 < squared
        fine[rows] += attenuation * ((along[rows, None] + y) ** 2 + (along - x) ** 2 < squared)
    return binned(fine, 2) / 4


def rock_sinogram(side: int, height: float, degrees: Array, axis: float) -> Array:
    """Views by detectors. Each detector averages two rays."""
    along = (np.arange(2 * side) - 0.5) / 2 - axis
    angles = np.radians(degrees)[:, None]
    fine = np.zeros((len(degrees), 2 * side))
    for x, y, squared, attenuation in discs(side, height):
        off_centre = along - x * np.cos(angles) - y * np.sin(angles)
        fine += 2 * attenuation * np.sqrt(np.clip(squared - off_centre ** 2, 0, None))
    return np.asarray(fine.reshape(-1, side, 2).mean(axis=2))
