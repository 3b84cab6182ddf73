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

MEMORY_LIMIT = 250_000_000
PSF = samples.bell(2)
TRUTH = samples.cells((384, 384), 1)
FRAME = samples.photographed(TRUTH, PSF)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    patient = {"distributed.comm.timeouts.connect": "60s", "distributed.scheduler.worker-ttl": None,
               "temporary-directory": str(tmp_path_factory.mktemp("dask"))}
    with dask.config.set(patient), distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, memory_limit=MEMORY_LIMIT, **samples.LOOPBACK,
    ) as cluster, distributed.Client(cluster) as client:
        for process in map(psutil.Process, [os.getpid(), *client.run(os.getpid).values()]):
            assert {socket.laddr.ip for socket in process.connections()} == {"127.0.0.1"}
        yield client


def seam_ratio(image, chunk):
    """The steps across the chunks' borders, over those between other pixels."""
    ratios = []
    for steps in np.diff(image, axis=0), np.diff(image, axis=1).T:
        ratios.append(np.sqrt(np.mean(steps[chunk - 1::chunk] ** 2) / np.mean(steps ** 2)))
    return max(ratios)


def test_chunks_match_the_whole_without_seams(client):
    whole, image = mlbpgd.deconvolve(FRAME, PSF), da.from_array(FRAME, 96)
    chunked = mlbpgd.dask.deconvolve(image, PSF).compute()
    assert samples.psnr(chunked, TRUTH) == pytest.approx(samples.psnr(whole, TRUTH), abs=0.05)
    assert seam_ratio(chunked, 96) == pytest.approx(seam_ratio(whole, 96), rel=0.02)
    naive = image.map_blocks(mlbpgd.deconvolve, PSF, meta=whole[:0, :0]).compute()
    assert seam_ratio(naive, 96) > 1.2 * seam_ratio(whole, 96)
    assert_same_bits(mlbpgd.dask.deconvolve(image.persist(), PSF).compute(), chunked)


def test_a_scan(client):
    counts, flat, _ = samples.raw_scan(np.arange(60) * 3, [22] * 6)
    options = {"arc": 180, "flat": flat, "center": "auto"}
    lazy = mlbpgd.dask.reconstruct(da.from_array(counts, (2, -1, -1)), **options)
    assert_same_bits(lazy.compute(), mlbpgd.reconstruct(counts, **options))


def test_a_volume_far_beyond_a_workers_memory(client):
    psf, truth = samples.bell(0.7, 3), samples.cells((48, 48, 48), peak=3000)
    brick = samples.photographed(truth, psf, mode="wrap")
    volume = da.map_blocks(lambda: np.tile(brick.astype(np.float64), (2, 2, 2)),
                           chunks=((96,) * 12, (96,) * 3, (96,) * 3), meta=np.empty((0, 0, 0)))
    assert volume.nbytes > 3 * MEMORY_LIMIT
    workers = client.run(os.getpid)
    sharp = mlbpgd.dask.deconvolve(volume, psf, precision="float", iterations=1)
    errors = sharp.map_blocks(lambda block: np.std(block[:48, :48, :48] - truth, keepdims=True),
                              chunks=(1, 1, 1), dtype=float).compute()
    assert errors.max() < 0.9 * np.std(brick - truth)
    assert client.run(os.getpid) == workers


def test_the_job_survives_the_loss_of_a_worker(client, tmp_path):
    def fatal(array, marker):
        def end_own_worker_once(block, block_id):
            if block_id == (2, 2) and not Path(marker).exists():
                Path(marker).touch()
                distributed.get_worker()  # Raises in any other process.
                os.kill(os.getpid(), signal.SIGKILL)
            return block
        return array.map_blocks(end_own_worker_once, meta=array._meta)

    image = da.from_array(FRAME, 96)
    expected = mlbpgd.dask.deconvolve(image, PSF).compute()
    workers = set(client.run(os.getpid).values())
    sharp = mlbpgd.dask.deconvolve(fatal(image, str(tmp_path / "while examining")), PSF)
    assert_same_bits(fatal(sharp, str(tmp_path / "while solving")).compute(), expected)
    assert len(list(tmp_path.iterdir())) == 2
    client.wait_for_workers(2)
    assert set(client.run(os.getpid).values()) != workers
