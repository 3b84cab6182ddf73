"""Cone beams in Python, in Dask and in the program, and Nikon's files."""

import json
import os
import subprocess

import numpy as np
import pytest

import mlbpgd

SIDE, ANGLES = 40, np.arange(48) * 7.5
GEOMETRY = {"cone": (100, 50), "detector_spacing": 1.5}
FLAGS = "--cone", "100,50", "--detector-spacing", 1.5, "--arc", 360
# x, y, z, radius and value.
BALLS = (1, -1, 0, 15, 0.05), (6, 3, 5, 4, 0.05), (-5, 4, -6, 4, -0.03)

pytestmark = pytest.mark.filterwarnings("ignore::mlbpgd.InputWarning")


def voxels():
    z, y, x = np.indices((SIDE,) * 3) - (SIDE - 1) / 2
    return sum(value * np.clip(radius + 0.5 - np.sqrt((x - a)**2 + (y + b)**2 + (z + c)**2), 0, 1)
               for a, b, c, radius, value in BALLS).astype("f4")


def shadows(source, middle, right, up):
    """For each view: the source, the panel's middle, and the steps to its next column and row."""
    steps = np.arange(SIDE) - (SIDE - 1) / 2
    rays = ((middle - source)[:, None, None] + steps[:, None] * right[:, None, None]
            - steps[:, None, None] * up[:, None, None])
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    total = 0
    for *place, radius, value in BALLS:
        missed = np.linalg.norm(np.cross((place - source)[:, None, None], rays), axis=-1)
        total += 2 * value * np.sqrt(np.maximum(radius**2 - missed**2, 0))
    return (total + np.random.default_rng(0).normal(0, 0.01, total.shape)).astype("f4")


def turned(degrees, x, y, z):
    a = np.radians(degrees)
    return np.c_[x * np.cos(a) - y * np.sin(a), x * np.sin(a) + y * np.cos(a), z + 0 * a]


@pytest.fixture(scope="module")
def rays():
    return shadows(*(turned(ANGLES, *point)
                     for point in ((0, -100, 0), (0, 50, 0), (1.5, 0, 0), (0, 0, 1.5))))


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


@pytest.fixture
def run(tmp_path):
    def call(command, data, *flags, code=0):
        if isinstance(data, np.ndarray):
            np.save(tmp_path / "in.npy", data)
        done = subprocess.run(
            [os.environ["MLBPGD_PROGRAM"], command,
             "in.npy" if isinstance(data, np.ndarray) else data, "-o", "out.npy", "--report",
             "report.json", *map(str, flags)], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == code, done.stderr
        if code:
            return done.stderr
        return np.load(tmp_path / "out.npy"), json.loads((tmp_path / "report.json").read_text())
    return call


def test_project_and_its_adjoint_are_the_programs(rays, run):
    found = mlbpgd.project(voxels(), ANGLES, **GEOMETRY)
    assert error(found, rays) < 0.04
    assert np.array_equal(found, run("project", voxels(), *FLAGS, "--views", 48)[0])
    back = mlbpgd.project(rays, ANGLES, adjoint=True, size=(SIDE,) * 3, **GEOMETRY)
    assert np.vdot(back, voxels()) == pytest.approx(np.vdot(rays, found), rel=1e-4)
    assert np.array_equal(back, run("project", rays, *FLAGS, "--adjoint", "--size", "40,40,40")[0])


def test_reconstruct_is_the_programs(rays, run):
    report = {}
    volume = mlbpgd.reconstruct(rays, ANGLES, size=SIDE, center="auto", report=report, **GEOMETRY)
    assert error(volume, voxels()) < 0.1
    same, told = run("reconstruct", rays, *FLAGS, "--size", SIDE, "--center", "auto")
    assert np.array_equal(volume, same)
    for key in "center", "tilt", "smoothing", "iterations", "method":
        assert report[key] == pytest.approx(told[key])


def test_counts_with_a_picture_as_mask(rays, run, tmp_path):
    counts, mask = 10 + 1000 * np.exp(-rays), np.zeros((SIDE, SIDE), "u1")
    counts[:, 18:22, 10:14], mask[18:22, 10:14] = 11, 1
    volume = mlbpgd.reconstruct(counts, ANGLES, size=SIDE, flat=1010, dark=10, mask=mask,
                                **GEOMETRY)
    assert error(volume, voxels()) < 0.12
    np.save(tmp_path / "mask.npy", mask)
    flags = "--size", SIDE, "--flat", 1010, "--dark", 10, "--mask", "mask.npy"
    assert error(run("reconstruct", counts, *FLAGS, *flags)[0], volume) < 0.005


def test_memory_and_slices(rays, run):
    whole, unbounded = run("reconstruct", rays, *FLAGS)
    bounded, told = run("reconstruct", rays, *FLAGS, "--memory", "25M")
    assert told["workspace_bytes"] < 2**20 < unbounded["workspace_bytes"]
    assert abs(bounded - whole).max() < 0.02 * whole.max()
    assert error(run("reconstruct", rays, *FLAGS, "--slices", "8:14")[0], whole[8:14]) < 0.02
    advice = run("reconstruct", rays, *FLAGS, "--memory", "1M", code=1).split()
    run("reconstruct", rays, *FLAGS, "--method", "fbp", "--memory", advice[-3])


def test_dask_solves_a_slab_for_each_chunk(rays):
    array = pytest.importorskip("dask.array")
    import mlbpgd.dask

    lazy = mlbpgd.dask.reconstruct(array.from_array(rays, (12, 10, SIDE)), ANGLES, **GEOMETRY)
    assert lazy.numblocks[0] == 2
    assert error(lazy.compute(), mlbpgd.reconstruct(rays, ANGLES, **GEOMETRY)) < 0.01


def test_what_a_cone_beam_lacks_is_refused_by_name(rays, run):
    for flags in ("--correct", "metal"), ("--loss", "poisson"), ("--preview", "look.png"):
        assert f"does not support {flags[0]}" in run("reconstruct", rays, *FLAGS, *flags, code=2)
    assert "need --cone" in run("reconstruct", rays, "--arc", 360, "--tilt", 1, code=2)
    assert "use --fan" in run("reconstruct", rays[:, 0], *FLAGS, code=1)
    with pytest.raises(TypeError, match="does not support paganin"):
        mlbpgd.reconstruct(rays, ANGLES, paganin=2, **GEOMETRY)
    with pytest.raises(TypeError, match="need cone"):
        mlbpgd.reconstruct(rays, ANGLES, tilt=1)


def write_nikon(folder, **changes):
    """The Core Imaging Library's geometry: the object is shifted along -x and rolled about y,
    columns run along -x, and the source turns by the stated angle less 180 degrees."""
    tifffile = pytest.importorskip("tifffile")
    keys = {"Name": "part", "InputSeparator": "_", "SrcToObject": 100, "SrcToDetector": 150,
            "DetectorPixelsX": SIDE, "DetectorPixelsY": SIDE, "DetectorPixelSizeX": 1.5,
            "DetectorPixelSizeY": 1.5, "WhiteLevel": 60000, "Projections": len(ANGLES),
            "InitialAngle": 20, "AngularStep": 7.5, "ObjectOffsetX": 1.5, "ObjectRoll": 3}
    cos, sin = np.cos(np.radians(3)), np.sin(np.radians(3))
    rays = shadows(*(turned(ANGLES + 20 - 180, x * cos - z * sin, y, x * sin + z * cos)
                     for x, y, z in ((1.5, -100, 0), (1.5, 50, 0), (-1.5, 0, 0), (0, 0, 1.5))))
    for number, view in enumerate(rays, 1):
        tifffile.imwrite(folder / f"part_{number:04}.tif", (60000 * np.exp(-view)).astype("u2"))
    lines = "".join(f"{key}={value}\r\n" for key, value in (keys | changes).items())
    (folder / "scan.xtekct").write_text(f"[XTekCT]\r\n{lines}[Xrays]\r\nXraykV=160\r\n")


def test_a_nikon_scan_brings_its_geometry_and_its_angles(run, tmp_path):
    write_nikon(tmp_path)
    volume = run("reconstruct", "scan.xtekct", "--size", SIDE)[0]
    assert error(volume, voxels()) < 0.1
    write_nikon(tmp_path, AngularStep=1)
    for name, head, line in (
            ("_ctdata.txt", "Projections\tExposure\n48\t500\nProjection\tAngle\n", "{}\t{}\t1\n"),
            ("part.ang", "Proj\tAngle(deg)\n", "{}: {}\n")):
        (tmp_path / name).write_text(head + "".join(map(line.format, range(1, 49), ANGLES)))
        assert np.array_equal(run("reconstruct", "scan.xtekct", "--size", SIDE)[0], volume)


@pytest.mark.parametrize("changes, words", [
    ({"VerticalStep": 0.1}, "helical"), ({"ObjectTilt": 30}, "laminography"),
    ({"DetectorPixelSizeY": 1}, "square"), ({"DetectorOffsetX": 4}, "--center auto"),
    ({"Projections": 49}, "states 49 x 40 x 40"), ({"Name": "other"}, "no file matches"),
    ({"SrcToObject": "far"}, "SrcToObject is")])
def test_a_nikon_scan_is_refused_by_its_cause(run, tmp_path, changes, words):
    write_nikon(tmp_path, **changes)
    assert words in run("reconstruct", "scan.xtekct", code=1)
