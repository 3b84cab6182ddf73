"""Chunks against the whole, on Dask's threads."""

import numpy as np
import pytest

import mlbpgd
import samples
from conftest import assert_same_bits, lenient

da = pytest.importorskip("dask.array")

PSF = samples.bell(1.5)
TRUTH = samples.cells((200, 240))
FRAME = samples.photographed(TRUTH, PSF)
DEGREES = np.arange(60) * 3.0


def both(image, psf, chunks, **options):
    """The whole result and the chunked one, and their reports."""
    reports = {}, {}
    lazy = mlbpgd.dask.deconvolve(da.from_array(image, chunks), psf, report=reports[1], **options)
    assert lazy.chunks == da.from_array(image, chunks).chunks
    whole, chunked = mlbpgd.deconvolve(image, psf, report=reports[0], **options), lazy.compute()
    assert lazy.dtype == chunked.dtype == whole.dtype
    return whole, chunked, reports


def assert_alike(whole, chunked, truth):
    assert samples.psnr(chunked, truth) == pytest.approx(samples.psnr(whole, truth), abs=0.05)
    assert np.std(chunked - whole) < 0.1 * np.std(whole - truth)


@pytest.mark.parametrize("chunks", [(100, 80), ((70, 3, 127), (200, 39, 1)), (7, 11), (-1, 60)])
def test_any_chunks(chunks):
    whole, chunked, (expected, report) = both(FRAME.astype(">u2"), PSF, chunks)
    assert_alike(whole, chunked, TRUTH)
    assert max(report["overlap"]) > PSF.shape[0]
    for key in "smoothing", "noise_gain":
        assert report[key] == pytest.approx(expected[key], rel=1e-6)


def test_an_overlap_of_ones_own():
    whole, chunked, (_, report) = both(FRAME, PSF, 80)
    thin = mlbpgd.dask.deconvolve(da.from_array(FRAME, 80), PSF, overlap=(1, 2), report=report)
    assert report["overlap"] == [1, 2]
    assert (thin.compute() - whole)[79:81].std() > 2 * (chunked - whole)[79:81].std()


@pytest.mark.parametrize("boundary, mode", [("zero", "constant"), ("periodic", "wrap")])
def test_edges(boundary, mode):
    frame = samples.photographed(TRUTH, PSF, mode=mode)
    whole, chunked, _ = both(frame, PSF, 80, boundary=boundary)
    rim = np.pad(np.zeros((194, 234), bool), 3, constant_values=True)
    assert samples.psnr(chunked, TRUTH) == pytest.approx(samples.psnr(whole, TRUTH), abs=0.05)
    assert np.std((chunked - TRUTH)[rim]) < 1.1 * np.std((whole - TRUTH)[rim])


def test_a_volume():
    psf, truth = samples.bell(1, 3), samples.cells((56, 60, 64))
    whole, chunked, (_, report) = both(samples.photographed(truth, psf), psf, (28, 30, 32))
    assert min(report["overlap"]) > 0
    assert_alike(whole, chunked, truth)


@lenient
def test_findings_are_the_whole_images():
    """No chunk alone would show the camera's offset, and only some its limit."""
    truth = TRUTH * np.geomspace(0.05, 20, 240)
    frame = np.minimum(3 * samples.photographed(truth, PSF) + 400, 8191)
    whole, chunked, (expected, report) = both(frame, PSF, 80)
    assert expected["noise_offset"] > 300 and expected["saturated_pixels"] > 0
    for key in "smoothing", "noise_gain", "noise_offset":
        assert report[key] == pytest.approx(expected[key], rel=1e-6)
    assert chunked.max() > 8191
    assert_alike(*(image[:, :200] for image in (whole, chunked, 3 * truth + 400)))


@lenient
def test_one_narrowing_for_all_chunks():
    sky = np.full((200, 240), 20.0)
    sky[:, :120] = samples.stars((200, 120), 40)
    whole, chunked, (expected, report) = both(samples.photographed(sky, PSF), samples.bell(2), 80)
    assert report["psf_narrowing"] == pytest.approx(expected["psf_narrowing"], abs=0.01)
    assert report["psf_narrowing"] > 0.2
    assert np.corrcoef(whole.ravel(), chunked.ravel())[0, 1] > 0.99


@pytest.mark.parametrize("kind", [np.asarray, lambda values: da.from_array(values, 33)])
def test_masks_and_backgrounds(kind):
    mask = np.random.default_rng(0).random(FRAME.shape) < 0.03
    background = np.linspace(0, 200, 240)
    frame = np.where(mask, 5000, FRAME + np.random.default_rng(1).poisson(background, FRAME.shape))
    whole = mlbpgd.deconvolve(frame, PSF, mask=mask, background=background)
    lazy = mlbpgd.dask.deconvolve(da.from_array(frame, 80), PSF, mask=kind(mask),
                                  background=kind(background))
    assert_alike(whole, lazy.compute(), TRUTH)
    with pytest.warns(mlbpgd.InputWarning, match="treated as masked"):
        masked = mlbpgd.dask.deconvolve(da.from_array(np.ma.array(frame, mask=mask), 80), PSF,
                                        background=kind(background))
    assert_same_bits(masked.compute(), lazy.compute())


@lenient
def test_whole_frames_keep_their_bits():
    film = np.moveaxis(samples.film(5), 1, -1)
    film[1, ..., 0] = np.nan
    mask = np.random.default_rng(0).random((5, 48, 1, 1)) < 0.05
    whole, chunked, (expected, report) = both(film, np.stack([PSF, PSF ** 1.3]), (2, -1, -1, 1),
                                              axes="TYXC", mask=mask)
    np.testing.assert_array_equal(chunked, whole)
    assert report["channel_smoothing"] == expected["channel_smoothing"]


def test_a_film_whose_frames_are_cut():
    film = samples.film(3, 2, (96, 120))
    film[1, 0] = np.nan
    with pytest.warns(mlbpgd.InputWarning, match="frame 3 of 6 is left as it was"):
        whole, chunked, (expected, report) = both(film, np.stack([PSF, PSF ** 1.3]), (2, 2, 48, 60),
                                                  axes="TCYX")
    assert report["channel_smoothing"] == pytest.approx(expected["channel_smoothing"], rel=1e-6)
    assert np.isnan(chunked[1, 0]).all()
    for at in (0, 0), (1, 1), (2, 1):
        assert np.std(chunked[at] - whole[at]) < 0.2 * np.std(film[at] - whole[at])


def test_a_part_of_the_result_reads_only_its_neighbours():
    read = []
    source = da.from_array(FRAME, 40).map_blocks(
        lambda block, block_id: read.append(block_id) or block, meta=FRAME[:0, :0])
    lazy = mlbpgd.dask.deconvolve(source, PSF)
    read.clear()
    lazy[:40, :40].compute()
    assert sorted(read) == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_warnings_of_a_chunk():
    frame = FRAME.copy()
    frame[150, 150] = 1e5
    lazy = mlbpgd.dask.deconvolve(da.from_array(frame, 80), PSF)
    with pytest.warns(mlbpgd.InputWarning, match="some pixels are hot"):
        assert lazy.compute().max() < 1000


@pytest.mark.parametrize("change, error, cause", [
    ({"image": da.from_array(FRAME + 0j)}, TypeError, "complex"),
    ({"image": da.from_array(FRAME * np.nan, 80)}, ValueError, "no usable pixel"),
    ({"image": da.from_array(FRAME)[da.arange(200) > 3]}, ValueError, "unknown sizes"),
    ({"psf": 0 * PSF}, ValueError, "PSF"),
    ({"memory": "1M"}, TypeError, "'memory'")])
def test_mistakes_are_refused_at_the_call(change, error, cause):
    with pytest.raises(error, match=cause):
        mlbpgd.dask.deconvolve(**{"image": da.from_array(FRAME, 80), "psf": PSF} | change)


@lenient
@pytest.mark.parametrize("layout, chunks", [("sinograms", (3, -1, -1)), ("projections", (7, 4, 9))])
def test_a_scan_keeps_its_bits(layout, chunks):
    counts, flat, dark = (values.swapaxes(0, int(layout == "projections"))
                          for values in samples.raw_scan(DEGREES, np.linspace(22, 26, 10)))
    options = {"dark": dark, "center": "auto", "mask": np.eye(60, 48)}
    expected, report = {}, {}
    whole = mlbpgd.reconstruct(counts, DEGREES, flat=flat, report=expected, **options)
    lazy = mlbpgd.dask.reconstruct(da.from_array(counts, chunks), DEGREES,
                                   flat=da.from_array(flat, 2), report=report, **options)
    assert lazy.numblocks[0] > 1
    assert_same_bits(lazy.compute(), whole)
    assert all(report[key] == expected[key] for key in ("center_range", "smoothing"))


@lenient
def test_one_sinogram():
    sinogram = samples.disc_sinogram(DEGREES, 48)
    assert_same_bits(mlbpgd.dask.reconstruct(da.from_array(sinogram, 20), arc=180).compute(),
                     mlbpgd.reconstruct(sinogram, arc=180))
    with pytest.raises(ValueError, match="bound"):
        mlbpgd.dask.reconstruct(da.from_array(sinogram), arc=180, bounds=(1, 0))


@lenient
@pytest.mark.parametrize("chunks", [None, (100, 120)])
def test_the_caller_may_reuse_its_arrays(chunks):
    def deconvolved(image, psf, mask, background):
        return mlbpgd.dask.deconvolve(da.from_array(FRAME, chunks) if chunks else image, psf,
                                      mask=mask, background=background, iterations=3)

    def reconstructed(counts, degrees, flat):
        return mlbpgd.dask.reconstruct(counts, degrees, flat=flat, iterations=3)

    counts = 1000 * np.exp(-np.stack([samples.disc_sinogram(DEGREES, 32)] * 2))
    for call, given in [(deconvolved, (FRAME, PSF, np.eye(*FRAME.shape), np.ones(FRAME.shape[1]))),
                        (reconstructed, (counts, DEGREES, np.full(32, 1000.0)))]:
        own = [values.astype(np.float32) for values in given]
        lazy = call(*own)
        expected = lazy.compute()
        for values in own:
            values[...] = 7
        assert_same_bits(lazy.compute(), expected)


@pytest.mark.parametrize("chunks", [None, FRAME.shape])
def test_h5py_datasets(tmp_path, chunks):
    mask = np.eye(*FRAME.shape, dtype=np.uint8)
    expected = mlbpgd.deconvolve(FRAME, PSF, mask=mask)
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        image, bad = (file.create_dataset(name, data=values, chunks=chunks)
                      for name, values in (("image", FRAME), ("mask", mask)))
        psf = file.create_dataset("psf", data=PSF)
        assert_same_bits(mlbpgd.dask.deconvolve(image, psf, mask=bad).compute(), expected)
        assert_same_bits(mlbpgd.deconvolve(image, psf, mask=bad), expected)


@lenient
def test_chunks_with_masks_that_their_array_does_not_declare():
    def hidden(dtype):
        spoilt = da.from_array(np.where(mask, 60000, FRAME).astype(dtype), (100, 120))
        return spoilt.map_blocks(np.ma.masked_equal, 60000, meta=np.empty((0, 0), dtype))

    mask = np.random.default_rng(0).random(FRAME.shape) < 0.03
    declared = da.from_array(np.ma.array(FRAME, np.float32, mask=mask), (100, 120), asarray=False)
    assert_same_bits(mlbpgd.dask.deconvolve(hidden(np.float32), PSF, iterations=3).compute(),
                     mlbpgd.dask.deconvolve(declared, PSF, iterations=3).compute())
    with pytest.raises(TypeError, match="mask"):
        mlbpgd.dask.deconvolve(hidden(np.uint16), PSF)
