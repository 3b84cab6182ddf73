"""The package gives the program's bits, reports and warnings."""

import itertools

import numpy as np
import pytest

import mlbpgd
import samples
from conftest import assert_same_bits, lenient, needs_design

pytestmark = lenient

PSF = samples.bell(1.5)
FRAME = samples.photographed(samples.cells((72, 90)), PSF)
MASK = np.random.default_rng(0).random(FRAME.shape) < 0.02
DEGREES = np.arange(60) * 3.0


def assert_same_report(report, expected, *keys):
    for key in ("stop", "iterations", *keys):
        assert report[key] == expected[key], key
    assert report["final_objective"] == pytest.approx(expected["final_objective"], rel=1e-12)
    assert report["warnings"] == expected["warnings"]


@pytest.mark.parametrize("options", [
    {}, {"sharpness": 1}, {"smoothing": 0, "iterations": 7}, {"smoothing": 2.5, "levels": 1},
    {"preset": "paper", "iterations": 5}, {"boundary": "periodic"}, {"boundary": "open"},
    {"background": 12.5}, {"background": FRAME * 0 + np.arange(90, dtype="f4") / 9}, {"mask": MASK},
    {"start": FRAME + 1}, {"start": 50}, {"precision": "double"}, {"memory": "0.3M"},
    {"repair": "none", "tolerance": 1e-5, "threads": 2}], ids=lambda options: ",".join(options))
def test_a_frame(program, options):
    expected, told = program("deconvolve", FRAME, psf=PSF, **options)
    report = {}
    assert_same_bits(mlbpgd.deconvolve(FRAME, PSF, report=report, **options), expected)
    assert_same_report(report, told, "smoothing")


def test_a_stack_and_a_line(program):
    for shape in (12, 30, 34), (300,):
        psf = samples.bell(1, len(shape))
        image = samples.photographed(samples.cells(shape), psf)
        assert_same_bits(mlbpgd.deconvolve(image, psf), program("deconvolve", image, psf=psf)[0])


def test_faults(program):
    faulty = FRAME.copy()
    faulty[10, 10], faulty[30, 40], faulty[50, 20] = 1e5, np.nan, -3
    expected, told = program("deconvolve", faulty, psf=PSF)
    report = {}
    assert_same_bits(mlbpgd.deconvolve(faulty, PSF, report=report), expected)
    assert_same_report(report, told, "hot_pixels", "non_finite", "negative", "noise_gain",
                       "objective")


@pytest.mark.parametrize("options", [
    {}, {"smoothing": [0.5, 3]}, {"psf": np.stack([PSF, PSF ** 1.3])}, {"mask": MASK[:48, :56]},
    {"mask": np.random.default_rng(1).random((4, 2, 48, 56)) < 0.02}], ids=lambda o: ",".join(o))
def test_a_film_of_channels(program, options):
    film, options = samples.film(4), {"psf": PSF, "axes": "TCYX"} | options
    film[2, 1] = np.nan
    expected, told = program("deconvolve", film, **options)
    report = {}
    restored = mlbpgd.deconvolve(film, report=report, **options)
    np.testing.assert_array_equal(restored, expected)
    assert np.isnan(restored).sum() == 48 * 56
    assert_same_report(report, told, "channel_smoothing", "noise_gain")


def test_a_last_axis_of_three_is_colour(program):
    image, report = np.moveaxis(samples.film(3, 1, (24, 30))[:, 0], 0, -1).copy(), {}
    expected, told = program("deconvolve", image, psf=PSF)
    assert_same_bits(mlbpgd.deconvolve(image, PSF, report=report), expected)
    assert report["warnings"] == told["warnings"] != []


def test_a_long_film_and_colours(program):
    film = samples.film(17, 1, (24, 30))[:, 0]
    for image, axes in (film, "TYX"), (np.moveaxis(film[:3], 0, -1), "YXS"):
        expected, _ = program("deconvolve", image, psf=PSF, axes=axes)
        assert_same_bits(mlbpgd.deconvolve(image, PSF, axes=axes), expected)


def test_gaussians(program):
    for sigma in 1.3, (0.8, 2.1):
        expected, _ = program("deconvolve", FRAME, gaussian=sigma)
        assert_same_bits(mlbpgd.deconvolve(FRAME, mlbpgd.psf.gaussian(sigma)), expected)


@pytest.mark.parametrize("kind, optics", [
    ("widefield", {"voxel": (60, 60)}),
    ("widefield", {"voxel": (250, 90, 90), "size": (7, 15, 16), "sample_index": 1.4, "depth": 900}),
    ("confocal", {"voxel": (40, 40), "excitation": 488, "pinhole": 0.7})])
def test_computed_psfs(program, kind, optics):
    optics = {"na": 1.3, "wavelength": 520, "immersion": 1.515} | optics
    expected, told = program("psf", kind, **optics)
    report = {}
    assert_same_bits(getattr(mlbpgd.psf, kind)(report=report, **optics), expected)
    assert report["psf_fwhm"] == told["psf_fwhm"]
    assert len(report["warnings"]) == len(told["warnings"])


@pytest.mark.parametrize("options", [{}, {"size": (11, 12)}, {"mask": np.eye(200, dtype=bool)}])
def test_measured_psfs(program, options):
    sky = samples.photographed(samples.stars((200, 200), 25), PSF)
    expected, told = program("psf", "measure", sky, **options)
    report = {}
    assert_same_bits(mlbpgd.psf.measure(sky, report=report, **options), expected)
    assert report["psf_points"] == told["psf_points"]


@pytest.mark.parametrize("options", [
    {"angles": DEGREES}, {"arc": 180}, {"angles": np.radians(DEGREES), "radians": True},
    {"arc": 180, "method": "fbp", "size": (40, 52)}, {"arc": 180, "center": "auto"},
    {"arc": 180, "center": 23.2, "bounds": (0, 0.04), "loss": "squares", "precision": "double"},
    {"arc": 180, "loss": "poisson", "subsets": 3, "iterations": 4, "mask": MASK[:60, :48]},
    {"arc": 360, "fan": (200, 50), "detector_spacing": 1.2, "pixel_size": 0.9}],
    ids=lambda options: ",".join(options))
def test_a_sinogram(program, options):
    sinogram = np.random.default_rng(0).poisson(500 * samples.disc_sinogram(DEGREES, 48)) / 500
    sinogram = sinogram.astype(np.float32)
    expected, told = program("reconstruct", sinogram, **options)
    report = {}
    assert_same_bits(mlbpgd.reconstruct(sinogram, report=report, **options), expected)
    assert_same_report(report, told, "center")


@pytest.mark.parametrize("case", ["frames", "projections", "pictures", "values", "leaning", "mask"])
def test_a_raw_stack(program, case):
    leans = case == "leaning"
    counts, flat, dark = samples.raw_scan(DEGREES, np.linspace(22, 26 if leans else 22, 11))
    options = {"angles": DEGREES, "center": "auto", "flat": flat, "dark": dark}
    if case == "projections":
        counts = counts.swapaxes(0, 1)
        options |= {"flat": flat.swapaxes(0, 1), "dark": dark.swapaxes(0, 1)}
    options |= {"pictures": {"flat": flat[:, 0], "dark": dark[0, 0], "smoothing": 0.01},
                "values": {"flat": 4500, "dark": 50},
                "mask": {"mask": np.random.default_rng(2).random(counts.shape) < 0.1}}.get(case, {})
    expected, told = program("reconstruct", counts, **options)
    report = {}
    assert_same_bits(mlbpgd.reconstruct(counts, report=report, **options), expected)
    assert_same_report(report, told, "center", "smoothing", *["center_range"] * leans)
    assert report["center"] == pytest.approx(24 if leans else 22, abs=0.5)


def test_projections(program):
    image = samples.disc_image(40).astype(np.float32)
    for given, options in [
            (image, {"angles": DEGREES}),
            (np.stack([image, image.T]), {"arc": 360, "views": 50, "fan": (100, 30), "center": 25}),
            (image, {"arc": 180, "adjoint": True, "size": 31})]:
        assert_same_bits(mlbpgd.project(given, **options), program("project", given, **options)[0])


@needs_design
@pytest.mark.parametrize("options", [
    {}, {"model": "quadratic"}, {"model": "interactions", "runs": 9},
    {"model": "linear", "runs": 7, "keep": np.array([[0.5, 0, 0], [0, 0.5, 1]])}])
def test_a_design(program, options):
    factors = np.array(list(itertools.product([-1.0, 0, 2], repeat=3)))
    expected, told = program("design", factors, **options)
    report = {}
    found = mlbpgd.design(factors, report=report, **options)
    assert_same_bits(found, expected if "runs" in options else expected.ravel())
    assert_same_report(report, told, "efficiency" if "runs" in options else "gap")


@needs_design
def test_a_scans_design(program):
    assert_same_bits(mlbpgd.design(scan=(7, 20)), program("design", scan=(7, 20))[0])
    assert_same_bits(mlbpgd.design(scan=(7, 20), select=5),
                     program("design", scan=(7, 20), select=5)[0].ravel())
