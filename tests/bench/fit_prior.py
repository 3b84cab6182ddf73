"""Sets the constants of the default prior: fit_prior.py BUILD_FOLDER [--show]

It seeks the most decibels over Richardson-Lucy's best iterate among the constants whose result is
a measurement. That takes a few minutes. Copy what it prints to PriorConstants. With --show it
only judges the library's constants. Either way it says what each term is worth.
"""

import ctypes
import multiprocessing
import sys
from pathlib import Path

import numpy as np
import prior_scenes
import scenes
from prior_scenes import SHAPE
from quality import SETTINGS, best_richardson_lucy
from scipy import ndimage, signal

# In the order of PriorConstants, with the values that the search starts from.
COMPACT = {"stiffness": 0.2, "bending": 0.03, "quadratic": 0.015, "edge": 2.7, "crest": 1.5,
           "slope": 18, "relief_power": 0.36, "texture": 1.4, "textured_stiffness": 0.25,
           "tail": 0.045}
HAZY = {"haze_power": 0.3, "entropy": 0.1}
# These do much for a small change, so the search takes shorter steps in them.
STEEP = {"stiffness", "relief_power", "texture", "haze_power"}
# The value at which each term is gone.
WITHOUT = {"bending": 0, "quadratic": 0, "edge": 1e3, "crest": 1e6, "slope": 1e6,
           "textured_stiffness": 1, "tail": 1e6, "entropy": 0}
# A shortfall of a tenth in any demand outweighs all the decibels that the constants can gain.
DECIBELS_FOR_SHORTFALL = 10


class Constants(ctypes.Structure):
    _fields_ = [(name, ctypes.c_double) for name in {**COMPACT, **HAZY}]


class Library:
    def __init__(self, build):
        self.module = ctypes.CDLL(str(Path(build).resolve() / "tests/bench/bench-prior-trial.so"))
        self.module.trial_constants.restype = ctypes.POINTER(Constants)
        self.module.trial_restore.restype = ctypes.c_double
        self.constants = self.module.trial_constants().contents
        self.work = 0

    def restore(self, counts, psf, patches=False):
        arrays = [np.array(array, np.float32, order="C", ndmin=3) for array in (counts, psf)]
        self.work = self.module.trial_restore(*(
            part for array in arrays
            for part in (ctypes.c_void_p(array.ctypes.data), (ctypes.c_size_t * 3)(*array.shape))),
            ctypes.c_bool(patches))
        if self.work < 0:
            raise RuntimeError("the library refused a scene")
        return arrays[0].reshape(counts.shape)


def richardson_lucy(counts, psf, iterations):
    image = np.full(counts.shape, counts.mean())
    for _ in range(iterations):
        image *= scenes.blur(counts / scenes.blur(image, psf), psf)
    return image


def amplified(random, photons, shape):
    """An EMCCD's counts, in units of twice a photon: their variance is their mean."""
    return random.gamma(np.maximum(random.poisson(2 * photons, shape), 1e-9), 0.5)


def height_kept(library, counts, psf, variance, places):
    """Of spots that a matched filter finds at 6 sigma: what all but one in 100 keep."""
    points = np.zeros(counts.shape)
    points[places] = 6 * np.sqrt(variance[places] / (psf**2).sum())
    spots = signal.fftconvolve(points, psf, "same")
    change = library.restore(counts + spots, psf) - library.restore(counts, psf)
    return np.percentile(change[places] / spots[places], 1)


class CompactTrials:
    names = COMPACT

    def __init__(self):
        random = np.random.default_rng(7)
        self.pictures = []
        for scene in prior_scenes.pictures():
            for size, sigma, peak in SETTINGS:
                psf = scenes.gaussian_psf(size, sigma)
                counts = scenes.photon_counts(scene * peak, psf, len(self.pictures))
                self.pictures.append(
                    (counts, psf, scene * peak, best_richardson_lucy(counts, psf, scene * peak)))
        self.thin = []
        for truth in (*(photons * prior_scenes.filaments(5) for photons in (3, 10, 30)),
                      prior_scenes.rimmed_cells(5)):
            psf = scenes.gaussian_psf(19, 2)
            counts = scenes.photon_counts(truth, psf, 11)
            self.thin.append(
                (counts, psf, truth, scenes.psnr(richardson_lucy(counts, psf, 20), truth)))
        truth, psf = 3 * prior_scenes.rimmed_cells(6), scenes.gaussian_psf(19, 1.8)
        counts = scenes.photon_counts(truth, scenes.gaussian_psf(19, 2), 12)
        self.understated = counts, psf, truth, scenes.psnr(richardson_lucy(counts, psf, 30), truth)
        textured = scenes.blur(2000 * prior_scenes.leaves(4, 4, 2, 0.1), scenes.moffat_psf())
        wide = (384, 384)
        self.grounds = {
            "a texture": (random.poisson(textured), scenes.moffat_psf(), textured),
            "a sky": (random.poisson(200, wide), scenes.moffat_psf(), np.full(wide, 200)),
            "a glow": (random.poisson(20, wide), scenes.gaussian_psf(15, 1.5), np.full(wide, 20)),
            "an EMCCD": (amplified(random, 0.7, wide), scenes.gaussian_psf(9, 1),
                         np.full(wide, 0.7))}
        self.glows = {
            "an EMCCD's": amplified(random, 0.5, (660, 660)) + random.normal(5, 0.1, (660, 660)),
            "photon": random.poisson(12, (660, 660))}

    def gains(self, library, cases):
        return [scenes.psnr(library.restore(counts, psf), truth) - peer
                for counts, psf, truth, peer in cases]

    def decibels(self, library):
        return np.mean(self.gains(library, self.pictures))

    def demands(self, library):
        """Each as a share of what is asked: 1 or more meets it."""
        places = np.s_[10:-8:15, 10:-8:15]
        for name, ground in self.grounds.items():
            yield f"6 sigma spots on {name} keep 0.92 of their height", (
                height_kept(library, *ground, places) / 0.92)
        for name, glow in self.glows.items():
            image = library.restore(glow, scenes.gaussian_psf(13, 1.3))
            excess = image - ndimage.uniform_filter(image, 31)
            peaks = np.sort(excess[excess == ndimage.maximum_filter(excess, 5)])
            yield f"{name} noise has one peak in 50,000 pixels over 7 times its grain", (
                7 * 1.48 * np.median(abs(excess)) / peaks[-glow.size // 50000])
        yield "thin lines come within 0.15 dB of 20 Richardson-Lucy iterations", (
            10 ** ((min(self.gains(library, self.thin)) + 0.15) / 10))
        yield "bright membranes match 30 iterations with a PSF a tenth too narrow", (
            10 ** ((self.gains(library, [self.understated])[0] + 0.05) / 10))
        truth, psf = prior_scenes.plateaus(), scenes.gaussian_psf(15, 1.5)
        counts = scenes.photon_counts(truth, psf, 3)
        inside = (truth > 100) & (ndimage.minimum_filter(truth, 7) == truth)
        before, after = (np.linalg.norm((image / truth - 1)[inside])
                         for image in (counts, library.restore(counts, psf)))
        yield "plateaus keep 0.55 of their mottle at most", 0.55 * before / after
        stars = 200 + ndimage.shift(3e5 * (scenes.stars(SHAPE, 12, 0, seed=2)), 0.4, order=1)
        counts = scenes.photon_counts(stars, scenes.moffat_psf())
        image = library.restore(counts, scenes.moffat_psf())
        yield ("bright stars keep 0.99 of their flux",
               ((image - 200).sum() / (counts - 200).sum() / 0.99) ** 3)
        yield "bright stars settle in 60 units of work", min(60 / library.work, 1) ** 0.2


class HazyTrials:
    """The PSF is given without the aberration that the stack has, as a computed one is."""

    names = HAZY

    def __init__(self):
        self.psf = prior_scenes.widefield_psf(0)
        self.stacks = []
        for seed, photons in enumerate((300, 3000)):
            truth = photons * prior_scenes.nucleus(seed)
            ground = truth.min()
            mean = ground + signal.fftconvolve(truth - ground, prior_scenes.widefield_psf(2),
                                               "same")
            self.stacks.append((np.random.default_rng(seed).poisson(mean), truth, mean))

    def decibels(self, library):
        return np.mean([scenes.psnr(library.restore(counts, self.psf), truth)
                        for counts, truth, _ in self.stacks])

    def demands(self, library):
        counts, _, mean = self.stacks[-1]
        yield "6 sigma spots keep their height", height_kept(
            library, counts, self.psf, mean, np.s_[7:20:9, 6::13, 6::13])
        # A measured stack, with its larger faults, takes twice as long.
        yield "a stack settles in 25 units of work", min(25 / library.work, 1)


def cost(library, trials, values):
    for name, value in zip(trials.names, values):
        setattr(library.constants, name, value)
    shortfall = sum(max(1 - share, 0) for _, share in trials.demands(library))
    return DECIBELS_FOR_SHORTFALL * shortfall - trials.decibels(library)


def cost_in_worker(values):
    return cost(*cost_in_worker.task, values)


def fit(library, trials):
    """An evolution strategy on the logarithms, since the demands have corners that stall others."""
    random, count = np.random.default_rng(0), len(trials.names)
    centre = np.log(list(trials.names.values()))
    spread = np.diag([0.12 if name in STEEP else 0.3 for name in trials.names]) ** 2
    shares = np.log(6.5 / np.arange(1, 7))
    shares /= shares.sum()
    cost_in_worker.task = library, trials
    with multiprocessing.get_context("fork").Pool() as pool:
        for _ in range(3 * count):
            steps = random.multivariate_normal(np.zeros(count), spread, len(shares))
            steps = np.vstack([steps, -steps])
            best = steps[np.argsort(pool.map(cost_in_worker, np.exp(centre + steps)))[:len(shares)]]
            centre += shares @ best
            spread = 0.8 * spread + 0.12 * (best.T * shares) @ best
    cost(library, trials, [float(f"{value:.3g}") for value in np.exp(centre)])


def show(library, trials):
    def state():
        return trials.decibels(library), dict(trials.demands(library))

    decibels, demands = state()
    print(f"{decibels:+.2f} dB")
    for demand, share in demands.items():
        print(f"  {share:.2f} of: {demand}")
    for name in trials.names:
        value = getattr(library.constants, name)
        print(f"  {name} = {value:.3g}", end="")
        if name in WITHOUT:
            setattr(library.constants, name, WITHOUT[name])
            lesser, others = state()
            setattr(library.constants, name, value)
            demand = min(others, key=lambda key: min(others[key], 1) - min(demands[key], 1))
            print(f"; without it {lesser - decibels:+.2f} dB, "
                  f"and {others[demand]:.2f} of: {demand}", end="")
        print(flush=True)


def main():
    library = Library(sys.argv[1])
    for trials in CompactTrials(), HazyTrials():
        if "--show" not in sys.argv:
            fit(library, trials)
        show(library, trials)


if __name__ == "__main__":
    main()
