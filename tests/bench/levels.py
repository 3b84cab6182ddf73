"""Where the coarse levels pay."""

import json

import measured
import numpy as np
import scenes
from skimage import data, transform
from tables import row, table

PSFS = {
    "σ = 1": scenes.gaussian_psf(9, 1),
    "σ = 1.5": scenes.gaussian_psf(15, 1.5),
    "σ = 3": scenes.gaussian_psf(21, 3),
    "σ = 8": scenes.gaussian_psf(49, 8),
    "Moffat": scenes.moffat_psf(),
    "Widefield, 3-D": scenes.widefield_psf(),
}
PHOTONS = [15, 1000, 10000]
LONG_RUN = 300


def truths(rank, side):
    """Cells first. No constant was set on these."""
    shape = (side, side) if rank == 2 else (24, side // 4, side // 4)
    yield scenes.cells(shape, side**2 // 3000 if rank == 2 else 6, rim=2, texture=0.25, seed=16)
    yield scenes.stars(shape, side**2 // 400, 0.02, width=0.7, seed=13)
    if rank == 2:
        yield scenes.photograph("coffee", shape)


def save_frame(bench, truth, psf):
    return bench.save("image", scenes.photon_counts(truth, psf)), bench.save("psf", psf)


def courses(bench, files, iterations=LONG_RUN):
    """Rows of work, processor seconds, objective and correction, for the solvers in levels.cpp."""
    printed = bench.run([bench.build / "tests" / "bench" / "bench-levels", *files, iterations])
    return {solver: np.array(rows) for solver, rows in json.loads(printed).items()}


def deconvolve(bench, files):
    return bench.mlbpgd("deconvolve", files[0], "--psf", files[1])


def whole_runs(bench):
    print("Whole runs at 384², or 24 × 96²: means over cells, stars and, in 2-D, a photograph.\n")
    table("PSF", "Photons", "Work: default", "2 levels", "1 level", "ms: default", "1 level",
          "dB over 1 level")
    shares = []
    for name, psf in PSFS.items():
        for photons in PHOTONS:
            runs = []
            for scene in truths(psf.ndim, 384):
                command = deconvolve(bench, save_frame(bench, photons * scene, psf))
                runs.append([])
                for flags in [], ["--levels", 2], ["--levels", 1]:
                    report = bench.report([*command, *flags])
                    runs[-1].append([report["work"], 1000 * report["seconds"],
                                     scenes.psnr(bench.result(), photons * scene)])
                shares.append(runs[-1][0][0] / runs[-1][2][0])
            work, time, decibels = np.mean(runs, axis=0).T
            row(name, photons, *(round(value) for value in (*work, time[0], time[2])),
                f"{decibels[0] - decibels[2]:+.1f}")
    print(f"\nThe default takes {min(shares):.0%} to {max(shares):.0%} of one level's work.")


def one_objective(bench):
    print("\nThe default's objective for cells at 256², or 24 × 64². An excess is over the least "
          f"value found in {LONG_RUN} iterations, or a third as many in 3-D.\n")
    table("PSF", "Photons", "Excess at the default's stop",
          "Work (processor ms) to an excess of 0.1%: default", "no corrections", "1 level")

    def cost(course, objective):
        reached = course[course[:, 2] <= objective]
        work, seconds = reached[0, :2] if len(reached) else course[-1, :2]
        return f"{'' if len(reached) else 'over '}{work:.0f} ({1000 * seconds:.0f})"

    for name, psf in PSFS.items():
        for photons in PHOTONS:
            files = save_frame(bench, photons * next(truths(psf.ndim, 256)), psf)
            stop = bench.report(deconvolve(bench, files))["final_objective"]
            found = courses(bench, files, LONG_RUN if psf.ndim == 2 else LONG_RUN // 3)
            least = min(course[-1, 2] for course in found.values())
            row(name, photons, f"{stop / least - 1:.2%}",
                *(cost(course, 1.001 * least) for course in found.values()))


def work_to_match(bench, command, iterations):
    """One level's work for so many iterations, and that of all levels to the same objective."""
    def run(count, *flags):
        return bench.report([*command, "--tolerance", 0, "--iterations", count, *flags])

    one, longer = run(iterations, "--levels", 1), run(2 * iterations)
    counts = np.flatnonzero(np.array(longer["objective"]) <= one["final_objective"])
    return one["work"], run(counts[0] + 1)["work"] if len(counts) else f"over {longer['work']:.0f}"


def other_objectives(bench):
    print("\nWork to one level's objective without the default prior, at 256².\n")
    table("Problem", "Iterations", "One level", "All levels")
    for name in "σ = 1.5", "σ = 3", "σ = 8":
        for photons in PHOTONS[:2]:
            files = save_frame(bench, photons * next(truths(2, 256)), PSFS[name])
            row(f"{name}, {photons} photons, unsmoothed", 30,
                *work_to_match(bench, [*deconvolve(bench, files), "--smoothing", 0], 30))
    phantom = bench.save("truth", transform.resize(data.shepp_logan_phantom(), (256, 256)))
    for views in 12, 45, 180:
        bench.run(bench.mlbpgd("project", phantom, "--arc", 180, "--views", views))
        rays, random = bench.result().clip(0), np.random.default_rng(0)
        noisy = bench.save("noisy", random.normal(rays, rays.max() / 100))
        counts = bench.save("counts", random.poisson(2 * rays))
        for file, *flags in ((noisy, "--method", "multilevel"), (noisy, "--smoothing", "0"),
                             (counts, "--loss", "poisson")):
            command = bench.mlbpgd("reconstruct", file, "--arc", 180, *flags)
            row(f"{views} views, `{' '.join(flags)}`", 10, *work_to_match(bench, command, 10))


def measured_runs(bench):
    if not measured.images():
        return
    print("\nWhole runs on the sample images.\n")
    table("Image", "Work: default", "1 level", "s: default", "1 level")
    for image in measured.images():
        reports = [bench.report(image.command(bench, *flags)) for flags in ([], ["--levels", 1])]
        row(image.name, *(report[key] for key in ("work", "seconds") for report in reports))


def levels(bench):
    """Default options against fewer levels."""
    for part in whole_runs, one_objective, other_objectives, measured_runs:
        part(bench)
