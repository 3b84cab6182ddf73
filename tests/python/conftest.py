import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import mlbpgd

needs_design = pytest.mark.skipif(not Path(mlbpgd.__file__).with_name("libdesign.so").exists(),
                                  reason="built without designs")
lenient = pytest.mark.filterwarnings("ignore::mlbpgd.InputWarning")


@pytest.fixture
def program(tmp_path):
    """Runs a command with arrays as files and keywords as flags; gives its result and report."""
    def word(value, name):
        if isinstance(value, np.ndarray):
            np.save(tmp_path / f"{name}.npy", value)
            return f"{name}.npy"
        return ",".join(map(str, value)) if isinstance(value, (tuple, list)) else str(value)

    def run(*words, **flags):
        command = [os.environ["MLBPGD_PROGRAM"], *(word(value, "input") for value in words)]
        for name, value in flags.items():
            flag = "--" + name.replace("_", "-")
            command.append(flag if value is True else f"{flag}={word(value, name)}")
        subprocess.run([*command, "-q", "-o", "result.npy", "--report", "report.json"],
                       cwd=tmp_path, check=True)
        return np.load(tmp_path / "result.npy"), json.loads((tmp_path / "report.json").read_text())

    return run


def assert_same_bits(actual, expected):
    assert (actual.dtype, actual.shape) == (expected.dtype, expected.shape)
    assert np.isfinite(expected).all() and np.ptp(expected) > 0
    np.testing.assert_array_equal(actual, expected)
