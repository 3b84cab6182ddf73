"""A Python function as the library's denoiser."""

import ctypes
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import numpy.typing as npt

from . import _abi, _abi_blur
from ._arrays import Floats, copy_of, real

Denoiser = Callable[[Floats, float], npt.ArrayLike]

_FORWARD = ctypes.cast(_abi.core.mlbpgd_py_forward_denoising, ctypes.c_void_p)


def _run(denoise: Denoiser, task: _abi_blur.Denoising) -> None:
    noisy = copy_of(task.noisy)
    shape, dtype = noisy.shape, noisy.dtype
    denoised = real("denoiser's result", denoise(noisy, task.sigma))
    if denoised.shape != shape:
        raise ValueError(f"the denoiser gave the shape {denoised.shape} for {shape}")
    dense = np.ascontiguousarray(denoised, dtype)
    if not np.isfinite(dense).all():
        raise ValueError("the denoiser gave values that are NaN or infinite")
    ctypes.memmove(task.denoised.data, dense.ctypes.data, dense.nbytes)


def _serve(denoise: Denoiser, errors: list[BaseException]) -> Generator[int, Any, None]:
    """Is sent each task, and yields 1 if it failed. A generator, as _solver's listener is."""
    failed = False
    while True:
        try:
            while True:
                _run(denoise, (yield int(failed)).contents)
                failed = False
        except GeneratorExit:
            raise
        except BaseException as error:
            errors.append(error)
            failed = True


def attach(denoise: Denoiser, problem: _abi_blur.Deconvolution,
           errors: list[BaseException]) -> object:
    """What it raises goes to `errors`. Returns what must live as long as the solver."""
    serving = _serve(denoise, errors)
    next(serving)
    callback = _abi_blur.Denoiser(serving.send)
    problem.denoiser, problem.denoiser_user = _FORWARD, ctypes.cast(callback, ctypes.c_void_p)
    problem.prior = _abi_blur.PRIORS.index("denoiser")
    return callback
