"""Runs and times whole processes."""

import importlib.util
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile

BESIDE_CHECKOUT = Path(__file__).resolve().parents[3] / "shared" / "data"
SAMPLES = Path(os.environ.get("MLBPGD_DATA", BESIDE_CHECKOUT)).resolve()
HAS_ASTRA = importlib.util.find_spec("astra") is not None

# Runs that take this many seconds together are not repeated: they vary little.
LONG_ENOUGH = 5


@dataclass
class Cost:
    seconds: float
    megabytes: float


class Bench:
    """The built programs, and a folder for their files."""

    def __init__(self, build, folder):
        self.build = Path(build).resolve()
        self.folder = Path(folder)
        self.out = self.folder / "out.tif"

    def save(self, name, array):
        path = self.folder / f"{name}.tif"
        tifffile.imwrite(path, array.astype(np.float32), photometric="minisblack")
        return path

    def result(self):
        return tifffile.imread(self.out)

    def run(self, command):
        """Its standard output. Libraries that would start threads of their own get one."""
        # deconwolf caches its FFT plans under HOME, or else in the working folder.
        environment = dict(os.environ, HOME=str(self.folder), OPENBLAS_NUM_THREADS="1")
        words = [str(word) for word in command]
        done = subprocess.run(words, cwd=self.folder, env=environment, capture_output=True)
        if done.returncode != 0:
            raise RuntimeError(f"{' '.join(words)} failed:\n{done.stderr.decode()}")
        return done.stdout

    def cost(self, command, runs=7):
        """The least wall time of up to so many runs, and the peak resident memory."""
        record = self.folder / "memory.txt"
        times = []
        while len(times) < runs and sum(times) < LONG_ENOUGH:
            self.out.unlink(missing_ok=True)
            began = time.perf_counter()
            self.run(["/usr/bin/time", "-f", "%M", "-o", record, *command])
            times.append(time.perf_counter() - began)
        return Cost(min(times), int(record.read_text()) / 1024)

    def mlbpgd(self, *arguments, threads=1):
        program = self.build / "src" / "cli" / "mlbpgd"
        return [program, *arguments, "-o", self.out, "--threads", threads, "--quiet"]

    def report(self, command):
        path = self.folder / "report.json"
        self.run([*command, "--report", path])
        return json.loads(path.read_text())

    def richardson_lucy(self, image, psf, iterations, method):
        program = self.build / "tests" / "bench" / "bench-richardson-lucy"
        return [program, image, psf, self.out, iterations, method]

    def deconwolf(self, image, psf, *flags):
        return ["dw", "--overwrite", "--verbose", 0, "--threads", 1, *flags, "--out", self.out,
                image, psf]

    def astra(self, *arguments):
        return [sys.executable, Path(__file__).with_name("astra_toolbox.py"), self.out, *arguments]

    def scikit_image(self, *arguments):
        return [sys.executable, Path(__file__).with_name("scikit_image.py"), self.out, *arguments]
