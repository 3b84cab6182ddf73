"""Prints what Python adds to a call, and what a second worker gains.

usage: python3 tests/python/bench.py BUILD_FOLDER
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

import samples

BUILD = Path(sys.argv[1]).resolve()
sys.path.insert(0, str(BUILD / "src/python"))

import mlbpgd.dask  # noqa: E402


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def python_against_cpp(frame, psf, scratch):
    """In turns, so that both see the same load."""
    command = [BUILD / "tests/python/bench-call"]
    for name, square in ("frame", frame), ("psf", psf):
        square.tofile(scratch / name)
        command += [scratch / name, str(len(square))]
    pairs = []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as cpp:
        for _ in range(31):
            print(file=cpp.stdin, flush=True)
            pairs.append((float(cpp.stdout.readline()),
                          seconds(lambda: mlbpgd.deconvolve(frame, psf, threads=1))))
    cpp, python = map(min, zip(*pairs))
    print(f"1024² on one thread: C++ {cpp:.4f} s, Python {python:.4f} s at best; "
          f"median ratio {statistics.median(ours / theirs for theirs, ours in pairs):.3f}")


def two_workers_against_one(frame, psf, scratch):
    """From Zarr to Zarr, with all that is settled beforehand."""
    raw = str(scratch / "raw.zarr")
    da.from_array(np.tile(frame.astype(np.uint16), (8, 8)), 1024).to_zarr(raw)

    def job():
        sharp = mlbpgd.dask.deconvolve(da.from_zarr(raw), psf)
        sharp.to_zarr(str(scratch / "sharp.zarr"), overwrite=True)

    times = []
    for workers in 1, 2:
        with LocalCluster(n_workers=workers, threads_per_worker=1, local_directory=scratch,
                          **samples.LOOPBACK) as cluster, Client(cluster):
            times.append(min(seconds(job) for _ in range(2)))
    print(f"8192² in chunks of 1024², on {len(os.sched_getaffinity(0))} cores: one worker "
          f"{times[0]:.1f} s, two {times[1]:.1f} s; speed-up {times[0] / times[1]:.2f}")


if __name__ == "__main__":
    PSF = samples.bell(2)
    FRAME = samples.photographed(samples.cells((1024, 1024)), PSF, mode="wrap")
    with tempfile.TemporaryDirectory() as folder:
        python_against_cpp(FRAME, PSF, Path(folder))
        two_workers_against_one(FRAME, PSF, Path(folder))
