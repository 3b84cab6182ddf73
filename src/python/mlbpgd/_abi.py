"""The structs and calls of mlbpgd.h and native.h. ctypes frees the interpreter's lock in a call."""

import functools
from ctypes import (CDLL, CFUNCTYPE, POINTER, Structure, c_char, c_char_p, c_double, c_int,
                    c_size_t, c_ssize_t, c_void_p, sizeof)
from pathlib import Path
from typing import Any

OUT_OF_RESOURCES = 4
TYPES = {"float32": 1, "float64": 2, "uint8": 3}

# Each enum's names in the order of its values, spelt as the program's flags spell them.
PRESETS = ("fast", "paper")
REPAIRS = ("auto", "none")
STOPS = ("converged", "iterations", "time", "cancelled", "stalled")
BOUNDARIES = ("auto", "reflect", "open", "zero", "periodic")
LOSSES = ("poisson", "smart", "squares")
METHODS = ("iterative", "fbp")
MODELS = (None, "linear", "interactions", "quadratic")

Extents = c_size_t * 3
Lengths = c_double * 3


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Sized(Structure):
    """A struct that begins with its own size."""

    def __init__(self, **fields: Any) -> None:
        super().__init__(size=sizeof(self), **fields)


class Status(Structure):
    _fields_ = _fields((c_int, "error"), (c_char * 252, "message"))


class Array(Structure):
    _fields_ = _fields((c_void_p, "data"), (c_int, "type rank"), (Extents, "shape"),
                       (c_ssize_t * 3, "strides"))


class Options(Sized):
    _fields_ = _fields(
        (c_size_t, "size"), (c_int, "preset iterations"),
        (c_double, "smoothing tolerance time_limit start"), (c_size_t, "memory_budget"),
        (c_int, "threads levels"), (c_double, "step_scale"), (c_int, "step_rule geometry"),
        (c_double, "hypentropy_beta"), (c_int, "polynomial_degree subsets"),
        (c_double, "sharpness"), (c_int, "repair any_psf"))


class Summary(Sized):
    _fields_ = _fields(
        (c_size_t, "size"), (c_int, "stop iterations"),
        (c_double, "objective work seconds smoothing gap offset"),
        (c_size_t, "corrections non_finite negative"),
        (c_double, "noise_gain noise_offset noise_correlation"),
        (c_size_t, "hot_pixels saturated_pixels blank_pixels"), (c_double, "psf_pedestal"),
        (c_size_t, "psf_resampled_axes"), (c_double, "psf_narrowing"),
        (c_size_t, "zingers dead_detectors starved_rays"), (c_double, "stripe_level beam_drift"),
        (c_int, "outside_matter signed_image"), (c_double, "level efficiency"),
        (c_int, "hidden_noise reserved"))


class Progress(Sized):
    _fields_ = _fields(
        (c_size_t, "size"), (c_int, "iteration corrected"),
        (c_double, "objective work seconds gap"), (c_size_t, "tile tiles"), (Array, "image"))


class Deconvolution(Sized):
    _fields_ = _fields(
        (c_size_t, "size"), (Array, "psf"), (Extents, "shape"), (c_double, "background"),
        (Array, "background_image mask"), (c_int, "boundary reserved"),
        (Lengths, "pixel_size psf_pixel_size"))


class Optics(Sized):
    _fields_ = _fields(
        (c_size_t, "size"), (c_double, "numerical_aperture wavelength immersion_index"),
        (Lengths, "voxel"), (c_double, "sample_index depth excitation pinhole"))


class PsfSummary(Sized):
    _fields_ = _fields((c_size_t, "size"), (Lengths, "fwhm nyquist"),
                       (c_size_t, "points saturated crowded extended cut_off hot_pixels"))


class Tomography(Sized):
    _fields_ = _fields(
        (c_size_t, "size"), (Array, "angles"), (c_size_t, "detectors"), (c_size_t * 2, "shape"),
        (c_int, "type loss"),
        (c_double, "center lower upper detector_spacing pixel_size source_origin origin_detector"),
        (Array, "mask"), (c_int, "method firm_bounds from_counts reserved"), (c_double, "level"))


class Design(Sized):
    _fields_ = _fields(
        (c_size_t, "size"), (Array, "table"), (POINTER(Tomography), "scan"), (c_size_t, "runs"),
        (Array, "kept categorical"), (c_int, "model reserved"))


class PyTile(Structure):
    _fields_ = _fields((Array, "values mask background_image"), (Extents, "origin shape inset"))


class PyFacts(Structure):
    _fields_ = _fields((c_double * 16, "opaque"))


Listener = CFUNCTYPE(c_int, POINTER(Progress))

_ARRAY, _OPTIONS, _SUMMARY = POINTER(Array), POINTER(Options), POINTER(Summary)
_BLUR, _SCAN, _SIZES = POINTER(Deconvolution), POINTER(Tomography), POINTER(c_size_t)
_TILE, _FACTS = POINTER(PyTile), POINTER(PyFacts)
_PLAN: tuple[Any, ...] = (_OPTIONS, c_void_p, c_size_t, POINTER(c_void_p))

# The result's type, and then the arguments'.
CORE_CALLS: dict[str, tuple[Any, ...]] = {
    "version": (c_char_p,),
    "options_init": (None, _OPTIONS, c_size_t, c_int),
    "solve_from": (Status, c_void_p, _ARRAY, _ARRAY, _ARRAY, c_void_p, c_void_p, _SUMMARY),
    "examine": (Status, c_void_p, _ARRAY, _SUMMARY),
    "set_psf": (Status, c_void_p, _ARRAY),
    "warning": (c_char_p, c_void_p),
    "free": (None, c_void_p),
    "deconvolution_plan": (Status, _BLUR, *_PLAN),
    "compute_psf_shape": (Status, POINTER(Optics), _SIZES),
    "compute_psf": (Status, POINTER(Optics), _ARRAY, c_int, POINTER(PsfSummary)),
    "measure_psf_shape": (Status, _ARRAY, c_int, _SIZES),
    "measure_psf": (Status, _ARRAY, _ARRAY, c_int, POINTER(PsfSummary)),
    "tomography_init": (None, _SCAN, c_size_t),
    "tomography_plan": (Status, _SCAN, *_PLAN),
    "tomography_center": (Status, _SCAN, _ARRAY, POINTER(c_double)),
    "py_field_of_view": (None, _SCAN),
    "py_line_integrals": (Status, _ARRAY, _ARRAY, _ARRAY, _ARRAY, _SIZES),
    "py_project": (Status, _SCAN, c_int, c_int, _ARRAY, _ARRAY, c_char_p, c_size_t),
    "py_halos": (Status, _BLUR, _OPTIONS, _SIZES),
    "py_begin_examination": (Status, _BLUR, _OPTIONS, c_void_p, _SIZES),
    "py_examine_tile": (Status, c_void_p, _TILE),
    "py_end_pass": (Status, c_void_p, c_int, POINTER(c_int), _FACTS, _SUMMARY),
    "py_plan_tile": (Status, _BLUR, _OPTIONS, _SIZES, POINTER(c_void_p)),
    "py_weight": (c_double, c_void_p, _FACTS),
    "py_solve_tile": (Status, c_void_p, _TILE, _FACTS, c_double, _ARRAY, _SUMMARY),
}
DESIGN_CALLS: dict[str, tuple[Any, ...]] = {
    "design_bytes": (c_size_t, POINTER(Design), _OPTIONS),
    "design_plan": (Status, POINTER(Design), *_PLAN),
    "py_heaviest_views": (Status, _ARRAY, c_size_t, _SIZES),
}


def _load(name: str, calls: dict[str, tuple[Any, ...]], advice: str) -> CDLL:
    try:
        library = CDLL(str(Path(__file__).with_name(name)))
    except OSError as error:
        raise ImportError(f"mlbpgd cannot load {name} ({error}); {advice}") from None
    for call, (result, *arguments) in calls.items():
        function = getattr(library, "mlbpgd_" + call)
        function.restype, function.argtypes = result, arguments
    return library


core = _load("libcore.so", CORE_CALLS, "install the package with pip; it needs FFTW")


@functools.cache
def design_library() -> CDLL:
    """Loaded on demand, because OpenBLAS starts threads and maps much memory."""
    return _load("libdesign.so", DESIGN_CALLS,
                 "designs need a package that was built with OpenBLAS and xtensor-blas")


def check(status: Status) -> None:
    """Raises the library's refusal, if there is one."""
    if status.error:
        kind = MemoryError if status.error == OUT_OF_RESOURCES else ValueError
        raise kind(status.message.decode(errors="replace"))
