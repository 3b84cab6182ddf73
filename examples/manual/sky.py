"""A spiral galaxy and a star cluster among field stars, in photons."""

import numpy as np

from imaging import Array, Random, smoothed, splat


def galaxy(side: int, random: Random) -> Array:
    def seen(radius: Array, angle: Array) -> Array:
        face_on = radius * np.exp(1j * angle)
        tilted = (face_on.real + 0.68j * face_on.imag) * np.exp(0.5j) + 0.43 + 0.45j
        return np.asarray(side * np.stack([tilted.imag, tilted.real], axis=1))

    def part(radius: Array, angle: Array, photons: Array, width: float) -> Array:
        return smoothed(splat((side, side), seen(radius, angle), photons), (width, width))

    def arms(count: int, spread: float) -> tuple[Array, Array]:
        radius = 0.02 + random.gamma(2.5, 0.04, count)
        winding = 3.1 * np.log(radius) + np.pi * random.integers(2, size=count)
        return radius, winding + random.normal(0, spread, count)

    count = 60000
    anywhere = random.uniform(0, 2 * np.pi, count)
    even = np.ones(count)
    light = part(random.gamma(2, 0.05, count), anywhere, 35 * even, 3)
    light += part(random.gamma(2, 0.008, count), anywhere, 12 * even, 1)
    light += part(*arms(count, 0.25), 45 * even, 1)
    light += part(*arms(220, 0.16), random.lognormal(7.6, 0.6, 220), 0.9)
    return np.asarray(light.clip(0))


def stars(side: int, random: Random) -> Array:
    field = random.uniform(0, side, (130, 2))
    cluster = side * (np.array([0.71, 0.73]) + random.normal(0, 0.03, (45, 2)))
    photons = np.concatenate([np.exp(random.uniform(7, 11.5, 130)), random.lognormal(9, 0.7, 45)])
    return splat((side, side), np.concatenate([field, cluster]), photons)
