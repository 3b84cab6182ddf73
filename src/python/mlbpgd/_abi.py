"""The structs and calls of mlbpgd.h and native.h. ctypes frees the interpreter's lock in a call."""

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

Extents = c_size_t * 3
Lengths = c_double * 3


def fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Sized(Structure):
    """A struct that begins with its own size."""

    def __init__(self, **values: Any) -> None:
        super().__init__(size=sizeof(self), **values)


class Status(Structure):
    _fields_ = fields((c_int, "error"), (c_char * 252, "message"))


class Array(Structure):
    _fields_ = fields((c_void_p, "data"), (c_int, "type rank"), (Extents, "shape"),
                      (c_ssize_t * 3, "strides"))


class Options(Sized):
    _fields_ = fields(
        (c_size_t, "size"), (c_int, "preset iterations"),
        (c_double, "smoothing tolerance time_limit start"), (c_size_t, "memory_budget"),
        (c_int, "threads levels"), (c_double, "step_scale"), (c_int, "step_rule geometry"),
        (c_double, "hypentropy_beta"), (c_int, "polynomial_degree subsets"),
        (c_double, "sharpness"), (c_int, "repair any_psf"))


class Summary(Sized):
    _fields_ = fields(
        (c_size_t, "size"), (c_int, "stop iterations"),
        (c_double, "objective work seconds smoothing gap offset"),
        (c_size_t, "corrections non_finite negative"),
        (c_double, "noise_gain noise_offset noise_correlation"),
        (c_size_t, "hot_pixels saturated_pixels blank_pixels"), (c_double, "psf_pedestal"),
        (c_size_t, "psf_resampled_axes"), (c_double, "psf_narrowing"),
        (c_size_t, "zingers dead_detectors starved_rays"), (c_double, "stripe_level beam_drift"),
        (c_int, "outside_matter signed_image"), (c_double, "level efficiency"),
        (c_int, "hidden_noise reserved"), (c_double, "jitter hardening"),
        (c_size_t, "metal_pixels linked_slices method"))


class Progress(Sized):
    _fields_ = fields(
        (c_size_t, "size"), (c_int, "iteration corrected"),
        (c_double, "objective work seconds gap"), (c_size_t, "tile tiles"), (Array, "image"))


Listener = CFUNCTYPE(c_int, POINTER(Progress))

ARRAY, OPTIONS, SUMMARY = POINTER(Array), POINTER(Options), POINTER(Summary)
SIZES = POINTER(c_size_t)
PLAN: tuple[Any, ...] = (OPTIONS, c_void_p, c_size_t, POINTER(c_void_p))

# The result's type, and then the arguments'.
Calls = dict[str, tuple[Any, ...]]
CALLS: Calls = {
    "version": (c_char_p,),
    "options_init": (None, OPTIONS, c_size_t, c_int),
    "solve_from": (Status, c_void_p, ARRAY, ARRAY, ARRAY, c_void_p, c_void_p, SUMMARY),
    "examine": (Status, c_void_p, ARRAY, SUMMARY),
    "set_psf": (Status, c_void_p, ARRAY),
    "warning": (c_char_p, c_void_p),
    "free": (None, c_void_p),
    "py_findings": (c_char_p, SUMMARY, c_size_t, c_int),
    "py_left_as_measured": (c_char_p, c_size_t, c_size_t, c_char_p),
    "py_frame_axes": (c_char_p, SIZES, c_size_t, c_char_p, SIZES, c_size_t),
}


def load(name: str, advice: str) -> CDLL:
    try:
        return CDLL(str(Path(__file__).with_name(name)))
    except OSError as error:
        raise ImportError(f"mlbpgd cannot load {name} ({error}); {advice}") from None


def declare(library: CDLL, calls: Calls) -> CDLL:
    for call, (result, *arguments) in calls.items():
        function = getattr(library, "mlbpgd_" + call)
        function.restype, function.argtypes = result, arguments
    return library


core = declare(load("libcore.so", "install the package with pip; it needs FFTW"), CALLS)


def check(status: Status) -> None:
    """Raises the library's refusal, if there is one."""
    if status.error:
        kind = MemoryError if status.error == OUT_OF_RESOURCES else ValueError
        raise kind(status.message.decode(errors="replace"))
