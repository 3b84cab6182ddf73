"""Volumes in slabs and the corrections: the program, Python and Dask agree."""

import numpy as np
import pytest

import mlbpgd
import samples
from conftest import assert_same_bits, lenient

pytestmark = lenient

DEGREES = np.arange(60) * 3.0


def counts_of(scales, centers=None, photons=2000):
    centers = [23.5] * len(scales) if centers is None else centers
    paths = np.array([scale * samples.disc_sinogram(DEGREES, 48, center)
                      for scale, center in zip(scales, centers)])
    return np.random.default_rng(3).poisson(photons * np.exp(-paths)).astype(np.float32)


VOLUME = counts_of(np.linspace(2, 3, 37), np.linspace(22, 25, 37))
CASES = [{}, {"across_slices": "off"}, {"method": "multilevel"}, {"method": "fbp", "paganin": 1.5},
         {"paganin": 0.6, "mask": np.eye(60, 48)}, {"correct": ("jitter", "hardening", "metal")}]


@pytest.mark.parametrize("options", CASES, ids=",".join)
def test_a_volume_and_any_share_of_it(program, options):
    options = {"angles": DEGREES, "flat": 2000, "center": "auto"} | options
    expected, told = program("reconstruct", VOLUME, **options, threads=2)
    report = {}
    assert_same_bits(mlbpgd.reconstruct(VOLUME, report=report, **options), expected)
    for key in "warnings", "method", "linked_slices", "hardening", "jitter", "paganin", "smoothing":
        assert report.get(key) == told.get(key), key
    assert told["method"] == options.get("method", "filtered")
    linked = "method" not in options and "across_slices" not in options
    assert told.get("linked_slices", 0) == (len(VOLUME) if linked else 0)
    assert_same_bits(program("reconstruct", VOLUME, **options, slices="15:18")[0], expected[15:18])


@pytest.mark.parametrize("chunk, options",
                         [(5, {}), (20, {"paganin": 1, "start": VOLUME[:, :48] * 0})])
def test_dask_reads_the_halos(chunk, options):
    da = pytest.importorskip("dask.array")
    lazy = pytest.importorskip("mlbpgd.dask").reconstruct(
        da.from_array(VOLUME, (chunk, -1, -1)), DEGREES, flat=2000, center=(22, 25), **options)
    assert lazy.chunks[0][0] == chunk
    assert_same_bits(lazy.compute(),
                     mlbpgd.reconstruct(VOLUME, DEGREES, flat=2000, center=(22, 25), **options))


def test_slabs_leave_no_seam():
    slices = mlbpgd.reconstruct(counts_of([2] * 36, photons=500), DEGREES, flat=500)
    steps = np.diff(slices, axis=0).std(axis=(1, 2))
    apart = mlbpgd.reconstruct(counts_of([2] * 2, photons=500), DEGREES, flat=500,
                               across_slices="off")
    assert steps[[15, 31]].max() < 1.5 * np.median(steps) < np.diff(apart, axis=0).std()


def test_empty_slices_decide_neither_the_axis_nor_the_weight():
    scales = np.zeros(60)
    scales[[25, 26, 27]] = 3
    counts, whole, alone = counts_of(scales, [21] * 60), {}, {}
    mlbpgd.reconstruct(counts, DEGREES, flat=2000, center="auto", iterations=0, report=whole)
    mlbpgd.reconstruct(counts[25:28], DEGREES, flat=2000, center="auto", iterations=0, report=alone)
    assert whole["center"] == pytest.approx(21, abs=0.3)
    assert whole["smoothing"] == pytest.approx(alone["smoothing"], rel=0.1)


def test_unrelated_slices_are_solved_alone():
    images = np.array([0.01 * samples.cells((48, 48), seed, 1) for seed in range(4)])
    images *= samples.disc_image(48) > 0
    stack = mlbpgd.project(images, DEGREES)
    stack += np.random.default_rng(0).normal(0, 0.002, stack.shape)
    assert_same_bits(mlbpgd.reconstruct(stack, DEGREES),
                     mlbpgd.reconstruct(stack, DEGREES, across_slices="off"))


def test_flats_are_interpolated():
    sinogram = samples.disc_sinogram(DEGREES, 48)
    flats = np.random.default_rng(0).uniform(900, 1100, (2, 48))
    time = (np.arange(60)[:, None] + 0.5) / 60
    counts = (flats[0] + time * (flats[1] - flats[0])) * np.exp(-sinogram)
    plain = {"method": "fbp", "repair": "none"}
    np.testing.assert_allclose(
        mlbpgd.reconstruct(counts, DEGREES, flat=flats, views_before_flats=(0, 60), **plain),
        mlbpgd.reconstruct(sinogram, DEGREES, **plain), atol=1e-8)


@pytest.mark.parametrize("change, cause", [
    ({"correct": "rings"}, "jitter"), ({"paganin": -1}, "paganin"),
    ({"across_slices": "on"}, "off"), ({"method": "filtered", "subsets": 4}, "one level"),
    ({"flat": np.ones((2, 48)), "views_before_flats": (60, 0)}, "must rise")])
def test_mistakes_are_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        mlbpgd.reconstruct(VOLUME[0], DEGREES, **change)
