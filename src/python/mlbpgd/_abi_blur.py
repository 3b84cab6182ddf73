"""The structs and calls of deconvolution."""

from ctypes import CFUNCTYPE, POINTER, Structure, c_double, c_int, c_size_t, c_void_p

from . import _abi
from ._abi import (ARRAY, OPTIONS, PLAN, SIZES, SUMMARY, Array, Calls, Extents, Lengths, Sized,
                   Status, fields)

BOUNDARIES = ("auto", "reflect", "open", "zero", "periodic")
PRIORS = ("default", "patches", "denoiser")


class Denoising(Sized):
    _fields_ = fields((c_size_t, "size"), (Array, "noisy denoised"), (c_double, "sigma"))


class Deconvolution(Sized):
    _fields_ = fields(
        (c_size_t, "size"), (Array, "psf"), (Extents, "shape"), (c_double, "background"),
        (Array, "background_image mask"), (c_int, "boundary reserved"),
        (Lengths, "pixel_size psf_pixel_size"), (c_void_p, "denoiser denoiser_user"),
        (c_int, "prior reserved_2"), (Extents, "psf_grid"))


class PyTile(Structure):
    _fields_ = fields((Array, "values mask background_image"), (Extents, "origin shape inset"))


class PyFacts(Structure):
    _fields_ = fields((c_double * 16, "opaque"))


Denoiser = CFUNCTYPE(c_int, POINTER(Denoising))

_BLUR, _TILE, _FACTS = POINTER(Deconvolution), POINTER(PyTile), POINTER(PyFacts)
CALLS: Calls = {
    "deconvolution_plan": (Status, _BLUR, *PLAN),
    "py_halos": (Status, _BLUR, OPTIONS, SIZES),
    "py_begin_examination": (Status, _BLUR, OPTIONS, c_void_p, SIZES),
    "py_examine_tile": (Status, c_void_p, _TILE),
    "py_end_pass": (Status, c_void_p, c_int, POINTER(c_int), _FACTS, SUMMARY),
    "py_plan_tile": (Status, _BLUR, OPTIONS, SIZES, POINTER(c_void_p)),
    "py_weight": (c_double, c_void_p),
    "py_solve_tile": (Status, c_void_p, _TILE, _FACTS, ARRAY, SUMMARY),
}
core = _abi.declare(_abi.core, CALLS)
