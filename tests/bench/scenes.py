"""Scenes, point spread functions and measures for the benchmarks."""

import numpy as np
from scipy import ndimage, signal, special
from skimage import color, data


def gaussian_psf(size, sigma):
    line = np.exp(-0.5 * ((np.arange(size) - size // 2) / sigma) ** 2)
    return np.outer(line, line) / line.sum() ** 2


def moffat_psf():
    """A telescope's seeing disc, which is not separable."""
    y, x = np.mgrid[-12:13, -12:13]
    psf = (1 + (x * x + y * y) / 9) ** -2.5
    return psf / psf.sum()


def widefield_psf():
    """A double cone of light, which is not separable."""
    z, y, x = np.mgrid[-15:16, -15:16, -15:16]
    variance = 1.5**2 * (1 + (z / 4) ** 2)
    psf = np.exp(-(x * x + y * y) / (2 * variance)) / variance * np.exp(-((z / 10) ** 2))
    return psf / psf.sum()


def blur(image, psf):
    """With mirrored edges, for a PSF of odd size."""
    padded = np.pad(image.astype(float), [(n // 2, n // 2) for n in psf.shape], "symmetric")
    return np.maximum(signal.fftconvolve(padded, psf, "valid"), 1e-12)


def photon_counts(truth, psf, seed=0):
    return np.random.default_rng(seed).poisson(blur(truth, psf)).astype(np.float32)


def inner_divergence(counts, image, psf):
    """KL(counts, psf * image) over the pixels that no model of the edge can affect."""
    inner = tuple(slice(n // 2, -(n // 2)) for n in psf.shape)
    return special.kl_div(counts[inner], blur(image, psf)[inner]).sum()


def psnr(image, truth):
    return 10 * np.log10(truth.max() ** 2 / np.mean((image.astype(float) - truth) ** 2))


def photograph(name, shape):
    """One of scikit-image's, cut or mirrored to the shape."""
    image = getattr(data, name)()
    image = color.rgb2gray(image) if image.ndim == 3 else image / 255
    image = np.pad(image, [(0, max(n - m, 0)) for n, m in zip(shape, image.shape)], "symmetric")
    top, left = ((m - n) // 2 for n, m in zip(shape, image.shape))
    return image[top:top + shape[0], left:left + shape[1]]


def stars(shape, count, sky, width=0.0, seed=0):
    random = np.random.default_rng(seed)
    image = np.zeros(shape)
    image[tuple(random.integers(0, n, count) for n in shape)] = 10 ** random.uniform(-1.5, 0, count)
    image = ndimage.gaussian_filter(image, width)
    return image / image.max() + sky


def cells(shape, count, rim=0.0, texture=0.0, seed=0):
    """Gaussian blobs, or with a rim, discs whose edge is that soft."""
    random = np.random.default_rng(seed)
    grid = np.ogrid[tuple(slice(n) for n in shape)]
    image = np.zeros(shape)
    for _ in range(count):
        radius = random.uniform(8, 24)
        distance = np.sqrt(sum((axis - random.uniform(0, n)) ** 2 for axis, n in zip(grid, shape)))
        if rim:
            body = special.expit((radius - distance) / rim)
        else:
            body = np.exp(-((distance / radius) ** 2))
        image += random.uniform(0.3, 1) * body
    grain = ndimage.gaussian_filter(random.normal(size=shape), 2.5)
    image *= np.exp(texture * grain / grain.std())
    return image / image.max() + 0.02
