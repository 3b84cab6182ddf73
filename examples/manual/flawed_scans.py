"""Scans of the rock, each with a fault that `reconstruct` corrects on request."""

from pathlib import Path

import numpy as np

from imaging import Array
from rock import rock_sinogram

SIDE = 256
OPEN_BEAM = 20000
# x, y and radius.
PINS = [(-35, 40, 6), (30, -30, 6), (45, 35, 5)]


def through_pins(degrees: Array) -> Array:
    along, angles = np.arange(SIDE) - (SIDE - 1) / 2, np.radians(degrees)[:, None]
    aways = [(along - x * np.cos(angles) - y * np.sin(angles), radius) for x, y, radius in PINS]
    paths: Array = np.sum([2 * np.sqrt(np.maximum(radius ** 2 - away ** 2, 0))
                           for away, radius in aways], axis=0)
    return paths


def with_fringes(passed: Array, length: float) -> Array:
    squares = (2 * np.pi * np.fft.rfftfreq(SIDE, 1)) ** 2
    # The second factor is the detector's blur.
    return np.fft.irfft(np.fft.rfft(passed) * (1 + length ** 2 * squares) * np.exp(-squares / 3))


def write_flawed_scans(folder: Path) -> None:
    random = np.random.default_rng(6)
    degrees, along = np.arange(240) * 0.75, np.arange(SIDE)
    rays = rock_sinogram(SIDE, 0, degrees, (SIDE - 1) / 2)
    pins = through_pins(degrees)
    shifted = np.array([np.interp(along + random.normal(0, 1.5), along, view) for view in rays])
    for name, passed in {
            "shaky": np.exp(-shifted),
            "hardened": 0.3 * np.exp(-2.4 * rays) + 0.7 * np.exp(-0.4 * rays),
            "pins": np.exp(-rays) * (0.6 * np.exp(-0.5 * pins) + 0.4 * np.exp(-0.1 * pins)),
            "fringes": with_fringes(np.exp(-rays), 2)}.items():
        np.save(folder / f"{name}.npy", random.poisson(OPEN_BEAM * passed).astype(np.uint16))
