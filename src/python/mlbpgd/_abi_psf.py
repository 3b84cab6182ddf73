"""The structs and calls that make PSFs."""

from ctypes import POINTER, c_double, c_int, c_size_t

from . import _abi
from ._abi import ARRAY, SIZES, Calls, Lengths, Sized, Status, fields


class Optics(Sized):
    _fields_ = fields(
        (c_size_t, "size"), (c_double, "numerical_aperture wavelength immersion_index"),
        (Lengths, "voxel"), (c_double, "sample_index depth excitation pinhole"))


class PsfSummary(Sized):
    _fields_ = fields((c_size_t, "size"), (Lengths, "fwhm nyquist"),
                      (c_size_t, "points saturated crowded extended cut_off hot_pixels"))


CALLS: Calls = {
    "compute_psf_shape": (Status, POINTER(Optics), SIZES),
    "compute_psf": (Status, POINTER(Optics), ARRAY, c_int, POINTER(PsfSummary)),
    "measure_psf_shape": (Status, ARRAY, c_int, SIZES),
    "measure_psf": (Status, ARRAY, ARRAY, c_int, POINTER(PsfSummary)),
}
core = _abi.declare(_abi.core, CALLS)
