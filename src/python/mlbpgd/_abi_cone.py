"""The struct and calls of cone beams."""

from ctypes import POINTER, c_double, c_int, c_size_t, c_void_p

from . import _abi
from ._abi import ARRAY, OPTIONS, SIZES, Array, Calls, Sized, Status, fields


class Cone(Sized):
    _fields_ = fields(
        (c_size_t, "size"), (Array, "angles"), (c_size_t, "rows detectors"),
        (c_size_t * 3, "shape"), (c_int, "type method"),
        (c_double, "source_origin origin_detector detector_spacing pixel_size center center_row "
                   "tilt lower upper level"),
        (c_int, "firm_bounds from_counts"), (c_size_t, "first_slice slice_count"))


_CONE, _DOUBLES = POINTER(Cone), POINTER(c_double)
CALLS: Calls = {
    "cone_init": (None, _CONE, c_size_t),
    "cone_field_of_view": (Status, _CONE, SIZES),
    "cone_plan": (Status, _CONE, OPTIONS, c_void_p, c_size_t, POINTER(c_void_p)),
    "cone_axis": (Status, _CONE, ARRAY, _DOUBLES, _DOUBLES),
    "cone_project": (Status, _CONE, OPTIONS, c_int, ARRAY, ARRAY),
    "py_cone_rows": (None, _CONE, SIZES),
}
core = _abi.declare(_abi.core, CALLS)
