#!/usr/bin/python3
"""The figures of docs/psf.md for widths and grids: psf_bench.py BUILD [PART...]"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage, signal
from skimage import color, data, io

import scenes

PROGRAM = Path(sys.argv[1]).resolve() / "src/cli/mlbpgd"
# The estimate's constants were chosen on others.
PHOTOGRAPHS = ("rocket.jpg", "motorcycle_left.png", "ihc.png", "page.png", "horse.png", "logo.png",
               "hubble_deep_field.jpg", "retina.jpg")


def run(*arguments):
    """The result and the report, with the process's CPU seconds. Arrays are saved as files."""
    with tempfile.TemporaryDirectory() as folder:
        words = []
        for index, argument in enumerate(arguments):
            if isinstance(argument, np.ndarray):
                np.save(f"{folder}/{index}.npy", argument.astype("f4"))
                argument = f"{index}.npy"
            words.append(str(argument))
        before = sum(os.times()[2:4])
        subprocess.run([PROGRAM, *words, *"-o out.npy --report r.json -q --threads 1".split()],
                       cwd=folder, check=True, capture_output=True)
        report = json.loads(Path(folder, "r.json").read_text())
        return np.load(f"{folder}/out.npy"), report | {"cpu": sum(os.times()[2:4]) - before}


def photograph(name):
    image = io.imread(Path(data.data_dir, name))
    image = color.rgb2gray(image[..., :3]) if image.ndim == 3 else image / 255
    top, left = (max(side - 400, 0) // 2 for side in image.shape)
    return image[top:top + 400, left:left + 400] + 0.01


def gaussian(sigma):
    return scenes.gaussian_psf(2 * round(4 * sigma) + 1, sigma)


def widths():
    near, worse, count = 0, 0, 0
    for name in PHOTOGRAPHS:
        print(f"{name:22}", end="")
        for sigma, photons in (1.3, 3000), (2, 300), (2, 10000), (3.5, 1000):
            truth = photons * photograph(name)
            counts = scenes.photon_counts(truth, gaussian(sigma))
            try:
                image, report = run("deconvolve", counts, "--gaussian", "auto")
            except subprocess.CalledProcessError:
                image, report = counts, {"psf_sigma": [0, 0], "warnings": ["refused"]}
            ratios = np.array(report["psf_sigma"]) / sigma
            gain = scenes.psnr(image, truth) - scenes.psnr(counts, truth)
            near, worse, count = near + all(abs(ratios - 1) <= 0.15), worse + (gain < 0), count + 1
            print(f" | {ratios[0]:.2f} {ratios[1]:.2f} {gain:+5.1f} dB",
                  end="?" if report["warnings"] else " ")
        print()
    print(f"{near} of {count} within 15% on both axes; {worse} worse than the input")


def moffat(fwhm, rows, columns):
    core = fwhm**2 / 4 / (2 ** (1 / 3) - 1)
    return (1 + (rows**2 + columns**2) / core) ** -3 * 2 / np.pi / core


def widening_grid(cells, fwhm, radius):
    """Twice as wide in the corners as in the middle."""
    centres = (np.arange(cells) + 0.5) / cells * 2 - 1
    offsets = np.mgrid[-radius:radius + 1, -radius:radius + 1]
    return np.array([moffat(fwhm * (1 + (y * y + x * x) / 2), *offsets)
                     for y in centres for x in centres])


def compare(label, counts, truth, *choices):
    figures = (f"{name} {scenes.psnr(run('deconvolve', counts, *flags)[0], truth):.2f} dB"
               for name, *flags in choices)
    print(f"{label}: data {scenes.psnr(counts, truth):.2f} dB,", ", ".join(figures), flush=True)


def stars():
    side, offsets = 512, np.mgrid[-30:31, -30:31]
    for seed, (number, cells, fwhm) in enumerate([(100, 3, 3), (300, 3, 2.5), (300, 5, 3),
                                                  (800, 5, 2.5), (200, 4, 3.5)]):
        random = np.random.default_rng(seed)
        truth, mean = np.full((2, side + 60, side + 60), 200.0)
        for y, x in random.integers(0, side, (number, 2)):
            flux = 10 ** random.uniform(3.5, 5.3)
            truth[y + 30, x + 30] += flux
            away = (2 * y / side - 1) ** 2 + (2 * x / side - 1) ** 2
            mean[y:y + 61, x:x + 61] += flux * moffat(fwhm * (1 + away / 2), *offsets)
        grid = "--psf-grid", f"{cells},{cells}"
        compare(f"{number} stars, {cells} x {cells}", random.poisson(mean[30:-30, 30:-30]),
                truth[30:-30, 30:-30], ("one PSF", "--psf", "auto"),
                ("measured grid", "--psf", "auto", *grid),
                ("true grid", "--psf", widening_grid(cells, fwhm, 30), *grid))


def depth():
    """Each plane is blurred by the PSF of its own depth."""
    optics = (*"--na 1.3 --wavelength 520 --immersion 1.515 --voxel 500,100,100".split(),
              "--sample-index", 1.33, "--pinhole", 1)
    shape = "48,64,64"
    each = run("psf", "confocal", *optics, "--stack", shape, "--grid", "48,1,1",
               "--size", "95,63,63")[0]
    truth = 1e5 * ndimage.gaussian_filter(scenes.stars((48, 64, 64), 150, 0), 0.7) + 5
    mean = sum(signal.fftconvolve(truth[z][None], each[z, 47 - z:95 - z], "full", (1, 2))
               for z in range(48))
    margin = each.shape[-1] // 2
    counts = np.random.default_rng(0).poisson(mean[:, margin:-margin, margin:-margin].clip(0))
    compare("oil into a sample of 1.33", counts, truth,
            ("one PSF", "--psf", "auto", *optics, "--depth", 9000),
            ("computed grid", "--psf", "auto", *optics, "--psf-grid", "4,1,1"),
            ("true grid", "--psf", each[6::12], "--psf-grid", "4,1,1"))


def speed():
    psfs = widening_grid(5, 3, 12)
    truth = 1000 * scenes.photograph("camera", (1024, 1024))
    place = np.clip((np.arange(1024) + 0.5) / 1024 * 5 - 0.5, 0, 4)
    weights = [np.maximum(1 - abs(place - cell), 0) for cell in range(5)]
    mean = sum(scenes.blur(truth * np.outer(weights[cell // 5], weights[cell % 5]), psf / psf.sum())
               for cell, psf in enumerate(psfs))
    # The one PSF has the grid's mean width, and each restores the image that it has blurred.
    jobs = ((scenes.photon_counts(truth, psfs[2]), "--psf", psfs[2]),
            (np.random.default_rng(0).poisson(mean), "--psf", psfs, "--psf-grid", "5,5"))
    rounds = [[run("deconvolve", *job)[1] for job in jobs] for _ in range(5)]
    reports = [min(own, key=lambda report: report["cpu"]) for own in zip(*rounds)]
    for key in "cpu", "iterations", "workspace_bytes":
        one, grid = (report[key] for report in reports)
        print(f"{key}: one PSF {one:.3g}, 5 x 5 {grid:.3g}, {grid / one:.2f} times")


for part in widths, stars, depth, speed:
    if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
        part()
