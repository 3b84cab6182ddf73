"""What a microscope or a telescope does to a scene. It shares no code with mlbpgd."""

from typing import Any, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Random = np.random.Generator


def filtered(image: Array, transfer: Array) -> Array:
    return np.fft.irfftn(np.fft.rfftn(image) * transfer, image.shape)


def smoothed(image: Array, sigmas: Sequence[float]) -> Array:
    """By a Gaussian, wrapping round the edges."""
    transfer = np.ones(())
    for axis, (length, sigma) in enumerate(zip(image.shape, sigmas)):
        frequency = (np.fft.rfftfreq if axis == image.ndim - 1 else np.fft.fftfreq)(length, 1)
        transfer = np.multiply.outer(transfer, np.exp(-2 * (np.pi * sigma * frequency) ** 2))
    return filtered(image, transfer)


def blurred(scene: Array, psf: Array) -> Array:
    """It wraps round the edges, so draw the scene with a margin and keep the middle."""
    kernel = np.zeros(scene.shape)
    kernel[tuple(map(slice, psf.shape))] = psf / psf.sum()
    kernel = np.roll(kernel, [-(length // 2) for length in psf.shape], range(psf.ndim))
    return np.asarray(filtered(scene, np.fft.rfftn(kernel)).clip(0))


def middle(image: Array, shape: Sequence[int]) -> Array:
    starts = [whole // 2 - part // 2 for whole, part in zip(image.shape, shape)]
    return image[tuple(slice(start, start + part) for start, part in zip(starts, shape))]


def binned(image: Array, cell: int) -> Array:
    """Sums over squares of that side."""
    return np.asarray(image.reshape(len(image) // cell, cell, -1, cell).sum(axis=(1, 3)))


def splat(shape: Sequence[int], points: Array, weights: Array) -> Array:
    """Shares each point's weight among the pixels around it. A point is a row of coordinates."""
    inside = np.all((points >= 0) & (points < np.array(shape) - 1), axis=1)
    points, weights = points[inside], weights[inside]
    image = np.zeros(shape)
    for corner in np.ndindex(*[2] * len(shape)):
        pixels = points.astype(int) + corner
        np.add.at(image, tuple(pixels.T), weights * np.prod(1 - abs(points - pixels), axis=1))
    return image


def microscope_psf(aperture: float, wavelength: float, immersion: float, pixel: float,
                   defocus: Sequence[float], side: int) -> Array:
    """One plane for each defocus, by scalar diffraction. Lengths are in nanometres."""
    frequency = np.fft.fftfreq(side, pixel)
    radial = np.hypot(frequency[:, None], frequency)
    pupil = np.clip((aperture / wavelength - radial) / frequency[1] + 0.5, 0, 1)
    axial = np.sqrt(np.clip((immersion / wavelength) ** 2 - radial ** 2, 0, None))
    waves = np.fft.ifft2(pupil * np.exp(2j * np.pi * np.multiply.outer(np.array(defocus), axial)))
    pixel_area = np.outer(np.sinc(frequency * pixel), np.sinc(frequency * pixel))
    planes = np.fft.ifft2(np.fft.fft2(abs(waves) ** 2) * pixel_area).real.clip(0)
    return np.asarray(np.fft.fftshift(planes, (1, 2)) / planes.sum())


def radii(side: int, stretch: float = 1) -> Array:
    offsets = np.arange(side) - side // 2
    return np.asarray(np.hypot(offsets[:, None], offsets / stretch))


def gaussian_psf(sigma: float, side: int) -> Array:
    return np.asarray(np.exp(-0.5 * (radii(side) / sigma) ** 2) / (2 * np.pi * sigma ** 2))


def seeing_psf(fwhm: float, side: int) -> Array:
    """A Moffat profile, stretched a little as by imperfect tracking."""
    return np.asarray((1 + 4 * (2 ** (1 / 3.5) - 1) * (radii(side, 1.1) / fwhm) ** 2) ** -3.5)


def exposed(photons: Array, random: Random, offset: float = 0, read_noise: float = 0) -> Array:
    """A 16-bit camera that counts one for each photon."""
    counts = random.poisson(photons) + random.normal(offset, read_noise, photons.shape)
    return np.asarray(counts.round().clip(0, 65535), np.uint16)
