"""Sets the constants of plug-and-play and its patches: fit_patches.py BUILD_FOLDER [--show]

It seeks the most decibels under photon noise and even noise, in a few minutes. Its scenes are made
in code, or are photographs of scikit-image's that no benchmark uses. Copy what it prints to
SplittingConstants. With --show it only judges the present ones.
"""

import ctypes
import sys

import numpy as np
import prior_scenes
import scenes
from fit_prior import Library
from prior_scenes import SHAPE
from skimage import color, data

# In the order of SplittingConstants.
PLANE = ["first", "first_power", "last", "last_power", "pull", "width_power", "start",
         "start_power", "threshold", "halved_noise"]
STACK = ["stack_start"]
# These do much for a small change, so the search takes shorter steps in them.
STEEP = {"threshold", "halved_noise"}


class Constants(ctypes.Structure):
    _fields_ = [(name, ctypes.c_double) for name in PLANE + STACK]


def planes():
    """The data, its PSF and the truth. Each scene takes every other setting."""
    random = np.random.default_rng(0)
    photons = [(scenes.gaussian_psf(13, 1.3), 2000), (scenes.gaussian_psf(13, 2), 20),
               (scenes.gaussian_psf(25, 4), 500), (scenes.gaussian_psf(25, 4), 10)]
    even = [(np.ones((7, 7)) / 49, 1), (scenes.moffat_psf(), 2), (scenes.gaussian_psf(7, 1.1), 5),
            (scenes.gaussian_psf(5, 0.5), 10)]
    leaves = prior_scenes.leaves
    motorcycle = color.rgb2gray(data.stereo_motorcycle()[0])
    pictures = [leaves(2, 4, 0.5, 0.25), leaves(3, 40, 4, 0.015) + 0.4, prior_scenes.striped(5),
                scenes.cells(SHAPE, 12, 0.7, 0.25, 6),
                *(scenes.photograph(name, SHAPE) for name in ("coins", "brick", "moon")),
                motorcycle[100:292, 300:492], motorcycle[:192, :192], motorcycle[280:472, 480:672]]
    for index, scene in enumerate(pictures):
        scene = scene / scene.max()
        for psf, peak in photons[index % 2], photons[3 - index % 2]:
            yield scenes.photon_counts(peak * scene, psf, seed=index), psf, peak * scene
        for psf, sigma in even[index % 2::2]:
            truth = 20 + 230 * scene
            yield scenes.blur(truth, psf) + random.normal(0, sigma, truth.shape), psf, truth


def stacks():
    cells = scenes.cells((24, 64, 64), 5, 0.7, 0.25, 1)
    line = scenes.gaussian_psf(9, 1.2).sum(axis=0)
    spot = line[:, None, None] * line[:, None] * line
    for truth, psf in [(10 * cells, spot), (1000 * cells, spot),
                       (300 * prior_scenes.nucleus(1), spot),
                       (1000 * prior_scenes.nucleus(2), scenes.widefield_psf())]:
        yield scenes.photon_counts(truth, psf), psf, truth


def decibels(library, cases, patches=True):
    return np.mean([scenes.psnr(library.restore(image, psf, patches), truth)
                    for image, psf, truth in cases])


def fit(library, constants, names, cases):
    """An evolution strategy on the logarithms, from the present values."""
    def loss(logarithms):
        for name, value in zip(names, np.exp(logarithms)):
            setattr(constants, name, float(f"{value:.3g}"))
        return -decibels(library, cases)

    random = np.random.default_rng(0)
    centre = np.log([getattr(constants, name) for name in names])
    spread = np.diag([0.06 if name in STEEP else 0.2 for name in names]) ** 2
    shares = np.log(5.5 / np.arange(1, 6))
    shares /= shares.sum()
    for _ in range(6 + len(names)):
        steps = random.multivariate_normal(0 * centre, spread, len(shares))
        steps = np.vstack([steps, -steps])
        best = steps[np.argsort([loss(centre + step) for step in steps])[:len(shares)]]
        centre += shares @ best
        spread = 0.82 * spread + 0.16 * (best.T * shares) @ best
    loss(centre)


def main():
    library = Library(sys.argv[1])
    library.module.trial_splitting.restype = ctypes.POINTER(Constants)
    constants = library.module.trial_splitting().contents
    for names, cases in (PLANE, list(planes())), (STACK, list(stacks())):
        if "--show" not in sys.argv:
            fit(library, constants, names, cases)
        gain = decibels(library, cases) - decibels(library, cases, False)
        print(f"{gain:+.2f} dB over the default")
        for name in names:
            print(f"  {name} = {getattr(constants, name):.3g}")


if __name__ == "__main__":
    main()
