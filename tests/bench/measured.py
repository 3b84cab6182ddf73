"""Each program's defaults on the sample data."""

import shutil
from dataclasses import dataclass

import h5py
import numpy as np
import scenes
import tifffile
from astropy.io import fits
from processes import HAS_ASTRA, SAMPLES
from scipy import ndimage
from skimage import io
from tables import row, table

IMAGES, SCANS = SAMPLES / "deconvolution", SAMPLES / "tomography"
GALAXY_SKY = 130.14


def read(path):
    reader = {".npy": np.load, ".fits": fits.getdata, ".png": io.imread}
    return reader.get(path.suffix, tifffile.imread)(path).astype(np.float32)


def correlation(image, truth):
    return f"{np.corrcoef(image.ravel(), truth.ravel())[0, 1]:.2f}"


def size(shape):
    return " × ".join(str(n) for n in shape)


@dataclass
class Image:
    name: str
    file: str
    psf: str = ""
    mask: str = ""
    truth: str = ""
    # What was subtracted from the counts. The peers need it back.
    sky: float = 0

    def path(self, file):
        return IMAGES / self.name / file

    def command(self, bench, *flags):
        psf = ["--psf", self.path(self.psf)] if self.psf else ["--gaussian", 1.5]
        mask = ["--mask", self.path(self.mask)] if self.mask else []
        return bench.mlbpgd("deconvolve", self.path(self.file), *psf, *mask, *flags)


def images():
    """Those that are there."""
    known = [
        Image("nucleus", "stack.tif", "psf.tif"),
        Image("microscope", "stack.tif", "psf.tif"),
        Image("hela", "cells.tif"),
        Image("galaxy", "ic3478rss_256.fits", "psf_moffat_51.fits",
              mask="ic3478rss_256_mask.fits", sky=GALAXY_SKY),
        Image("m51", "m51.tif", "psf.npy"),
        Image("lensless", "hand.npy", "psf.npy"),
        Image("bars", "stack.tif", "psf.tif", truth="truth.tif"),
    ]
    return [image for image in known if image.path(image.file).is_file()]


def within_reach(psf, shape):
    """Without the taps that join no two pixels of a frame, which would only slow a peer down."""
    cuts = (max(taps // 2 - (n - 1), 0) for taps, n in zip(psf.shape, shape))
    return psf[tuple(slice(cut, taps - cut) for cut, taps in zip(cuts, psf.shape))]


def measured_images(bench):
    """Each program's defaults on the sample images; `bars` is simulated, and has a truth."""
    if not images():
        print("skipped: MLBPGD_DATA names no sample data")
        return
    table("Image", "Size", "mlbpgd, s", "MB", "Work", "scikit-image, s", "MB", "deconwolf, s", "MB")
    notes = []
    for image in images():
        counts = np.maximum(read(image.path(image.file)) + image.sky, 0)
        psf = read(image.path(image.psf)).clip(0) if image.psf else scenes.gaussian_psf(13, 1.5)
        # A peer takes one channel at a time, as plain TIFFs.
        channels = counts.reshape(-1, *counts.shape[-psf.ndim:])
        files = [bench.save(f"channel{k}", channel) for k, channel in enumerate(channels)]
        near = within_reach(psf, channels.shape[1:])
        whole, near = bench.save("psf", psf), bench.save("near", near / near.sum())
        programs = {"mlbpgd": [image.command(bench)],
                    "scikit-image": [bench.scikit_image("richardson_lucy", file, near, 50)
                                     for file in files]}
        if shutil.which("dw"):
            bench.run(bench.deconwolf(files[0], whole, "--iter", 1))  # caches its plans
            programs["deconwolf"] = [bench.deconwolf(file, whole) for file in files]
        cells, scores = [], []
        for program, commands in programs.items():
            costs = [bench.cost(command, 3) for command in commands]
            cells += [sum(c.seconds for c in costs), round(max(c.megabytes for c in costs))]
            if image.truth:
                truth = read(image.path(image.truth))
                scores.append(f"{program} {correlation(bench.result(), truth)}")
        cells.insert(2, bench.report(image.command(bench))["work"])
        row(image.name, size(counts.shape), *cells, *[""] * (7 - len(cells)))
        if scores:
            notes.append(f"Correlation with the truth of {image.name}: {', '.join(scores)}.")
    for name, file in ("bead", "light_sheet_bead.tif"), ("microscope", "beads.tif"):
        if (path := IMAGES / name / file).is_file():
            cost = bench.cost(bench.mlbpgd("psf", "measure", path), 3)
            notes.append(f"A PSF from {name}/{file}: {cost.seconds:.2g} s, "
                         f"{cost.megabytes:.0f} MB.")
    print("", *notes, sep="\n")


def line_integrals(counts, flat, dark):
    """From views × slices × detectors to a stack of sinograms."""
    passed = (counts.astype(float) - dark) / np.maximum(flat - dark, 1)
    return -np.log(np.maximum(passed, 1e-3)).swapaxes(0, 1)


# Each scan gives the arguments of `reconstruct`, its sinograms, and their angles in degrees.
def tooth(bench, folder):
    with h5py.File(folder / "tooth.h5") as file:
        counts, flats, darks, angles = (
            file["exchange"][name][()] for name in ("data", "data_white", "data_dark", "theta"))
    return [folder / "tooth.h5"], line_integrals(counts, flats.mean(0), darks.mean(0)), angles


def savu(bench, folder):
    counts = np.stack([read(path) for path in sorted((folder / "tiffs").iterdir())])
    flat, dark = folder / "flat_00001.tiff", folder / "dark_00001.tiff"
    arguments = [folder / "tiffs", "--layout", "projections", "--arc", 2 * len(counts),
                 "--flat", flat, "--dark", dark]
    return arguments, line_integrals(counts, read(flat), read(dark)), 2.0 * np.arange(len(counts))


def neutron(bench, folder):
    counts, open_beam = read(folder / "counts.tif"), 47000
    angles = np.linspace(0, 360, len(counts))
    np.save(listed := bench.folder / "turn.npy", angles)
    arguments = [folder / "counts.tif", "--angles", listed, "--flat", open_beam]
    return arguments, line_integrals(counts[:, None], open_beam, 0), angles


def diad(bench, folder):
    with h5py.File(folder / "k11-18014.nxs") as file:
        frames, angles = (file["entry/imaging"][name][()] for name in ("data", "gts_theta_value"))
        key = file["entry/instrument/imaging/image_key"][()]
    rays = line_integrals(frames[key == 0], frames[key == 1].mean(0), frames[key == 2].mean(0))
    return [folder / "k11-18014.nxs"], rays, angles[key == 0]


def htc2022(bench, folder):
    """A fan, which iradon cannot take."""
    sinogram = folder / "htc2022_tb_sino.npy"
    arguments = [sinogram, "--angles", folder / "htc2022_tb_angles_rad.npy", "--radians",
                 "--fan", "410.66,143.08", "--detector-spacing", 0.2, "--pixel-size", 0.1483223173,
                 "--size", 512]
    return arguments, read(sinogram)[None], None


def measured_scans(bench):
    """Defaults with --center auto, and --method fbp, beside the peers on prepared sinograms."""
    scans = [scan for scan in (tooth, savu, neutron, diad, htc2022)
             if (SCANS / scan.__name__).is_dir()]
    if not scans:
        print("skipped: MLBPGD_DATA names no sample data")
        return
    table("Scan", "Slices × views × detectors", "mlbpgd, s", "MB", "Work", "fbp, s", "iradon, s",
          "MB", "ASTRA's FBP, s", "Its SIRT of one slice, s")
    for scan in scans:
        arguments, sinograms, angles = scan(bench, SCANS / scan.__name__)
        centring = [] if angles is None else ["--center", "auto"]
        command = bench.mlbpgd("reconstruct", *arguments, *centring)
        ours, report = bench.cost(command, 3), bench.report(command)
        filtered, peer = bench.cost([*command, "--method", "fbp"], 3), []
        if angles is not None:
            shift = sinograms.shape[2] // 2 - report["center"]
            centred = ndimage.shift(sinograms, (0, 0, shift), order=1, mode="nearest")
            np.save(listed := bench.folder / "degrees.npy", angles)
            rays = bench.save("rays", centred)
            cost = bench.cost(bench.scikit_image("iradon", rays, listed), 3)
            peer = [cost.seconds, round(cost.megabytes)]
        if peer and HAS_ASTRA:
            one = bench.save("one", centred[len(centred) // 2])
            peer += [bench.cost(bench.astra(method, file, listed), 3).seconds
                     for method, file in (("FBP", rays), ("SIRT", one))]
        row(scan.__name__, size(sinograms.shape), ours.seconds, round(ours.megabytes),
            report["work"], filtered.seconds, *peer, *[""] * (4 - len(peer)))
