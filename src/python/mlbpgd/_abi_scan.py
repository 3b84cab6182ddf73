"""The structs and calls of tomography."""

from ctypes import POINTER, c_char_p, c_double, c_int, c_size_t

from . import _abi
from ._abi import ARRAY, PLAN, SIZES, Array, Calls, Sized, Status, fields

LOSSES = ("poisson", "smart", "squares")
METHODS = ("iterative", "fbp")


class Tomography(Sized):
    _fields_ = fields(
        (c_size_t, "size"), (Array, "angles"), (c_size_t, "detectors"), (c_size_t * 2, "shape"),
        (c_int, "type loss"),
        (c_double, "center lower upper detector_spacing pixel_size source_origin origin_detector"),
        (Array, "mask"), (c_int, "method firm_bounds from_counts reserved"), (c_double, "level"))


_SCAN = POINTER(Tomography)
CALLS: Calls = {
    "tomography_init": (None, _SCAN, c_size_t),
    "tomography_plan": (Status, _SCAN, *PLAN),
    "tomography_center": (Status, _SCAN, ARRAY, POINTER(c_double)),
    "py_field_of_view": (None, _SCAN),
    "py_line_integrals": (Status, ARRAY, ARRAY, ARRAY, ARRAY, SIZES),
    "py_project": (Status, _SCAN, c_int, c_int, ARRAY, ARRAY, c_char_p, c_size_t),
}
core = _abi.declare(_abi.core, CALLS)
