"""Scenes made in code, with blurs and sinograms that owe nothing to the library."""

import numpy as np


def blur(image, psf, mode="symmetric"):
    """Along the last axes, for a PSF of odd extents."""
    margins = [(0, 0)] * (image.ndim - psf.ndim) + [(side // 2,) * 2 for side in psf.shape]
    padded = np.pad(image, margins, mode)
    shape, axes = padded.shape[-psf.ndim:], range(-psf.ndim, 0)
    spectrum = np.fft.rfftn(padded, shape, axes) * np.fft.rfftn(psf / psf.sum(), shape, axes)
    full = np.fft.irfftn(spectrum, shape, axes)
    return np.maximum(full[(..., *(slice(side - 1, None) for side in psf.shape))], 0)


def bell(sigma, ndim=2):
    profile = np.exp(-0.5 * (np.arange(-int(4 * sigma), int(4 * sigma) + 1) / sigma) ** 2)
    psf = profile
    for _ in range(ndim - 1):
        psf = np.multiply.outer(psf, profile)
    return (psf / psf.sum()).astype(np.float32)


def cells(shape, seed=0, peak=300):
    """Patches and thin membranes."""
    random = np.random.default_rng(seed)
    patches, lines = (blur(random.normal(100, size=shape), bell(sigma, len(shape))) - 100
                      for sigma in (5, 3))
    return peak * (0.1 + 0.4 * (patches > 0.3 * patches.std())
                   + 0.5 * (abs(lines) < 0.1 * lines.std()))


def photographed(truth, psf, seed=0, mode="symmetric"):
    return np.random.default_rng(seed).poisson(blur(truth, psf, mode)).astype(np.float32)


def film(times=3, channels=2, shape=(48, 56), sigma=1.5):
    """TCYX, with frames and channels of unlike brightness."""
    return np.array([[photographed(cells(shape, 10 * t + c, 100 * (t + 1) * 5 ** c), bell(sigma), t)
                      for c in range(channels)] for t in range(times)])


def stars(shape, count, seed=0):
    random = np.random.default_rng(seed)
    sky = np.full(shape, 20.0)
    sky[tuple(random.integers(0, side, count) for side in shape)] += random.uniform(2e4, 9e4, count)
    return sky


def psnr(image, truth):
    return 10 * np.log10(truth.max() ** 2 / np.mean((image - truth) ** 2))


# x, y and the radius as shares of the detector's width, and the density.
DISCS = [(0, 0, 0.35, 0.02), (0.12, 0.08, 0.1, 0.03), (-0.15, -0.1, 0.06, -0.015)]


def disc_image(side):
    x = (np.arange(side) - (side - 1) / 2) / side
    return sum(density * ((x - a) ** 2 + (-x[:, None] - b) ** 2 < radius ** 2)
               for a, b, radius, density in DISCS)


def disc_sinogram(degrees, detectors, center=None):
    angles = np.radians(degrees)[:, None]
    s = (np.arange(detectors) - ((detectors - 1) / 2 if center is None else center)) / detectors
    return sum(2 * density * detectors * np.sqrt(np.maximum(
        radius ** 2 - (s - a * np.cos(angles) - b * np.sin(angles)) ** 2, 0))
        for a, b, radius, density in DISCS)


def raw_scan(degrees, centers, detectors=48):
    """Counts, flats and darks, as sinograms; each slice is denser than the last."""
    random = np.random.default_rng(1)
    beam = random.uniform(4000, 5000, (len(centers), 1, detectors))
    paths = np.array([(0.5 + i / 8) * disc_sinogram(degrees, detectors, center)
                      for i, center in enumerate(centers)])
    means = beam * np.exp(-paths), beam.repeat(6, 1), 0 * beam.repeat(4, 1)
    return [random.poisson(mean + 50).astype(np.uint16) for mean in means]


# Without the last two, a LocalCluster serves its status pages on every interface.
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None,
            "worker_dashboard_address": "127.0.0.1:0",
            "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
