"""The structs and calls that make PSFs."""

from ctypes import POINTER, c_char_p, c_double, c_int, c_size_t, c_void_p

from . import _abi
from ._abi import ARRAY, SIZES, Calls, Extents, Lengths, Sized, Status, fields


class Optics(Sized):
    _fields_ = fields(
        (c_size_t, "size"), (c_double, "numerical_aperture wavelength immersion_index"),
        (Lengths, "voxel"), (c_double, "sample_index depth excitation pinhole sheet"),
        (Extents, "stack grid"))


class PsfSummary(Sized):
    _fields_ = fields((c_size_t, "size"), (Lengths, "fwhm nyquist"),
                      (c_size_t, "points saturated crowded extended cut_off hot_pixels"),
                      (c_double, "variation"), (Lengths, "sigma sigma_error"))


_OPTICS, _SUMMARY = POINTER(Optics), POINTER(PsfSummary)
CALLS: Calls = {
    "compute_psf_shape": (Status, _OPTICS, SIZES),
    "compute_psf": (Status, _OPTICS, ARRAY, c_int, _SUMMARY),
    "measure_psf_grid_shape": (Status, ARRAY, SIZES, c_int, SIZES),
    "measure_psf_grid": (Status, ARRAY, SIZES, ARRAY, c_int, _SUMMARY),
    "measure_gaussian": (Status, ARRAY, _SUMMARY),
    "py_gaussian": (c_char_p, POINTER(c_double), c_size_t, c_void_p),
    "py_computed_psf_notes": (c_char_p, _OPTICS, _SUMMARY),
    "py_measured_psf_notes": (c_char_p, _SUMMARY, c_size_t, c_size_t),
    "py_gaussian_psf_notes": (c_char_p, _SUMMARY, c_size_t),
}
core = _abi.declare(_abi.core, CALLS)
