"""The tutorial's code, and the example."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mlbpgd
import samples

pytest.importorskip("distributed")
zarr = pytest.importorskip("zarr")

ROOT = Path(__file__).parents[2]


def test_the_tutorial(tmp_path):
    pytest.importorskip("matplotlib")
    page = (ROOT / "docs/tutorials/python.md").read_text()
    code = "\n".join(re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    # As in a notebook: workers would run a script's unguarded code again.
    subprocess.run([sys.executable, "-W", "error:::__main__", "-c", code], cwd=tmp_path, check=True)
    assert (tmp_path / "python.png").stat().st_size > 10_000
    assert zarr.open(str(tmp_path / "sharp.zarr"), "r")[:].min() > 0


def test_zarr_to_ome_zarr(tmp_path):
    psf = samples.bell(1)
    truth = np.stack([samples.cells((300, 290), channel) for channel in (0, 1)])
    raw = samples.photographed(truth, psf).astype(np.uint16)
    zarr.save_array(str(tmp_path / "raw.zarr"), raw, chunks=(1, 128, 128))
    np.save(tmp_path / "psf.npy", psf)
    subprocess.run([sys.executable, ROOT / "examples/zarr_to_ome_zarr.py", "raw.zarr", "psf.npy",
                    "out.zarr", "--axes", "CYX", "--voxel", "0.5", "0.5", "--workers", "2"],
                   cwd=tmp_path, check=True)

    group = zarr.open_group(str(tmp_path / "out.zarr"), "r")
    [image] = group.attrs["multiscales"]
    assert image["version"] == "0.4"
    assert [(axis["name"], axis["type"]) for axis in image["axes"]] == [
        ("c", "channel"), ("y", "space"), ("x", "space")]
    assert image["datasets"][1]["coordinateTransformations"] == [
        {"type": "scale", "scale": [1, 1, 1]},
        {"type": "translation", "translation": [0, 0.25, 0.25]}]
    fine, coarse = (group[level["path"]][:] for level in image["datasets"])
    assert (tmp_path / "out.zarr/0/1/2/2").is_file()
    whole = mlbpgd.deconvolve(raw, psf, axes="CYX")
    assert samples.psnr(fine, truth) == pytest.approx(samples.psnr(whole, truth), abs=0.05)
    np.testing.assert_allclose(coarse, fine.reshape(2, 150, 2, 145, 2).mean((2, 4)), rtol=1e-5)
