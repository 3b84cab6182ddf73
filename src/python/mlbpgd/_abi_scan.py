"""The structs and calls of tomography."""

from ctypes import POINTER, Structure, c_char_p, c_double, c_int, c_size_t, c_void_p

from . import _abi
from ._abi import ARRAY, OPTIONS, SIZES, Array, Calls, Sized, Status, Summary, fields

LOSSES = ("poisson", "smart", "squares")
METHODS = ("iterative", "fbp", "filtered", "multilevel")
CORRECTIONS = ("jitter", "hardening", "metal")
QUESTIONS = ("matter", "center", "likeness", "weight", "none")


class Tomography(Sized):
    _fields_ = fields(
        (c_size_t, "size"), (Array, "angles"), (c_size_t, "detectors"), (c_size_t * 2, "shape"),
        (c_int, "type loss"),
        (c_double, "center lower upper detector_spacing pixel_size source_origin origin_detector"),
        (Array, "mask"), (c_int, "method firm_bounds from_counts reserved"), (c_double, "level"),
        (c_size_t, "slices"), (c_double, "last_center hardening"), (c_size_t, "correct"))


class Volume(Structure):
    _fields_ = fields(
        (c_size_t, "slices"), (c_double, "first_center last_center paganin"),
        (c_int, "alike linked method has_hardening"), (c_double, "hardening level smoothing"))


class Slab(Structure):
    _fields_ = fields((c_size_t, "read_first read_end first end kept_first kept_end"))


_SCAN, _VOLUME, _SLAB = POINTER(Tomography), POINTER(Volume), POINTER(Slab)
_SUMMARY, _DOUBLES = POINTER(Summary), POINTER(c_double)
CALLS: Calls = {
    "tomography_init": (None, _SCAN, c_size_t),
    "tomography_center": (Status, _SCAN, ARRAY, _DOUBLES),
    "retrieve_phase": (Status, ARRAY, c_double),
    "py_field_of_view": (None, _SCAN),
    "py_line_integrals": (Status, ARRAY, ARRAY, SIZES, ARRAY, ARRAY, SIZES),
    "py_project": (Status, _SCAN, c_int, c_int, ARRAY, ARRAY, c_char_p, c_size_t),
    "py_begin_survey": (c_void_p, _VOLUME, _SCAN, OPTIONS),
    "py_survey": (c_char_p, c_void_p, _DOUBLES, _SUMMARY, _VOLUME),
    "py_end_survey": (None, c_void_p),
    "py_look_at": (c_double, _SCAN, ARRAY, ARRAY),
    "py_slab": (None, _VOLUME, c_size_t, c_int, _SLAB),
    "py_plan_slab": (Status, _SCAN, OPTIONS, _VOLUME, _SLAB, POINTER(c_void_p)),
    "py_slice_summary": (None, c_void_p, _SLAB, c_size_t, _SUMMARY),
    "py_takes_for_radians": (c_char_p, _DOUBLES, c_size_t),
    "py_notes_on_volume": (c_char_p, _VOLUME),
    "py_scan_findings": (c_char_p, _SUMMARY, c_size_t, c_size_t, c_int),
    "py_taken_as_zero": (c_char_p, c_size_t),
}
core = _abi.declare(_abi.core, CALLS)
