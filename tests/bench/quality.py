"""Default deconvolution against the best iterate of Richardson-Lucy, and preset paper's figures."""

import csv

import numpy as np
import scenes
import tifffile
from processes import SAMPLES
from scipy import ndimage

SHAPE = (384, 384)
SETTINGS = [(15, 1.5, 1000), (15, 1.5, 15), (27, 5, 1000), (27, 5, 15)]
MOST_ITERATIONS = 500
UNSEEN = ["chelsea", "clock", "coffee", "grass", "gravel", "hubble_deep_field",
          "immunohistochemistry", "page", "retina", "rocket", "text"]


def truths():
    for name in ["camera", "moon", "astronaut", "coins", "brick"]:
        yield name, scenes.photograph(name, SHAPE)
    yield "point stars", scenes.stars(SHAPE, 300, 0.003, seed=1)
    yield "stars on a bright sky", scenes.stars(SHAPE, 400, 0.05, seed=2)
    yield "resolved stars", scenes.stars(SHAPE, 300, 0.01, width=1, seed=3)
    yield "Gaussian cells", scenes.cells(SHAPE, 50, seed=4)
    yield "cells with rims", scenes.cells(SHAPE, 40, rim=1.5, seed=5)
    yield "textured cells", scenes.cells(SHAPE, 40, rim=2, texture=0.25, seed=6)
    yield "cell", scenes.photograph("cell", SHAPE)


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


def gains_over_richardson_lucy(bench, named_scenes):
    print("| dB over the best iterate |", " | ".join(f"σ {s}, λ {n}" for _, s, n in SETTINGS), "|")
    print("|---|---|---|---|---|")
    gains, work = [], []
    for name, scene in named_scenes:
        for size, sigma, peak in SETTINGS:
            psf, truth = scenes.gaussian_psf(size, sigma), scene * peak
            counts = scenes.photon_counts(truth, psf, seed=len(gains))
            files = bench.save("image", counts), "--psf", bench.save("psf", psf)
            work.append(bench.report(bench.mlbpgd("deconvolve", *files))["work"])
            best = best_richardson_lucy(counts, psf, truth)
            gains.append(scenes.psnr(bench.result(), truth) - best)
        print(f"| {name} |", " | ".join(f"{gain:+.2f}" for gain in gains[-len(SETTINGS):]), "|")
    print(f"\nMean {np.mean(gains):+.3f} dB, least {min(gains):+.2f}; work {np.mean(work):.1f}")


def image_quality(bench):
    """Defaults against Richardson-Lucy's best iterate, on the scenes that set the constants."""
    gains_over_richardson_lucy(bench, truths())


def photographs(bench):
    """The same on photographs that set no constant."""
    gains_over_richardson_lucy(bench, ((name, scenes.photograph(name, SHAPE)) for name in UNSEEN))


def paper_preset(bench):
    """The objective of preset paper against an independent program's."""
    folder = SAMPLES / "deconvolution" / "camera"
    if not folder.is_dir():
        print("skipped: MLBPGD_DATA names no sample data")
        return
    runs, errors = {}, []
    for row in csv.DictReader((folder / "paper_preset.csv").read_text().splitlines()):
        case, levels, scale = key = row["case"], row["levels"], row["step_scale"]
        if key not in runs:
            np.save(bench.folder / "b.npy", tifffile.imread(folder / f"{case}.tif") / 1000)
            psf = folder / f"psf_{case.split('_')[0]}.tif"
            runs[key] = bench.report(bench.mlbpgd(
                "deconvolve", bench.folder / "b.npy", "--psf", psf,
                "--preset", "paper", "--precision", "double", "--levels", levels,
                "--step-scale", scale, "--tolerance", 0))["objective"]
        errors.append(abs(runs[key][int(row["iteration"]) - 1] / float(row["objective"]) - 1))
    print(f"Preset paper: {len(errors)} values within {max(errors):.1e}")
