"""inputs.py FIRMWARE FILE: writes what the sensor of `camera`, `tiles` or `scanner` would give."""
import sys

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.float64]


def blurred_scene(rows: int, columns: int) -> Image:
    """Discs and points on a slope of light, behind the lens of lens.hpp."""
    random = np.random.default_rng(1)
    y, x = np.mgrid[:rows + 10, :columns + 10]
    scene = 40 + 60 * x / columns
    for _ in range(rows * columns // 1000):
        row, column = random.integers(scene.shape)
        scene[np.hypot(y - row, x - column) < random.uniform(2, 12)] += random.uniform(50, 400)
        scene[tuple(random.integers(scene.shape))] += random.uniform(1000, 8000)
    y, x = np.mgrid[-5:6, -5:6]
    psf = (1 + (x * x + y * y) / 10) ** -4
    windows = np.lib.stride_tricks.sliding_window_view(scene, psf.shape)
    return np.asarray(np.einsum("ijkl,kl->ij", windows, psf / psf.sum()))


def sinogram() -> Image:
    """A rod with three inclusions."""
    angles = np.linspace(0, np.pi, 72, endpoint=False)[:, None]
    integrals = np.zeros((72, 64))
    for x, y, radius, density in (0, 0, 28, 2), (10, 6, 7, 2), (-13, 3, 5, -2), (1, -15, 3, 3):
        miss = np.arange(64) - 31.5 - x * np.cos(angles) - y * np.sin(angles)
        integrals += density / 50 * np.sqrt(np.maximum(radius**2 - miss**2, 0))
    return integrals


def measure(firmware: str, seeds: range) -> NDArray[np.float32]:
    """One exposure of the same object for each seed."""
    if firmware == "scanner":
        light = 5000.0 * np.exp(-sinogram())
    else:
        light = blurred_scene(*{"camera": (128, 128), "tiles": (480, 640)}[firmware])
    counts = np.array([np.random.default_rng(seed).poisson(light) for seed in seeds])
    return np.asarray(-np.log(counts / 5000) if firmware == "scanner" else counts, np.float32)


if __name__ == "__main__":
    measure(sys.argv[1], range(1 if sys.argv[1] == "tiles" else 3)).tofile(sys.argv[2])
