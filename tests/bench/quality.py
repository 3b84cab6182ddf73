"""Default deconvolution against the best iterate of Richardson-Lucy, and preset paper's figures."""

import csv

import numpy as np
import scenes
import tifffile
from processes import SAMPLES
from scipy import ndimage
from tables import row, table

SHAPE = (384, 384)
SETTINGS = [(15, 1.5, 1000), (15, 1.5, 15), (27, 5, 1000), (27, 5, 15)]
MOST_ITERATIONS = 500
PHOTOGRAPHS = ["chelsea", "clock", "coffee", "grass", "gravel", "hubble_deep_field",
               "immunohistochemistry", "page", "retina", "rocket", "text"]
EIGHT_BIT = ["camera", "astronaut", "coffee"]
SHARPNESSES = [0, -2]


def best_richardson_lucy(counts, psf, truth):
    """With the exact model of the edge, and the truth in hand."""
    line = psf.sum(axis=0)
    # Both axes have one length, and the blur along either is a small matrix.
    matrix = ndimage.convolve1d(np.eye(len(counts)), line, axis=0).astype(np.float32)
    image = np.full_like(counts, counts.mean())
    best, best_at = -np.inf, 0
    for iteration in range(1, MOST_ITERATIONS + 1):
        image *= matrix @ (counts / (matrix @ image @ matrix + 1e-12)) @ matrix
        image = np.maximum(image, 1e-12)
        best, best_at = max((best, best_at), (scenes.psnr(image, truth), iteration))
        if iteration > 1.5 * best_at + 3:
            break
    return best


def photographs(bench):
    """The default, and a smoother result, against Richardson-Lucy's best iterate."""
    table("dB over the best iterate: default / `--sharpness -2`",
          *(f"σ {sigma}, λ {peak}" for _, sigma, peak in SETTINGS))
    gains, work = [], []
    for name in PHOTOGRAPHS:
        scene = scenes.photograph(name, SHAPE)
        for size, sigma, peak in SETTINGS:
            psf, truth = scenes.gaussian_psf(size, sigma), scene * peak
            counts = scenes.photon_counts(truth, psf, seed=len(gains))
            files = bench.save("image", counts), "--psf", bench.save("psf", psf)
            best = best_richardson_lucy(counts, psf, truth)
            gains.append([])
            work.append([])
            for sharpness in SHARPNESSES:
                command = bench.mlbpgd("deconvolve", *files, "--sharpness", sharpness)
                work[-1].append(bench.report(command)["work"])
                gains[-1].append(scenes.psnr(bench.result(), truth) - best)
        row(name, *(" / ".join(f"{gain:+.2f}" for gain in pair) for pair in gains[-len(SETTINGS):]))
    print()
    for sharpness, decibels, units in zip(SHARPNESSES, np.transpose(gains), np.transpose(work)):
        print(f"Sharpness {sharpness}: mean {decibels.mean():+.2f} dB, median "
              f"{np.median(decibels):+.2f}, least {decibels.min():+.2f}; work {units.mean():.1f}")


def usual_six():
    """The PSFs and noise variances of the usual tests on 8-bit photographs."""
    y, x = np.mgrid[-7:8, -7:8]
    binomial = np.outer(*[[1, 4, 6, 4, 1]] * 2)
    return [(1 / (1 + x * x + y * y), 2), (1 / (1 + x * x + y * y), 8), (np.ones((9, 9)), 0.3),
            (binomial, 49), (scenes.gaussian_psf(25, 1.6), 4), (scenes.gaussian_psf(25, 0.4), 64)]


def patches(bench):
    """`--prior patches` against the default."""
    def compare(label, trials):
        gains, seconds = [], []
        for data, psf, truth in trials:
            files = bench.save("image", data), "--psf", bench.save("psf", psf)
            for prior in "default", "patches":
                command = bench.mlbpgd("deconvolve", *files, "--prior", prior)
                seconds.append(bench.report(command)["seconds"])
                gains.append(scenes.psnr(bench.result(), truth) - scenes.psnr(data, truth))
        row(label, *(f"{np.mean(gains[prior::2]):+.2f}" for prior in (0, 1)),
            f"{sum(seconds[1::2]) / sum(seconds[::2]):.1f}")

    table("Mean dB over the input", "Default", "Patches", "Times the default's time")
    random = np.random.default_rng(5)
    compare("The usual six tests", [
        (scenes.blur(truth, psf / psf.sum()) + random.normal(0, variance**0.5, SHAPE), psf, truth)
        for truth in (255 * scenes.photograph(name, SHAPE) for name in EIGHT_BIT)
        for psf, variance in usual_six()])
    counted = [(peak * scenes.photograph(name, SHAPE), scenes.gaussian_psf(size, sigma))
               for name in PHOTOGRAPHS for size, sigma, peak in SETTINGS]
    compare("Photon noise", [(scenes.photon_counts(truth, psf, seed), psf, truth)
                             for seed, (truth, psf) in enumerate(counted)])


def paper_preset(bench):
    """The objective of preset paper against an independent program's."""
    folder = SAMPLES / "deconvolution" / "camera"
    if not folder.is_dir():
        print("skipped: MLBPGD_DATA names no sample data")
        return
    runs, errors = {}, []
    for line in csv.DictReader((folder / "paper_preset.csv").read_text().splitlines()):
        case, levels, scale = key = line["case"], line["levels"], line["step_scale"]
        if key not in runs:
            np.save(bench.folder / "b.npy", tifffile.imread(folder / f"{case}.tif") / 1000)
            psf = folder / f"psf_{case.split('_')[0]}.tif"
            runs[key] = bench.report(bench.mlbpgd(
                "deconvolve", bench.folder / "b.npy", "--psf", psf,
                "--preset", "paper", "--precision", "double", "--levels", levels,
                "--step-scale", scale, "--tolerance", 0))["objective"]
        errors.append(abs(runs[key][int(line["iteration"]) - 1] / float(line["objective"]) - 1))
    print(f"Preset paper: {len(errors)} values within {max(errors):.1e}")
