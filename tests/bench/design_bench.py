"""Times `mlbpgd design` beside the multiplicative algorithm in dense NumPy, one thread each.

usage: design_bench.py BUILD_DIRECTORY

Ours is the CPU time of the whole process, the least of five runs.
NumPy's is that of its loop alone.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # read as NumPy loads

import numpy as np  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

Array = NDArray[np.float64]


def scan_candidates(size: int, views: int) -> Array:
    """One row for each ray of Joseph's projector, with `size` detectors."""
    offsets = np.arange(size) - (size - 1) / 2
    x, y = np.meshgrid(offsets, -offsets)
    rows = []
    for angle in np.pi * np.arange(views) / views:
        cos, sin = np.cos(angle), np.sin(angle)
        width = max(abs(cos), abs(sin))
        distance = (x * cos + y * sin).ravel() - offsets[:, None]
        rows.append(np.maximum(1 - abs(distance) / width, 0) / width)
    return np.asarray(np.concatenate(rows), dtype=np.float64)


def leverages(candidates: Array, weights: Array) -> Array:
    information = (candidates.T * weights) @ candidates
    solved = candidates @ np.linalg.inv(information)
    return np.asarray(np.einsum("ij,ij->i", solved, candidates), dtype=np.float64)


def multiplicative(candidates: Array, gap: float) -> tuple[int, float]:
    """The iterations and seconds that it takes to reach the gap."""
    count, parameters = candidates.shape
    weights = np.full(count, 1 / count)
    began = time.process_time()
    iterations = 0
    while True:
        ratios = leverages(candidates, weights) / parameters
        if ratios.max() - 1 <= gap:
            return iterations, time.process_time() - began
        weights *= ratios
        weights[weights < 1e-100] = 0  # subnormal numbers would slow it down
        iterations += 1


def seconds_of(command: list[str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(name: str, command: list[str], candidates: Array, gap: float, folder: Path) -> None:
    output, report = folder / "weights.npy", folder / "report.json"
    flags = ["--tolerance", str(gap), "--threads", "1", "--quiet"]
    flags += ["-o", str(output), "--report", str(report)]
    ours = min(seconds_of(command + flags) for _ in range(5))
    weights = np.load(output).ravel()
    reached = leverages(candidates, weights / weights.sum()).max() / candidates.shape[1] - 1
    if reached > gap:
        sys.exit(f"{name}: the gap is {reached:.3g}, not {gap:g}")
    iterations, theirs = multiplicative(candidates, gap)
    print(
        f"{name}, to a gap of {gap:g}: "
        f"mlbpgd {ours:.3f} s ({json.loads(report.read_text())['iterations']} iterations), "
        f"NumPy {theirs:.2f} s ({iterations}): {theirs / ours:.0f}x"
    )


def exact(design: list[str], factors: Array, model: str, runs: int, folder: Path) -> None:
    table, report = folder / "factors.npy", folder / "report.json"
    np.save(table, factors)
    flags = ["--model", model, "--runs", str(runs), "--threads", "1", "--quiet"]
    flags += ["-o", str(folder / "runs.npy"), "--report", str(report)]
    seconds = min(seconds_of(design + [str(table)] + flags) for _ in range(5))
    print(
        f"{runs} runs from {len(factors)} settings of {factors.shape[1]} factors, {model}: "
        f"{seconds:.2f} s, efficiency {json.loads(report.read_text())['efficiency']:.2%}"
    )


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    design = [str(Path(sys.argv[1]) / "src" / "cli" / "mlbpgd"), "design"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scan = design + ["--scan", "31,120"]
        compare("31x31 pixels, 120 views", scan, scan_candidates(31, 120), 1e-2, folder)
        gaussian = np.random.default_rng(1).standard_normal((2000, 30))
        table = folder / "candidates.npy"
        np.save(table, gaussian)
        compare("2000 Gaussian candidates in 30-D", design + [str(table)], gaussian, 1e-6, folder)
        two_levels = (np.arange(2048)[:, None] >> np.arange(11)) % 2
        exact(design, two_levels.astype(np.float64), "linear", 12, folder)
        exact(design, np.random.default_rng(1).random((5000, 10)), "quadratic", 400, folder)


if __name__ == "__main__":
    main()
