"""Patches, and a denoiser from scikit-image."""

import numpy as np
import pytest

import mlbpgd
import samples
from conftest import assert_same_bits, lenient

pytestmark = lenient

PSF = samples.bell(1.2)
ROWS, COLUMNS = np.mgrid[:80, :90]
TRUTH = (20 + 60 * (np.hypot(ROWS - 30, COLUMNS - 35) < 22) + 40 * (ROWS > 55)).astype("f4")
FRAME = samples.photographed(TRUTH, PSF)


def total_variation(noisy, sigma):
    return pytest.importorskip("skimage.restoration").denoise_tv_chambolle(noisy, weight=sigma)


def test_patches_give_the_programs_bits(program):
    expected, told = program("deconvolve", FRAME, psf=PSF, prior="patches")
    report = {}
    assert_same_bits(mlbpgd.deconvolve(FRAME, PSF, prior="patches", report=report), expected)
    assert (report["stop"], report["objective"]) == (told["stop"], told["objective"])
    assert not np.array_equal(expected, mlbpgd.deconvolve(FRAME, PSF))


def test_total_variation_suits_flat_regions():
    usual = samples.psnr(mlbpgd.deconvolve(FRAME, PSF), TRUTH)
    assert samples.psnr(mlbpgd.deconvolve(FRAME, PSF, prior=total_variation), TRUTH) > usual + 1


@pytest.mark.parametrize("prior", ["patches", total_variation])
def test_chunks(prior):
    da = pytest.importorskip("dask.array")
    frame, truth = np.tile(FRAME, (3, 1)), np.tile(TRUTH, (3, 1))
    whole = mlbpgd.deconvolve(frame, PSF, prior=prior)
    chunked = mlbpgd.dask.deconvolve(da.from_array(frame, (120, -1)), PSF, prior=prior).compute()
    assert np.std(chunked - whole) < 0.25 * np.std(whole - truth)


def test_what_a_denoiser_raises_reaches_the_caller_and_spoils_nothing():
    faults = [KeyboardInterrupt(), ZeroDivisionError()]

    def faulty(noisy, sigma):
        if faults:
            raise faults.pop()
        return noisy

    with mlbpgd.Deconvolver(FRAME.shape, PSF, prior=faulty) as solver:
        for kind in ZeroDivisionError, KeyboardInterrupt:
            with pytest.raises(kind):
                solver.solve(FRAME)
        assert_same_bits(solver.solve(FRAME), mlbpgd.deconvolve(FRAME, PSF, prior=faulty))


@pytest.mark.parametrize("options, words", [
    ({"prior": "best"}, "'patches'"), ({"prior": "patches", "smoothing": 0}, "smoothing is 0"),
    ({"prior": lambda noisy, sigma: noisy[1:]}, "gave the shape"),
    ({"prior": lambda noisy, sigma: noisy * np.nan}, "NaN")])
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        mlbpgd.deconvolve(FRAME, PSF, **options)
