"""Deconvolution of NumPy arrays through ctypes, without a copy.

usage: python3 deconvolve.py [PATH/TO/libmlbpgd.so]
"""

import ctypes as c
import sys
from typing import Any

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.floating[Any]]
TYPES = {np.dtype(np.float32): 1, np.dtype(np.float64): 2}


class Status(c.Structure):
    _fields_ = [("error", c.c_int), ("message", c.c_char * 252)]


class Array(c.Structure):
    _fields_ = [("data", c.c_void_p), ("type", c.c_int), ("rank", c.c_int),
                ("shape", c.c_size_t * 3), ("strides", c.c_ssize_t * 3)]


# A struct that begins with its size needs only its first fields; mlbpgd.h has the others.
class Deconvolution(c.Structure):
    _fields_ = [("size", c.c_size_t), ("psf", Array), ("shape", c.c_size_t * 3)]


class Options(c.Structure):
    _fields_ = [("size", c.c_size_t), ("preset", c.c_int), ("iterations", c.c_int),
                ("smoothing", c.c_double)]


def describe(array: Floats) -> Array:
    """Any strides will do: slices and transposes are used where they lie."""
    return Array(array.ctypes.data, TYPES[array.dtype], array.ndim, array.shape, array.strides)


def check(status: Status) -> None:
    if status.error:
        raise ValueError(status.message.decode())


def deconvolve(library: c.CDLL, frame: Floats, psf: Floats, out: Floats,
               smoothing: float = float("nan")) -> None:
    """The arrays share one type and rank. NaN lets the library choose the smoothing."""
    library.mlbpgd_deconvolution_plan.restype = library.mlbpgd_solve.restype = Status
    problem = Deconvolution(c.sizeof(Deconvolution), describe(psf), frame.shape)
    options = Options()
    library.mlbpgd_options_init(c.byref(options), c.c_size_t(c.sizeof(options)), 0)
    options.smoothing = smoothing
    solver = c.c_void_p()
    check(library.mlbpgd_deconvolution_plan(c.byref(problem), c.byref(options), None,
                                            c.c_size_t(0), c.byref(solver)))
    try:
        check(library.mlbpgd_solve(solver, c.byref(describe(frame)), c.byref(describe(out)),
                                   None, None, None))
    finally:
        library.mlbpgd_free(solver)


def main() -> int:
    library = c.CDLL(sys.argv[1] if len(sys.argv) > 1 else "libmlbpgd.so.0")
    psf = np.outer([1, 2, 1], [1, 2, 1]).astype(np.float32)
    colour = np.full((48, 64, 3), 10, np.float32)
    colour[19:22, 29:32, :] += 250 * psf[:, :, None]

    green = colour[:, :, 1]
    deconvolve(library, green, psf, out=green, smoothing=0)
    red_peak, green_peak, blue_peak = colour[20, 30]
    print(f"peak {red_peak:.0f} -> {green_peak:.0f}")
    return 0 if green_peak > 3000 and red_peak == blue_peak == 1010 else 1


if __name__ == "__main__":
    sys.exit(main())
