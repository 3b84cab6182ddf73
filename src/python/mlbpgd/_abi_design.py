"""The structs and calls of designs."""

import functools
from ctypes import CDLL, POINTER, c_int, c_size_t

from . import _abi
from ._abi import ARRAY, OPTIONS, PLAN, SIZES, Array, Calls, Sized, Status, fields
from ._abi_scan import Tomography

MODELS = (None, "linear", "interactions", "quadratic")


class Design(Sized):
    _fields_ = fields(
        (c_size_t, "size"), (Array, "table"), (POINTER(Tomography), "scan"), (c_size_t, "runs"),
        (Array, "kept categorical"), (c_int, "model reserved"))


CALLS: Calls = {
    "design_bytes": (c_size_t, POINTER(Design), OPTIONS),
    "design_plan": (Status, POINTER(Design), *PLAN),
    "py_heaviest_views": (Status, ARRAY, c_size_t, SIZES),
}


@functools.cache
def library() -> CDLL:
    """Loaded on demand, because OpenBLAS starts threads and maps much memory."""
    advice = "designs need a package that was built with OpenBLAS and xtensor-blas"
    return _abi.declare(_abi.load("libdesign.so", advice), CALLS)
