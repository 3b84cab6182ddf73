"""Arrays of every kind are taken and left alone; mistakes are refused by their cause."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

import mlbpgd
import samples
from conftest import assert_same_bits, lenient, needs_design

PSF = samples.bell(1.5)
TRUTH = samples.cells((64, 80), peak=90)
FRAME = samples.photographed(TRUTH, PSF)
DEGREES = np.arange(90) * 2.0
SINOGRAM = samples.disc_sinogram(DEGREES, 64).astype(np.float32)


def misaligned(image):
    records = np.zeros(image.shape, [("flag", "u1"), ("value", image.dtype)])
    records["value"] = image
    return records["value"]


def read_only(image):
    return np.frombuffer(image.tobytes(), image.dtype).reshape(image.shape)


ORDERS = [np.asfortranarray, misaligned, read_only, np.ma.asarray,
          lambda image: np.flip(np.flip(image).copy()),
          lambda image: image.repeat(3, -1)[..., ::3],
          lambda image: image.astype(image.dtype.newbyteorder())]


def test_it_sharpens():
    bright = samples.photographed(30 * TRUTH, PSF)
    sharp = mlbpgd.deconvolve(bright, PSF)
    assert samples.psnr(sharp, 30 * TRUTH) > samples.psnr(bright, 30 * TRUTH) + 1


@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "i4", "u8", "f2", ">f4", "f8", ">f8", "g"])
def test_any_real_type(dtype):
    double = dtype in ("f8", ">f8", "g")
    expected = mlbpgd.deconvolve(FRAME, PSF, precision="double" if double else "float")
    assert expected.dtype == (np.float64 if double else np.float32)
    assert_same_bits(mlbpgd.deconvolve(FRAME.astype(dtype), PSF.astype("f8")), expected)


@lenient
@pytest.mark.parametrize("order", ORDERS)
def test_any_order_and_no_change(order):
    counts = 1000 * np.exp(-SINOGRAM)
    for call, inputs in [(mlbpgd.deconvolve, (FRAME, PSF)), (mlbpgd.project, (FRAME, DEGREES)),
                         (lambda *given: mlbpgd.reconstruct(*given, flat=1000), (counts, DEGREES))]:
        others = [order(values) for values in inputs]
        assert_same_bits(call(*others), call(*inputs))
        for other, values in zip(others, inputs):
            np.testing.assert_array_equal(other, values)


def test_lists_and_axes_of_length_one():
    expected = mlbpgd.deconvolve(FRAME, PSF)
    assert_same_bits(mlbpgd.deconvolve(FRAME.astype(int).tolist(), PSF.tolist()), expected)
    assert_same_bits(mlbpgd.deconvolve(FRAME, PSF[None]), expected)
    for axes in None, "TCZYX":
        assert_same_bits(mlbpgd.deconvolve(FRAME[None, None, None], PSF, axes=axes),
                         expected[None, None, None])


def test_a_masked_array_is_masked():
    mask = np.random.default_rng(0).random(FRAME.shape) < 0.03
    spoilt = np.ma.array(np.where(mask, 60000, FRAME).astype(np.uint16), mask=mask)
    assert_same_bits(mlbpgd.deconvolve(spoilt, PSF), mlbpgd.deconvolve(FRAME, PSF, mask=mask))
    assert spoilt.data.max() == 60000


def test_a_mask_holds_wherever_it_is_carried():
    mask = np.random.default_rng(0).random(FRAME.shape) < 0.03
    spoilt = np.ma.array(np.where(mask, 60000, FRAME).astype(np.float32), mask=mask)
    expected = mlbpgd.deconvolve(FRAME, PSF, mask=mask)

    class Variable:
        def __array__(self):
            return spoilt

    for given in (list(spoilt), [tuple(row) for row in spoilt], Variable(),
                  SimpleNamespace(data=spoilt.data, mask=mask)):
        assert_same_bits(mlbpgd.deconvolve(given, PSF, precision="float"), expected)
    assert_same_bits(mlbpgd.deconvolve([spoilt], PSF, axes="TYX")[0], expected)
    unknown = np.ma.array(np.zeros_like(mask), mask=mask)
    assert_same_bits(mlbpgd.deconvolve(spoilt.data, PSF, mask=unknown), expected)
    # In an xarray, that is the name of a coordinate, which may mean anything.
    labelled = SimpleNamespace(dims=("y", "x"), data=FRAME, mask=mask)
    assert_same_bits(mlbpgd.deconvolve(labelled, PSF), mlbpgd.deconvolve(FRAME, PSF))


def test_nothing_is_copied_that_need_not_be():
    film = np.tile(FRAME, (8, 4, 4))
    out = np.empty_like(film)
    for given, frames in (film[:, ::-1], 0), (film.astype(np.uint16), 1):
        tracemalloc.start()
        mlbpgd.deconvolve(given, PSF, axes="TYX", out=out, iterations=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < (frames + 0.5) * film[0].nbytes


@pytest.mark.parametrize("options", [{}, {"memory": 280_000}])
def test_in_place(options):
    image = FRAME.copy()
    assert mlbpgd.deconvolve(image, PSF, out=image, **options) is image
    assert_same_bits(image, mlbpgd.deconvolve(FRAME, PSF, **options))


def test_unnamed_leading_axes_are_time():
    film = samples.film(3, 1)[:, 0]
    with pytest.warns(mlbpgd.InputWarning, match="taken for a film"):
        assert_same_bits(mlbpgd.deconvolve(film, PSF), mlbpgd.deconvolve(film, PSF, axes="tyx"))


def test_warnings_point_at_the_caller():
    spoilt = FRAME.copy()
    spoilt[5, 5] = np.nan
    with pytest.warns(mlbpgd.InputWarning) as caught:
        mlbpgd.deconvolve(spoilt, np.fft.ifftshift(PSF))
    assert "fftshift" in str(caught[0].message) and "1 pixel is NaN" in str(caught[1].message)
    assert {warning.filename for warning in caught} == {__file__}


@lenient
def test_the_geometry_and_the_unit_of_angles():
    image = samples.disc_image(64)
    assert abs(mlbpgd.project(image, DEGREES) - SINOGRAM).mean() < 0.02 * SINOGRAM.mean()
    found = mlbpgd.reconstruct(SINOGRAM, DEGREES)
    assert abs(found - image).mean() < 0.1 * image.mean()
    with pytest.warns(mlbpgd.InputWarning, match="taken for radians"):
        assert_same_bits(mlbpgd.reconstruct(SINOGRAM, np.radians(DEGREES)), found)
    back = mlbpgd.project(SINOGRAM.astype(float), DEGREES, adjoint=True)
    assert np.vdot(back, image) == pytest.approx(np.vdot(SINOGRAM, mlbpgd.project(image, DEGREES)))


@needs_design
def test_a_known_design():
    factors = [(x, kind) for x in (-1, 0, 1) for kind in (0, 1, 2)]
    weights = mlbpgd.design(factors, model="linear", categorical=[1])
    np.testing.assert_allclose(weights, np.repeat([1 / 6, 0, 1 / 6], 3), atol=1e-3)
    for options, cause in [({"keep": [[0, 0]]}, "keep needs runs"), ({"select": 2}, "needs scan"),
                           ({"runs": 1, "model": "linear"}, "run"), ({"model": "cubic"}, "one of"),
                           ({"categorical": [2]}, "columns from 0 to 1")]:
        with pytest.raises((TypeError, ValueError), match=cause):
            mlbpgd.design(factors, **options)


@pytest.mark.parametrize("change, error, cause", [
    ({"image": FRAME + 0j}, TypeError, "image is complex64"),
    ({"psf": PSF + 0j}, TypeError, "PSF is complex64"),
    ({"image": "frame.tif"}, TypeError, "real numbers"),
    ({"image": FRAME[:0]}, ValueError, "empty"),
    ({"image": FRAME * np.nan}, ValueError, "no usable pixel"),
    ({"image": np.dstack([FRAME] * 2)}, ValueError, "axes="),
    ({"image": np.ones((5,) * 4), "psf": np.ones((3,) * 4)}, ValueError, "1 to 3"),
    ({"psf": 0 * PSF}, ValueError, "PSF"),
    ({"psf": PSF[:0]}, ValueError, "PSF is empty"),
    ({"psf": samples.bell(1, 3)}, ValueError, "wrong rank"),
    ({"axes": "ZYX"}, ValueError, "for each axis"),
    ({"mask": np.zeros((3, 3))}, ValueError, r"mask has the shape \(3, 3\)"),
    ({"background": -1}, ValueError, "background"),
    ({"boundary": "wrap"}, ValueError, "'periodic'"),
    ({"iteration": 3}, TypeError, "'iteration'"),
    ({"iterations": 2.5}, TypeError, "whole number"),
    ({"iterations": -1}, ValueError, "at least 0"),
    ({"threads": 2**32}, ValueError, "threads"),
    ({"smoothing": [1, 2]}, ValueError, "for each channel"),
    ({"smoothing": np.nan}, ValueError, "NaN"),
    ({"memory": "1K"}, ValueError, "need at least"),
    ({"memory": "much"}, ValueError, "64M"),
    ({"pixel_size": (1, 1, 1)}, ValueError, "2 expected"),
    ({"out": FRAME.astype(float)}, TypeError, "of float32"),
    ({"out": read_only(FRAME)}, ValueError, "read-only"),
    ({"progress": True}, TypeError, "function"),
    ({"report": "report.json"}, TypeError, "dict")])
def test_bad_deconvolutions(change, error, cause):
    with pytest.raises(error, match=cause):
        mlbpgd.deconvolve(**{"image": FRAME, "psf": PSF} | change)


@pytest.mark.parametrize("change, error, cause", [
    ({"sinograms": SINOGRAM.T}, ValueError, "transpose would fit"),
    ({"sinograms": SINOGRAM[0]}, ValueError, "views by detectors"),
    ({"angles": None}, TypeError, "either angles or arc"),
    ({"angles": DEGREES * np.nan}, ValueError, "angle"),
    ({"dark": 5}, TypeError, "dark needs flat"),
    ({"flat": np.ones(63)}, ValueError, "64 detectors"),
    ({"detector_spacing": 0}, ValueError, "spacing"),
    ({"bounds": (1, 0)}, ValueError, "bound"),
    ({"center": "middle"}, TypeError, "center")])
def test_bad_scans(change, error, cause):
    with pytest.raises(error, match=cause):
        mlbpgd.reconstruct(**{"sinograms": SINOGRAM, "angles": DEGREES} | change)


def test_bad_psf_calls():
    with pytest.raises(ValueError, match="aperture"):
        mlbpgd.psf.widefield(na=1.4, wavelength=520, immersion=1, voxel=(60, 60))
    with pytest.raises(ValueError, match="sigma"):
        mlbpgd.psf.gaussian(-1)
    with pytest.raises(ValueError, match="point|star"):
        mlbpgd.psf.measure(np.random.default_rng(0).poisson(50, (64, 64)))
