"""Uses the package that pip has put into this interpreter's environment."""

import importlib.metadata
import sys
from pathlib import Path

import numpy as np

import mlbpgd

assert Path(mlbpgd.__file__).is_relative_to(sys.prefix), mlbpgd.__file__
assert importlib.metadata.version("mlbpgd") == mlbpgd.__version__

# The wheel holds the whole package, and nothing else.
sources = Path(__file__).parents[2] / "src" / "python" / "mlbpgd"
expected = {path.name for path in sources.glob("*.py")} | {"py.typed", "libcore.so", "libdesign.so"}
installed = {str(path) for path in importlib.metadata.files("mlbpgd")
             if path.suffix != ".pyc" and not path.parts[0].endswith(".dist-info")}
assert installed == {f"mlbpgd/{name}" for name in expected}, installed

psf = np.outer([1, 2, 1], [1, 2, 1])
frame = np.full((48, 64), 10, np.uint16)
frame[19:22, 29:32] += 250 * psf.astype(np.uint16)
assert mlbpgd.deconvolve(frame, psf, smoothing=0)[20, 30] > 3000

weights = mlbpgd.design(np.linspace(-1, 1, 5), model="quadratic")
assert np.allclose(weights, [1 / 3, 0, 1 / 3, 0, 1 / 3], atol=1e-3), weights
