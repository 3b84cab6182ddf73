"""Sets the constants of plug-and-play and its patches: fit_patches.py BUILD_FOLDER [--show]

It seeks the most decibels on scenes made in code, under photon noise and even noise, in a few
minutes. Copy what it prints to SplittingConstants. With --show it only judges the present ones.
"""

import ctypes
import sys

import numpy as np
import prior_scenes
import scenes
from fit_prior import Library

# In the order of SplittingConstants.
NAMES = ["first", "first_power", "last", "last_power", "pull", "width_power", "start",
         "start_power", "threshold", "halved_noise"]


class Constants(ctypes.Structure):
    _fields_ = [(name, ctypes.c_double) for name in NAMES]


def trials():
    """The data, its PSF and the truth. Each scene takes every other setting."""
    random = np.random.default_rng(0)
    photons = [(scenes.gaussian_psf(13, 1.3), 2000), (scenes.gaussian_psf(13, 2), 20),
               (scenes.gaussian_psf(25, 4), 500), (scenes.gaussian_psf(25, 4), 10)]
    even = [(np.ones((7, 7)) / 49, 1), (scenes.moffat_psf(), 2), (scenes.gaussian_psf(7, 1.1), 5),
            (scenes.gaussian_psf(5, 0.5), 10)]
    leaves = prior_scenes.leaves
    pictures = [leaves(1, 2, 0.6, 0.08), leaves(2, 4, 0.5, 0.25), leaves(3, 40, 4, 0.015) + 0.4,
                prior_scenes.striped(5), leaves(4, 8, 0.5, 0.03), leaves(6, 12, 1.2, 0.08) + 0.3,
                prior_scenes.filaments(1), scenes.cells(prior_scenes.SHAPE, 12, 0.7, 0.25, 6)]
    for index, scene in enumerate(pictures):
        scene = scene / scene.max()
        for psf, peak in photons[index % 2], photons[3 - index % 2]:
            yield scenes.photon_counts(peak * scene, psf, seed=index), psf, peak * scene
        for psf, sigma in even[index % 2::2]:
            truth = 20 + 230 * scene
            yield scenes.blur(truth, psf) + random.normal(0, sigma, truth.shape), psf, truth


def decibels(library, cases, patches=True):
    return np.mean([scenes.psnr(library.restore(data, psf, patches), truth)
                    for data, psf, truth in cases])


def fit(library, constants, cases):
    """A compass search on the logarithms, from the present values."""
    best = decibels(library, cases)
    for factor in 1.4, 1.2, 1.2, 1.1, 1.05:
        for name in NAMES:
            for change in factor, 1 / factor:
                while True:
                    value = getattr(constants, name)
                    setattr(constants, name, float(f"{value * change:.3g}"))
                    if (reached := decibels(library, cases)) < best + 0.002:
                        setattr(constants, name, value)
                        break
                    best = reached


def main():
    library, cases = Library(sys.argv[1]), list(trials())
    library.module.trial_splitting.restype = ctypes.POINTER(Constants)
    constants = library.module.trial_splitting().contents
    if "--show" not in sys.argv:
        fit(library, constants, cases)
    print(f"{decibels(library, cases) - decibels(library, cases, False):+.2f} dB over the default")
    for name in NAMES:
        print(f"  {name} = {getattr(constants, name):.3g}")


if __name__ == "__main__":
    main()
