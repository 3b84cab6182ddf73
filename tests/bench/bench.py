"""Times mlbpgd beside its peers: whole processes, to equal quality, in one run.

usage: bench.py BUILD_DIRECTORY [JOB...]
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import levels
import measured
import numpy as np
import quality
import scenes
from processes import HAS_ASTRA, SAMPLES, Bench
from skimage import data, io, transform
from tables import row, table

MEGAPIXEL = (1024, 1024)
PSFS = {
    "σ = 5": scenes.gaussian_psf(27, 5),
    "σ = 1.5": scenes.gaussian_psf(15, 1.5),
    "Moffat": scenes.moffat_psf(),
}
STACK = "3-D"


class Frame:
    """A blurred scene with about 1000 photons at its peak, saved for the programs."""

    def __init__(self, bench, psf_name, shape=MEGAPIXEL):
        self.bench = bench
        if psf_name == STACK:
            self.psf, shape = scenes.widefield_psf(), (64, 256, 256)
            scene = scenes.cells(shape, 25, rim=1, texture=0.4) + scenes.stars(shape, 500, 0, 1)
        else:
            self.psf, scene = PSFS[psf_name], scenes.photograph("camera", shape)
        self.truth = 1000 * scene / scene.max()
        self.counts = scenes.photon_counts(self.truth, self.psf)
        self.files = bench.save("image", self.counts), bench.save("psf", self.psf)

    def default(self, *flags, threads=1):
        image, psf = self.files
        return self.bench.mlbpgd("deconvolve", image, "--psf", psf, *flags, threads=threads)

    def unsmoothed(self, iterations, threads=1):
        flags = "--smoothing", 0, "--tolerance", 0, "--iterations", iterations
        return self.default(*flags, threads=threads)

    def trace(self, iterations, method):
        command = self.bench.richardson_lucy(*self.files, iterations, method)
        return [float(word) for word in self.bench.run([*command, "trace"]).split()]

    def iterations_to(self, divergence):
        return first_below(self.bench.report(self.unsmoothed(60))["objective"], divergence)


def first_below(values, target):
    return next(count for count, value in enumerate(values, 1) if value <= target)


def richardson_lucy(bench):
    """To the KL of 200 Richardson-Lucy iterations, 1024² and 64×256²."""
    table("PSF", "Work", "mlbpgd, s", "scikit-image, s", "Ratio",
          "Biggs–Andrews: work", "s", "Ratio")
    for name in [*PSFS, STACK]:
        frame = Frame(bench, name)
        divergence = frame.trace(200, "plain")[-1]
        command = frame.unsmoothed(frame.iterations_to(divergence))
        ours = bench.cost(command).seconds
        theirs = bench.cost(bench.scikit_image("richardson_lucy", *frame.files, 200), 1).seconds
        count = first_below(frame.trace(60, "accelerated"), divergence)
        faster = bench.cost(bench.richardson_lucy(*frame.files, count, "accelerated"), 3).seconds
        row(name, bench.report(command)["work"], ours, theirs, theirs / ours,
            count, faster, faster / ours)


def deconwolf(bench):
    """To the KL, away from the edges, that deconwolf reaches with the whole PSF."""
    if not shutil.which("dw"):
        print("skipped: dw is not on PATH")
        return
    table("PSF", "Its iterations", "mlbpgd, s", "MB", "deconwolf, s", "MB", "Ratio")
    for name in [*PSFS, STACK]:
        frame = Frame(bench, name)
        for label, flags in ("its own stop", []), (50, ["--iter", 50]):
            command = bench.deconwolf(*frame.files, "--offset", 0, "--float", "--xyfactor", 0,
                                      *flags)
            if not flags:
                bench.run(command)  # caches its plans
            theirs = bench.cost(command, 1)
            divergence = scenes.inner_divergence(frame.counts, bench.result(), frame.psf)
            for count in range(1, 100):
                bench.run(frame.unsmoothed(count, 2))
                if scenes.inner_divergence(frame.counts, bench.result(), frame.psf) <= divergence:
                    break
            ours = bench.cost(frame.unsmoothed(count), 5)
            row(name, label, ours.seconds, ours.megabytes, theirs.seconds, theirs.megabytes,
                theirs.seconds / ours.seconds)


def defaults(bench):
    """Defaults against scikit-image's 50 iterations."""
    table("PSF", "mlbpgd, s", "MB", "dB", "scikit-image, s", "MB", "dB", "Ratio")
    for name in [*PSFS, STACK]:
        frame = Frame(bench, name)
        inner = tuple(slice(n // 2, -(n // 2)) for n in frame.psf.shape)
        cells, seconds = [], []
        for command in frame.default(), bench.scikit_image("richardson_lucy", *frame.files, 50):
            cost = bench.cost(command)
            decibels = scenes.psnr(bench.result()[inner], frame.truth[inner])
            cells += [cost.seconds, round(cost.megabytes), decibels]
            seconds.append(cost.seconds)
        row(name, *cells, seconds[1] / seconds[0])


class Scan:
    """The walnut, 1023² from 200 views; without the sample data, a Shepp-Logan phantom."""

    def __init__(self, bench):
        self.bench = bench
        folder = SAMPLES / "tomography" / "walnut"
        if folder.is_dir():
            self.name, self.truth = "walnut", io.imread(folder / "truth.png")[..., 0] / 255
            sinogram = np.load(folder / "sinogram.npy")
        else:
            self.name = "phantom"
            self.truth = transform.resize(data.shepp_logan_phantom(), (1023, 1023))
            bench.run(self.project())
            sinogram = bench.result()
        self.sinogram = bench.save("sinogram", sinogram)
        for self.iterations in range(1, 20):
            bench.run(self.reconstruct())
            if self.decibels() >= 32:
                break

    def project(self):
        truth = self.bench.save("truth", self.truth)
        return self.bench.mlbpgd("project", truth, "--arc", 180, "--views", 200,
                                 "--detectors", 1023)

    def reconstruct(self, threads=1):
        return self.bench.mlbpgd("reconstruct", self.sinogram, "--arc", 180, "--bounds", "0,1",
                                 "--smoothing", 0, "--iterations", self.iterations, threads=threads)

    def decibels(self):
        return scenes.psnr(np.clip(self.bench.result(), 0, 1), self.truth)


def tomography(bench):
    """To 32 dB against scikit-image's iradon, and the projectors."""
    scan = Scan(bench)
    table("Job", "mlbpgd, s", "dB", "iradon, s", "dB", "Ratio")
    ours, our_decibels = bench.cost(scan.reconstruct()).seconds, scan.decibels()
    iradon = bench.scikit_image("iradon", scan.sinogram)
    theirs = bench.cost(iradon, 2).seconds
    row(scan.name, ours, our_decibels, theirs, scan.decibels(), theirs / ours)
    back = bench.mlbpgd("project", scan.sinogram, "--arc", 180, "--views", 200, "--adjoint",
                        "--size", 1023)
    pair = sum(min(bench.report(c)["seconds"] for _ in range(3)) for c in (scan.project(), back))
    call = float(bench.run(iradon))
    row("A and Aᵀ, the calls alone", pair, "", call, "", call / pair)


def beamline(bench):
    """A noisy phantom from 1500 views of 2048 detectors, and the walnut, with default options."""
    table("Job", "s", "MB", "Work", "dB")
    truth = transform.resize(data.shepp_logan_phantom(), (2048, 2048))
    bench.run(bench.mlbpgd("project", bench.save("truth", truth), "--arc", 180, "--views", 1500))
    rays = bench.result()
    rays += np.random.default_rng(0).normal(0, rays.max() / 100, rays.shape)
    large, scan = bench.save("large", rays), Scan(bench)
    for name, sinogram, image in ("2048²", large, truth), (scan.name, scan.sinogram, scan.truth):
        for method in "iterative", "fbp":
            command = bench.mlbpgd("reconstruct", sinogram, "--arc", 180, "--method", method)
            cost = bench.cost(command, 3)
            row(f"{name}, {method}", cost.seconds, round(cost.megabytes),
                bench.report(command)["work"], scenes.psnr(bench.result(), image))
    np.save(degrees := bench.folder / "degrees.npy", np.arange(200) * 180 / 200)
    for method in ("SIRT", "FBP") if HAS_ASTRA else ():
        cost = bench.cost(bench.astra(method, scan.sinogram, degrees), 3)
        row(f"{scan.name}, ASTRA's {method}", cost.seconds, round(cost.megabytes),
            100 if method == "SIRT" else 0.5, scenes.psnr(bench.result(), scan.truth))
    cost = bench.cost(bench.mlbpgd("project", large, "--arc", 180, "--adjoint"), 2)
    row("2048², Joseph's back projection alone", cost.seconds, round(cost.megabytes), 0.5, "")


def threads(bench):
    """Two threads against one."""
    table("Job", "One, s", "Two, s", "Ratio", "Same bits")

    def compare(name, command, runs):
        # In turns, so that a change in the machine's load falls on both alike.
        costs, images = [np.inf, np.inf], [None, None]
        for turn in range(2 * runs):
            which = turn % 2
            costs[which] = min(costs[which], bench.cost(command(threads=1 + which), 1).seconds)
            images[which] = bench.result()
        row(name, *costs, costs[0] / costs[1], "yes" if np.array_equal(*images) else "NO")

    for name in [*PSFS, STACK]:
        compare(f"{name}, defaults", Frame(bench, name).default, 2 if name == STACK else 5)
    compare("σ = 1.5, defaults, 2048×3000", Frame(bench, "σ = 1.5", (2048, 3000)).default, 2)
    frame = Frame(bench, "σ = 1.5")
    compare("σ = 1.5, 13 unsmoothed iterations", lambda threads: frame.unsmoothed(13, threads), 7)
    small = Frame(bench, "σ = 1.5", (256, 256))
    film = bench.save("film", np.stack([small.counts] * 100))
    compare("100 frames of 256², defaults", lambda threads: bench.mlbpgd(
        "deconvolve", film, "--axes", "TYX", "--psf", small.files[1], threads=threads), 2)
    scan = Scan(bench)
    compare(f"{scan.name} to 32 dB", scan.reconstruct, 5)
    stack = bench.save("stack", np.stack([io.imread(scan.sinogram)] * 12))
    compare(f"12 slices of the {scan.name}, defaults",
            lambda threads: bench.mlbpgd("reconstruct", stack, "--arc", 180, threads=threads), 2)


def size(bench):
    """Ten times the pixels, 3238² against 1024²."""
    table("Job", "s", "Ten times, s", "Ratio", "MB", "Ten times, MB", "Ratio")
    for name in "σ = 5", "Moffat":
        costs = []
        for shape in MEGAPIXEL, (3238, 3238):
            frame = Frame(bench, name, shape)
            costs.append([bench.cost(frame.unsmoothed(12), 3), bench.cost(frame.default(), 2)])
        for job, small, large in zip(["12 unsmoothed iterations", "defaults"], *costs):
            row(f"{name}, {job}", small.seconds, large.seconds, large.seconds / small.seconds,
                small.megabytes, large.megabytes, large.megabytes / small.megabytes)


def memory(bench):
    """Films of any length, and large frames with --memory 16M."""
    table("Job", "s", "MB")
    frame = Frame(bench, "σ = 1.5", (512, 512))
    for count, flags in (2, []), (200, []), (200, ["--memory", "16M"]):
        film = bench.save("film", np.stack([frame.counts] * count))
        cost = bench.cost(bench.mlbpgd("deconvolve", film, "--axes", "TYX", "--psf", frame.files[1],
                                       *flags, threads=2), 2)
        name = " ".join([f"{count} frames of 512², two threads", *flags])
        row(name, cost.seconds, cost.megabytes)
    cost = bench.cost(Frame(bench, "σ = 1.5", (8192, 8192)).default("--memory", "16M"), 1)
    row("8192² --memory 16M", cost.seconds, cost.megabytes)
    print()
    table("2048 × 3000", "Whole, s", "MB", "--memory 16M, s", "MB", "dB apart")
    for name in PSFS:
        frame = Frame(bench, name, (2048, 3000))
        whole, decibels = bench.cost(frame.default(), 2), scenes.psnr(bench.result(), frame.truth)
        tiled = bench.cost(frame.default("--memory", "16M"), 2)
        row(name, whole.seconds, round(whole.megabytes), tiled.seconds, tiled.megabytes,
            f"{abs(scenes.psnr(bench.result(), frame.truth) - decibels):.3f}")


def kernels(bench):
    """The hot kernels beside their limits."""
    print(bench.run([bench.build / "tests" / "bench" / "bench-kernels"]).decode(), end="")


def models(bench):
    """Fit against Deconvolution, and the helpers of users' own operators."""
    print(bench.run([bench.build / "tests" / "bench" / "bench-models"]).decode(), end="")


def design(bench):
    """D-optimal design against the multiplicative algorithm in NumPy."""
    script = Path(__file__).with_name("design_bench.py")
    print(bench.run([sys.executable, script, bench.build]).decode(), end="")


JOBS = {
    job.__name__: job
    for job in [measured.measured_images, measured.measured_scans, defaults, richardson_lucy,
                deconwolf, tomography, beamline, levels.levels, threads, size, memory, kernels,
                models, design, quality.photographs, quality.patches, quality.paper_preset]
}

if __name__ == "__main__":
    build, *names = sys.argv[1:]
    if unknown := set(names) - set(JOBS):
        sys.exit(f"no job is called {', '.join(unknown)}; there are {', '.join(JOBS)}")
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in names or JOBS:
            print(f"\n## {name}\n\n{JOBS[name].__doc__}\n")
            began = time.perf_counter()
            JOBS[name](Bench(build, folder))
            print(f"\n{name} took {time.perf_counter() - began:.0f} s.")
