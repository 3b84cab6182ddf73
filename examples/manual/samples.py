"""Makes the files that the README and the tutorials work on, and the truth behind each."""

import itertools
from pathlib import Path

import numpy as np

import files
from cells import stained_cells
from flawed_scans import write_flawed_scans
from imaging import (Array, binned, blurred, exposed, gaussian_psf, microscope_psf, middle,
                     seeing_psf, smoothed, splat)
from rock import rock_sinogram, rock_slice
from sky import galaxy, stars

CAMERA_OFFSET = 100
READ_NOISE = 1.5
SKY_LEVEL = 200
SCAN_SIDE = 256
SCAN_AXIS = 134.25
STACK_PIXEL, STACK_Z_STEP = 80, 200


def scaled(scene: Array, photons: float) -> Array:
    """So that its brightest parts have about that many."""
    return np.asarray(scene * photons / np.percentile(scene, 99.8))


def write_cells(folder: Path) -> None:
    """Three channels through an objective of NA 0.9, a little out of focus."""
    random = np.random.default_rng(1)
    side, drawn = 432, 512
    scenes = [scaled(stain[0], 450) + 3 for stain in stained_cells((1, drawn, drawn), side, 1, 3)]
    psfs = [middle(microscope_psf(0.9, wavelength, 1.333, 65, [350], 128)[0], (63, 63))
            for wavelength in (520, 460, 600)]
    light = np.array([middle(blurred(*pair), (side, side)) for pair in zip(scenes, psfs)])
    files.write_tiff(folder / "cells.tif", exposed(light, random, 0, READ_NOISE), "CYX")
    files.write_tiff(folder / "cells-psf.tif", np.array(psfs), "CYX")
    np.save(folder / "truth/cells.npy", [middle(scene, (side, side)) for scene in scenes])


def write_stack(folder: Path) -> None:
    """The nucleus and the microtubules, in a widefield microscope."""
    random = np.random.default_rng(2)
    shape, drawn = (24, 160, 160), (48, 216, 216)
    wavelengths = [460, 520]
    defocus = [STACK_Z_STEP * (plane - drawn[0] // 2) for plane in range(drawn[0])]
    psfs = [microscope_psf(1.3, wavelength, 1.515, STACK_PIXEL, defocus, drawn[1])
            for wavelength in wavelengths]
    stains = stained_cells(drawn, 210, STACK_Z_STEP / STACK_PIXEL, 2)[::-1]
    scenes = [scaled(np.roll(stain, (17, 21), (1, 2)), photons)
              for stain, photons in zip(stains, (2000, 6000))]
    light = np.array([middle(blurred(*pair), shape) for pair in zip(scenes, psfs)])
    files.write_ome_tiff(folder / "stack.ome.tif",
                         exposed(light, random, CAMERA_OFFSET, READ_NOISE), wavelengths,
                         aperture=1.3, immersion=1.515, pixel=STACK_PIXEL / 1000,
                         z_step=STACK_Z_STEP / 1000)
    np.save(folder / "truth/stack.npy", [middle(scene, shape) for scene in scenes])


def write_sky(folder: Path) -> None:
    random = np.random.default_rng(3)
    side, drawn = 320, 360
    fine = 3  # Stars lie anywhere within a pixel.
    scene = np.kron(galaxy(drawn, random), np.ones((fine, fine)) / fine ** 2)
    scene += stars(fine * drawn, random)
    light = middle(binned(blurred(scene, seeing_psf(4.5 * fine, 41 * fine)), fine), (side, side))
    image = exposed(light + SKY_LEVEL, random, 0, 5)
    image.flat[random.choice(image.size, 12, replace=False)] += 4000
    files.write_fits(folder / "sky.fits", image)
    np.save(folder / "truth/sky.npy", middle(binned(scene, fine), (side, side)))


def write_scan(folder: Path) -> None:
    """Raw counts, with an axis off the middle, detectors whose gain has drifted, and zingers."""
    random = np.random.default_rng(4)
    degrees = np.arange(180.0)
    heights = (-1, 0, 1)
    integrals = np.stack([rock_sinogram(SCAN_SIDE, z, degrees, SCAN_AXIS) for z in heights], 1)
    beam = 6000 * random.normal(1, 0.03, integrals.shape[1:])
    drift = random.normal(1, 0.015, beam.shape)
    counts = exposed(beam * drift * np.exp(-integrals), random, CAMERA_OFFSET, READ_NOISE)
    counts.flat[random.choice(counts.size, 15, replace=False)] += 2000
    flats, darks = (exposed(np.array([level] * 20), random, CAMERA_OFFSET, READ_NOISE)
                    for level in (beam, 0 * beam))
    files.write_data_exchange(folder / "scan.h5", counts, flats, darks, degrees)
    np.save(folder / "truth/scan.npy", [rock_slice(SCAN_SIDE, z) for z in heights])

    # The same scan as loose files.
    for name, frames in {"projections": counts, "flats": flats, "darks": darks}.items():
        files.write_tiff(folder / f"{name}.tif", frames, "ZYX")
    np.savetxt(folder / "angles.txt", degrees, "%g")
    np.savetxt(folder / "radians.txt", np.radians(degrees), "%.6f")

    # And with one detector that has lost some of its gain.
    bad = np.zeros((len(degrees), SCAN_SIDE), np.uint8)
    bad[:, 85] = 1
    worn = (counts * (1 - 0.15 * bad[:, None])).astype(np.uint16)
    files.write_data_exchange(folder / "worn.h5", worn, flats, darks, degrees)
    np.save(folder / "bad-rays.npy", bad)


def one_cell(photons: float) -> Array:
    """The middle cell, with a dimmer nucleus in the same channel."""
    tubes, nuclei = stained_cells((1, 400, 400), 420, 1, 2)
    scene = scaled(tubes[0], photons) + scaled(nuclei[0], 0.6 * photons) + 0.01 * photons
    return np.roll(scene, (42, 30), (0, 1))


def write_exposures(folder: Path) -> None:
    """A short exposure that is sharp and noisy, and a long one during which the stage drifted."""
    random = np.random.default_rng(5)
    side = 288
    scene = one_cell(600)
    time = np.linspace(-1, 1, 200)
    path = np.stack([15 + 6 * time + 3 * np.sin(3 * time), 15 + 9 * time ** 3 - 2 * time], axis=1)
    drift = smoothed(splat((31, 31), path, np.ones(len(path))), (0.8, 0.8)).clip(0)
    for name, light in {"short": 0.02 * scene, "long": blurred(scene, drift)}.items():
        counts = exposed(middle(light, (side, side)), random)
        np.save(folder / f"{name}.npy", counts.astype(np.float32))
    np.save(folder / "drift.npy", drift.astype(np.float32))
    np.save(folder / "truth/exposures.npy", middle(scene, (side, side)))


def write_faults(folder: Path) -> None:
    """One cell under a Gaussian blur of 2 pixels, as it is and with a camera's faults."""
    random = np.random.default_rng(6)
    side = 144
    scene = one_cell(2000)
    psf = gaussian_psf(2, 25)
    image = exposed(middle(blurred(scene, psf), (side, side)), random)
    files.write_tiff(folder / "cell.tif", image, "YX")
    files.write_tiff(folder / "shifted-psf.tif", np.roll(psf, (4, 4), (0, 1)), "YX")
    files.write_tiff(folder / "clipped.tif", image.clip(0, 800), "YX")
    image.flat[random.choice(image.size, 25, replace=False)] = random.integers(3000, 8000, 25)
    files.write_tiff(folder / "hot.tif", image, "YX")
    np.save(folder / "truth/cell.npy", middle(scene, (side, side)))


def write_factors(folder: Path) -> None:
    settings = itertools.product((60, 70, 80), (10, 20, 30), (1, 2, 3))
    rows = [",".join(map(str, setting)) + "\n" for setting in settings]
    (folder / "factors.csv").write_text("temperature,minutes,pressure\n" + "".join(rows))


def write_samples(folder: Path) -> None:
    (folder / "truth").mkdir(parents=True, exist_ok=True)
    for write in (write_cells, write_stack, write_sky, write_scan, write_exposures, write_faults,
                  write_factors, write_flawed_scans):
        write(folder)
