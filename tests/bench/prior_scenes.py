"""The scenes, all made in code, on which fit_prior.py and fit_patches.py set constants."""

import numpy as np
import scenes
from scipy import fft, ndimage

SIDE = 192
SHAPE = (SIDE, SIDE)


def leaves(seed, least_radius, softness, grain):
    """Overlapping discs of all sizes under a 1/f grain, which have a photograph's statistics."""
    random = np.random.default_rng(seed)
    image = np.full(SHAPE, 0.5)
    y, x = np.ogrid[:SIDE, :SIDE]
    count = SIDE**2 // (5 * least_radius**2)
    for radius in least_radius / np.sqrt(random.uniform((least_radius / 70) ** 2, 1, count)):
        row, column = random.uniform(-10, SIDE + 10, 2)
        image[(y - row) ** 2 + (x - column) ** 2 < radius**2] = random.uniform(0.1, 0.9)
    texture = fft.idctn(random.normal(size=SHAPE) / (np.hypot(y, x) + 3))
    image = ndimage.gaussian_filter(image, softness) * np.exp(grain * texture / texture.std())
    return image / image.max()


def pictures():
    yield leaves(1, 2, 0.7, 0.08)
    yield leaves(2, 4, 0.5, 0.25)
    yield leaves(3, 12, 1.2, 0.08)
    yield scenes.stars(SHAPE, 75, 0.01, width=1, seed=3)
    yield scenes.cells(SHAPE, 12, rim=0.7, texture=0.25, seed=6)


def striped(seed):
    """Slabs and discs, half of them striped, as cloth and buildings are."""
    random = np.random.default_rng(seed)
    image = np.full(SHAPE, 0.5)
    y, x = np.mgrid[:SIDE, :SIDE]
    for index, size in enumerate(8 / np.sqrt(random.uniform(0.02, 1, 130))):
        row, column, angle, pitch = random.uniform((0, 0, 0, 0.3), (SIDE, SIDE, np.pi, 1.5))
        along = (y - row) * np.cos(angle) + (x - column) * np.sin(angle)
        across = (y - row) * np.sin(angle) - (x - column) * np.cos(angle)
        inside = (np.hypot if index % 3 else np.maximum)(abs(along), abs(across)) < size
        stripes = index % 2 / 4 * np.sin(pitch * along[inside])
        image[inside] = random.uniform(0.1, 0.8) * (1 + stripes)
    return ndimage.gaussian_filter(image, 0.5)


def filaments(seed):
    """Thin straight lines on a dim ground."""
    y, x = np.mgrid[:SIDE, :SIDE] - SIDE / 2
    lines = np.random.default_rng(seed).uniform((0, -75, 1), (np.pi, 75, 3), (24, 3))
    return 0.15 + sum(height * np.exp(-((y * np.cos(angle) + x * np.sin(angle) - away) ** 2))
                      for angle, away, height in lines)


def plateaus():
    """Even discs and bars on a dark ground."""
    y, x = np.mgrid[:SIDE, :SIDE]
    discs = (y < 96) & (np.hypot(y % 96 - 48, x % 96 - 48) < 28)
    bars = (abs(y - 140) < 30) & (abs(x - 96) < 80) & (x % 24 < 12)
    return 25 + 500 * discs + 1100 * bars


def rimmed_cells(seed):
    """Even discs, each inside a thin bright membrane."""
    y, x = np.mgrid[:SIDE, :SIDE]
    image = np.full(SHAPE, 4.0)
    for row, column, radius, level in np.random.default_rng(seed).uniform(
            (15, 15, 8, 30), (SIDE - 15, SIDE - 15, 18, 90), (12, 4)):
        beyond = np.hypot(y - row, x - column) - radius
        image += level * (beyond < 0) + 120 * np.exp(-beyond**2 / 2)
    return image


def widefield_psf(aberration):
    """By scalar diffraction, with this spherical aberration in radians at the pupil's rim."""
    radial = (fft.fftfreq(128, 0.12)[:, None] ** 2 + fft.fftfreq(128, 0.12) ** 2) / 2.6**2
    depths = 0.3 * np.arange(-23, 24)[:, None, None]
    phase = 2 * np.pi * depths * np.sqrt(np.maximum(3**2 - 2.6**2 * radial, 0))
    field = fft.ifft2((radial <= 1) * np.exp(1j * (phase + aberration * radial**2)))
    psf = fft.fftshift(abs(field) ** 2, (1, 2))[:, 25:104, 25:104]
    return psf / psf.sum()


def nucleus(seed):
    """A textured ellipsoid on an even glow."""
    z, y, x = np.mgrid[-12:12, -32:32, -32:32]
    grain = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=z.shape), (1, 1.5, 1.5))
    body = ndimage.gaussian_filter(1.0 * ((z / 7) ** 2 + (y / 22) ** 2 + (x / 15) ** 2 < 1), 0.7)
    return 0.03 + body * np.exp(0.3 * grain / grain.std())
