"""Runs pytest for Meson, which takes the status 77 for a skip."""

import sys

try:
    import numpy  # noqa: F401
    import pytest
except ImportError as error:
    print(error)
    sys.exit(77)

if __name__ == "__main__":
    status = pytest.main(["-q", "-p", "no:cacheprovider", *sys.argv[1:]])
    sys.exit(77 if status == pytest.ExitCode.NO_TESTS_COLLECTED else status)
