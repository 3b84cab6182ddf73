# mypy: allow-untyped-calls
"""Deconvolves a Zarr array of any size on a cluster, and writes it as OME-Zarr (NGFF 0.4).

    python3 zarr_to_ome_zarr.py raw.zarr psf.npy sharp.ome.zarr --axes CZYX --voxel 0.2 0.065 0.065
"""

import argparse
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import zarr  # type: ignore[import]
from dask.array.core import Array, from_zarr
from dask.array.routines import coarsen
from distributed import Client, LocalCluster

import mlbpgd.dask

# The pyramid ends with a level that fits a viewer's tile.
SMALLEST_SIDE = 256


def write_ome_zarr(image: Array, group: Any, axes: str, voxel: Sequence[float]) -> None:
    """The metadata comes last, so an unfinished store is not taken for an image."""
    scale = np.array([1.0] * (len(axes) - len(voxel)) + list(voxel))
    translation = np.zeros(len(axes))
    datasets: list[dict[str, Any]] = []
    chunks = image.chunksize
    while True:
        path = str(len(datasets))
        stored = group.create(path, shape=image.shape, chunks=chunks, dtype=image.dtype,
                              dimension_separator="/")
        image.rechunk(chunks).store(stored, lock=False)
        datasets.append({"path": path, "coordinateTransformations": [
            {"type": "scale", "scale": scale.tolist()},
            {"type": "translation", "translation": translation.tolist()}]})
        if max(image.shape[-2:]) <= SMALLEST_SIDE or min(image.shape[-2:]) < 2:
            break
        # From the store, so that nothing is solved twice.
        halves = {image.ndim - 2: 2, image.ndim - 1: 2}
        image = coarsen(np.mean, from_zarr(stored), halves, trim_excess=True)
        translation[-2:] += scale[-2:] / 2
        scale[-2:] *= 2

    kinds = {"T": {"type": "time"}, "C": {"type": "channel"}}
    space = {"type": "space", "unit": "micrometer"}
    group.attrs["multiscales"] = [{
        "version": "0.4", "name": "deconvolved", "type": "mean", "datasets": datasets,
        "axes": [{"name": letter.lower(), **kinds.get(letter, space)} for letter in axes]}]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("image", help="a Zarr array")
    parser.add_argument("psf", help="an NPY file, on the image's grid")
    parser.add_argument("output", help="a new OME-Zarr store")
    parser.add_argument("--axes", required=True, help="YX, with any of TCZ before it")
    parser.add_argument("--voxel", required=True, type=float, nargs="+", help="[Z] Y X, in microns")
    parser.add_argument("--workers", type=int, help="processes on this machine; default: its cores")
    flags = parser.parse_args()
    if not re.fullmatch("T?C?Z?YX", flags.axes) or len(flags.voxel) != 2 + ("Z" in flags.axes):
        parser.error("--axes must be in the order TCZYX, and --voxel needs a size for each of ZYX")

    image, psf = from_zarr(flags.image), np.load(flags.psf)
    here = "127.0.0.1:0"  # Or else the status pages are served on every interface.
    with LocalCluster(n_workers=flags.workers, threads_per_worker=1, host="127.0.0.1",
                      dashboard_address=None, scheduler_kwargs={"dashboard_address": here},
                      worker_dashboard_address=here) as cluster, Client(cluster):
        group = zarr.open_group(flags.output, mode="w-")
        sharp = mlbpgd.dask.deconvolve(image, psf, axes=flags.axes, pixel_size=flags.voxel)
        write_ome_zarr(sharp, group, flags.axes, flags.voxel)


if __name__ == "__main__":
    main()
