"""Grids, light sheets and Gaussians that are measured: as the program's, and under Dask."""

import json
import os
import subprocess

import dask.array
import numpy as np
import pytest

import mlbpgd
import mlbpgd.dask
import samples

OPTICS = {"na": 1.1, "wavelength": 520, "immersion": 1.333, "voxel": (300, 100, 100)}
OPTICS_FLAGS = "--na 1.1 --wavelength 520 --immersion 1.333 --voxel 300,100,100"


@pytest.fixture(name="command")
def command_in_folder(tmp_path):
    def run(words, **arrays):
        for name, values in arrays.items():
            np.save(tmp_path / f"{name}.npy", values)
        subprocess.run([os.path.abspath(os.environ["MLBPGD_PROGRAM"]), *words.split(),
                        *"-o out.npy --report r.json -q".split()], cwd=tmp_path, check=True)
        return np.load(tmp_path / "out.npy"), json.loads((tmp_path / "r.json").read_text())
    return run


def bell(sigma, row=0.0, column=0.0, radius=10):
    y, x = np.mgrid[-radius:radius + 1, -radius:radius + 1]
    return np.exp(-((y - row) ** 2 + (x - column) ** 2) / (2 * sigma**2)) / (2 * np.pi * sigma**2)


def widening_stars():
    random, sky = np.random.default_rng(1), np.full((150, 240), 100.0)
    for y in range(15, 140, 30):
        for x in range(15, 230, 30):
            sky[y - 10:y + 11, x - 10:x + 11] += 1e5 * bell(1.2 + x / 240, *random.random(2) - 0.5)
    return random.poisson(sky).astype(np.float32)


def test_a_grid_is_measured_and_used_as_by_the_program(command):
    sky = widening_stars()
    with pytest.warns(mlbpgd.InputWarning, match="the PSF varies"):
        mlbpgd.psf.measure(sky)
    psfs = mlbpgd.psf.measure(sky, grid=(1, 3))
    assert np.array_equal(psfs, command("psf measure sky.npy --grid 1,3", sky=sky)[0])
    image = mlbpgd.deconvolve(sky, psfs, psf_grid=(1, 3))
    assert np.array_equal(image, command("deconvolve sky.npy --psf auto --psf-grid 1,3")[0])
    with mlbpgd.Deconvolver(sky.shape, psfs, psf_grid=(1, 3)) as stream:
        stream.set_psf(psfs)
        assert np.array_equal(stream.solve(sky), image)
    lazy = mlbpgd.dask.deconvolve(dask.array.from_array(sky, (75, 80)), psfs, psf_grid=(1, 3))
    assert np.linalg.norm(lazy.compute() - image) < 0.03 * np.linalg.norm(image - sky)
    with pytest.raises(ValueError, match="needs 4 PSFs"):
        mlbpgd.deconvolve(sky, psfs, psf_grid=(2, 2))


def test_each_channel_takes_its_own_grid(command):
    frame = samples.photographed(samples.cells((64, 80)), samples.bell(2))
    psfs = np.array([[bell(1.0), bell(1.3)], [bell(1.5), bell(1.9)]], np.float32)
    both = np.array([frame, frame])
    each = [mlbpgd.deconvolve(frame, psfs[:, channel], psf_grid=(2, 1)) for channel in range(2)]
    assert np.array_equal(mlbpgd.deconvolve(both, psfs, psf_grid=(2, 1), axes="CYX"), each)
    assert np.array_equal(each, command("deconvolve b.npy --axes CYX --psf p.npy --psf-grid 2,1",
                                        b=both, p=psfs)[0])


def test_computed_psfs_are_the_programs(command):
    assert np.array_equal(mlbpgd.psf.light_sheet(**OPTICS, sheet=2000, stack=(8, 20, 20)), command(
        f"psf light-sheet {OPTICS_FLAGS} --sheet 2000 --stack 8,20,20")[0])
    layers = mlbpgd.psf.widefield(**OPTICS, sample_index=1.45, stack=(9, 16, 16), grid=(3, 1, 1))
    assert layers.shape == (3, 17, 31, 31)
    assert np.array_equal(layers, command(
        f"psf widefield {OPTICS_FLAGS} --sample-index 1.45 --stack 9,16,16 --grid 3,1,1")[0])


def test_a_gaussian_is_measured_as_by_the_program(command):
    random, (y, x), scene = np.random.default_rng(2), np.mgrid[:200, :200], np.full((200, 200), 900)
    for radius in 50 / np.sqrt(np.arange(1, 200)):
        scene[np.hypot(y - random.uniform(0, 200), x - random.uniform(0, 200)) < radius] = \
            random.uniform(500, 5000)
    frame, report = samples.photographed(scene, bell(1.6)), {}
    psf = mlbpgd.psf.measure_gaussian(frame, report=report)
    image, told = command("deconvolve frame.npy --gaussian auto", frame=frame)
    assert report["psf_sigma"] == told["psf_sigma"] == pytest.approx([1.6, 1.6], rel=0.15)
    assert report["psf_sigma_error"] == told["psf_sigma_error"]
    assert np.array_equal(mlbpgd.deconvolve(frame, psf), image)
    with pytest.raises(ValueError, match="cannot tell"):
        mlbpgd.psf.measure_gaussian(np.random.default_rng(0).poisson(50, (128, 128)))
