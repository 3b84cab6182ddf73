"""Worker processes on this machine."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest

import mlbpgd
import samples
from conftest import assert_same_bits, lenient

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

pytestmark = lenient

# An idle worker holds 120 MB, and a worker is restarted at 95% of this.
MEMORY_LIMIT = 350_000_000
PSF = samples.bell(2)
TRUTH = samples.cells((384, 384), 1)
FRAME = samples.photographed(TRUTH, PSF)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    settings = {"distributed.worker.profile.enabled": False,
                "temporary-directory": str(tmp_path_factory.mktemp("dask"))}
    with dask.config.set(settings), distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, memory_limit=MEMORY_LIMIT, **samples.LOOPBACK,
    ) as cluster, distributed.Client(cluster) as client:
        for process in map(psutil.Process, [os.getpid(), *client.run(os.getpid).values()]):
            assert {socket.laddr.ip for socket in process.connections()} == {"127.0.0.1"}
        yield client


def seams(image, whole, chunk):
    """The false steps across the chunks' borders, as a share of the whole image's own steps."""
    def steps(values):
        return np.stack([np.diff(values, axis=0), np.diff(values, axis=1).T])

    return steps(image - whole)[:, chunk - 1::chunk].std() / steps(whole).std()


def test_chunks_match_the_whole_without_seams(client):
    whole, image = mlbpgd.deconvolve(FRAME, PSF), da.from_array(FRAME, 96)
    chunked = mlbpgd.dask.deconvolve(image, PSF).compute()
    assert samples.psnr(chunked, TRUTH) == pytest.approx(samples.psnr(whole, TRUTH), abs=0.05)
    assert seams(chunked, whole, 96) < 0.2
    naive = image.map_blocks(mlbpgd.deconvolve, PSF, meta=whole[:0, :0]).compute()
    assert seams(naive, whole, 96) > 0.5


def test_a_scan(client):
    counts, flat, _ = samples.raw_scan(np.arange(60) * 3, [22] * 6)
    options = {"arc": 180, "flat": flat, "center": "auto"}
    lazy = mlbpgd.dask.reconstruct(da.from_array(counts, (2, -1, -1)), **options)
    assert_same_bits(lazy.compute(), mlbpgd.reconstruct(counts, **options))


def test_a_volume_far_beyond_a_workers_memory(client):
    """With little solving, since the volume is 1.1 GB."""
    psf = samples.bell(1, 3)
    brick = samples.photographed(samples.cells((32, 104, 104)), psf, mode="wrap").astype(np.uint16)
    volume = da.map_blocks(lambda brick: np.tile(brick.astype(np.float64), (2, 1, 1)),
                           dask.delayed(brick), chunks=((64,) * 192, (104,), (104,)),
                           meta=np.empty((0, 0, 0)))
    assert volume.nbytes > 3 * MEMORY_LIMIT
    workers = client.run(os.getpid)
    options = {"precision": "float", "smoothing": 0, "iterations": 2, "levels": 1,
               "boundary": "periodic"}
    expected = mlbpgd.deconvolve(brick, psf, **options)
    errors = mlbpgd.dask.deconvolve(volume, psf, **options).map_blocks(
        lambda block, expected: np.std(block[:32] - expected, keepdims=True),
        dask.delayed(expected), chunks=(1, 1, 1), dtype=float).compute()
    assert errors.max() < 0.1 * np.std(brick - expected)
    assert client.run(os.getpid) == workers


def test_the_job_survives_the_loss_of_a_worker(client, tmp_path):
    def fatal(array, marker):
        def end_own_worker_once(block, block_id):
            if block_id == (2, 0) and not Path(marker).exists():
                Path(marker).touch()
                distributed.get_worker()  # Raises in any other process.
                os.kill(os.getpid(), signal.SIGKILL)
            return block
        return array.map_blocks(end_own_worker_once, meta=array._meta)

    image = da.from_array(FRAME, (96, -1))
    expected = mlbpgd.dask.deconvolve(image.persist(), PSF).compute()
    workers = set(client.run(os.getpid).values())
    sharp = mlbpgd.dask.deconvolve(fatal(image, str(tmp_path / "while examining")), PSF)
    assert_same_bits(fatal(sharp, str(tmp_path / "while solving")).compute(), expected)
    assert len(list(tmp_path.iterdir())) == 2
    client.wait_for_workers(2, timeout=120)
    assert set(client.run(os.getpid).values()) != workers
