"""Deconvolution of NumPy arrays: a frame, a film, or a stream."""

import contextlib
import copy
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from . import _abi, _abi_blur, _denoiser, _options
from ._abi_blur import core
from ._arrays import (Array, Dtype, Floats, Shape, broadcast, describe, flags, masked_count,
                      readable, real, working_type, writable)
from ._denoiser import Denoiser
from ._frames import Frames, Place, by_cell, listed
from ._report import Report, check_report, findings, plan_messages, report_of, tell
from ._solver import Callback, Outcome, Refusal, Solver


class Blur:
    """All of a deconvolution that is not an array of the image's shape. It can be pickled."""

    def __init__(self, shape: Shape, psfs: Sequence[Array], cells: Shape, dtype: Dtype,
                 boundary: str, pixel_size: Any, psf_pixel_size: Any, prior: str | Denoiser,
                 options: _abi.Options) -> None:
        def lengths(name: str, given: Any) -> tuple[float, ...]:
            return () if given is None else _options.several_numbers(name, given, len(shape))

        self.shape, self.dtype, self.options = shape, dtype, options
        self.psfs = [readable(psf, dtype) for psf in psfs]
        self.background = 0.0
        self._fields = {"boundary": _options.choice("boundary", boundary, _abi_blur.BOUNDARIES),
                        "pixel_size": lengths("pixel_size", pixel_size),
                        "psf_pixel_size": lengths("psf_pixel_size", psf_pixel_size),
                        "psf_grid": cells}
        self._denoiser = prior if callable(prior) else None
        if self._denoiser is None:
            self._fields["prior"] = _options.choice("prior, unless it is a function,", prior,
                                                    _abi_blur.PRIORS[:2])

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An array that came over the network may lie at any address."""
        vars(self).update(state, psfs=[readable(psf, state["dtype"]) for psf in state["psfs"]])

    def take_background(self, background: Any) -> Any:
        """Keeps a constant background, and returns any other."""
        if background is None or np.ndim(background) > 0:
            return background
        self.background = _options.number("background", background)
        return None

    def problem(self, psf: int, mask: Array | None = None,
                background: Array | None = None) -> _abi_blur.Deconvolution:
        problem = _abi_blur.Deconvolution(
            psf=describe(self.psfs[psf]), shape=self.shape, background=self.background,
            background_image=describe(background), mask=describe(mask), **self._fields)
        problem.errors = []
        if self._denoiser is not None:
            problem.callback = _denoiser.attach(self._denoiser, problem, problem.errors)
        return problem

    def solver(self, problem: _abi_blur.Deconvolution, plan: Callable[[Any], Any],
               *kept: object) -> Solver:
        return Solver(plan, self, problem, *kept, errors=problem.errors)

    def options_with(self, weight: float | None) -> _abi.Options:
        options = copy.copy(self.options)
        _options.set_weight(options, weight)
        return options

    def plan(self, psf: int, weight: float | None, mask: Array | None,
             background: Array | None) -> Solver:
        mask = None if mask is None else flags(mask)
        background = None if background is None else readable(background, self.dtype)
        problem, options = self.problem(psf, mask, background), self.options_with(weight)
        return self.solver(problem, lambda handle: core.mlbpgd_deconvolution_plan(
            problem, options, None, 0, handle), mask, background)


def solve_frame(solver: Solver, blur: Blur, frame: Array, result: Array, start: Array | None,
                progress: Callback | None, place: tuple[int, int] = (0, 1)) -> Outcome:
    def source(values: Array) -> Array:
        # Tiles overlap, so their measurements must outlive their neighbours' results.
        values = readable(values, blur.dtype)
        tiled = blur.options.memory_budget > 0
        return values.copy() if tiled and np.may_share_memory(values, result) else values

    outcome = solver.solve(source(frame), np.asarray(result),
                           None if start is None else source(start), progress, place)
    outcome.summary.non_finite -= min(masked_count(frame), outcome.summary.non_finite)
    return outcome


def data_messages(outcomes: Sequence[Outcome]) -> list[str]:
    return findings([outcome.summary for outcome in outcomes], of_images=True)[1]


def given_weights(keywords: dict[str, Any], channels: int) -> list[float | None] | None:
    """Takes `smoothing` out of the keywords if it has a weight for each channel."""
    if np.ndim(keywords.get("smoothing", 0)) == 0:
        return None
    each = _options.several("smoothing, with a weight for each channel,",
                            keywords.pop("smoothing"), channels)
    return [_options.weight(smoothing) for smoothing in each]


class Film:
    """Solves frame after frame, and keeps the solver while they can share it."""

    def __init__(self, blur: Blur) -> None:
        self._blur = blur
        self._planned: tuple[Any, Solver] | None = None

    def solver(self, psf: int, weight: float | None, mask: Array | None,
               background: Array | None) -> Solver:
        """The arrays must be views that outlive this, since their addresses tell them apart."""
        key = psf, weight, [None if own is None else own.ctypes.data for own in (mask, background)]
        if self._planned is None or self._planned[0] != key:
            self._planned = None  # One workspace at a time.
            self._planned = key, self._blur.plan(psf, weight, mask, background)
        return self._planned[1]


def pick(values: Any, place: Any) -> Any:
    return None if values is None else values[place]


def deconvolve(image: npt.ArrayLike, psf: npt.ArrayLike, *, axes: str | None = None,
               boundary: str = "auto", background: npt.ArrayLike | None = None,
               mask: npt.ArrayLike | None = None, pixel_size: Sequence[float] | None = None,
               psf_pixel_size: Sequence[float] | None = None, start: npt.ArrayLike | None = None,
               precision: str | None = None, out: Floats | None = None,
               progress: Callback | None = None, report: Report | None = None,
               prior: str | Denoiser = "default", psf_grid: Sequence[int] | None = None,
               **options: Any) -> Floats:
    """Restores a blurred image, stack or film of photon counts.

    Args:
        image: Of any real type and order. NaN and masked entries are left out of the fit.
        psf: Centred on index n // 2 of each axis; or one for each channel, along a first axis.
        axes: A letter for each axis of the image, as in "TCZYX". Time points (T), channels (C)
            and colours (S) are restored each on their own, with one weight for each PSF.
        boundary: What lies beyond the edge: "auto", "reflect", "open", "zero" or "periodic".
        background: The sky or offset that the image still holds: a number or an array.
        mask: Nonzero at bad pixels.
        pixel_size: Along each axis of a frame, in any one unit, for voxels that are not cubes.
        psf_pixel_size: The same for the PSF, which is resampled where they differ.
        start: A constant, or an earlier result.
        precision: "float" or "double"; by default double only for an image that is.
        out: Takes the result, and may be the image itself.
        progress: Called with a `Progress`. It may return False to end a frame's solve, or raise.
        report: A dict, which is filled with the keys of the program's report.
        psf_grid: For a PSF that varies: cells over the frame's last axes, such as (5, 5). The PSF
            then has one more axis in front, which lists the cells in row-major order.
        prior: "default" for a measurement, "patches" for the best-looking picture, or a function
            (noisy, sigma) that removes white Gaussian noise from an array of about 0 to 1.
        **options: smoothing ("auto", a weight, or one for each channel), sharpness, repair,
            memory, iterations, tolerance, time_limit, threads, levels, step_scale and preset.

    Returns:
        The restored image, of the same shape and in the same units.
    """
    check_report(report)
    measured, (kernels, cells) = real("image", image), by_cell(psf, psf_grid)
    frames = Frames(measured.shape, kernels.shape[1:], axes)
    weights = given_weights(options, frames.channels)
    settings = _options.options_of(options, (*_options.IMAGING, "smoothing", "memory"))
    weights = weights or [_options.weight_in(settings)] * frames.channels
    dtype = working_type(precision, measured.dtype)
    blur = Blur(frames.shape, frames.psfs(kernels), cells, dtype, boundary, pixel_size,
                psf_pixel_size, prior, settings)
    masks = frames.companion("mask", mask)
    backgrounds = frames.companion("background", blur.take_background(background))
    starts = frames.companion("start", _options.take_start(start, settings))
    restored = writable(out, measured.shape, dtype)
    data, results = frames.gather(measured), frames.gather(restored)
    count = len(frames.places())
    settings.time_limit /= count

    film = Film(blur)
    outcomes: dict[Place, Outcome] = {}
    refusals: dict[Place, str] = {}
    used = [0.0] * frames.channels
    for channel, members in enumerate(frames.by_channel()):
        weight = weights[channel]
        for at in members:
            try:
                outcomes[at] = solve_frame(
                    film.solver(frames.psf_of(at), weight, pick(masks, at), pick(backgrounds, at)),
                    blur, data[at], results[at], pick(starts, at), progress,
                    (len(outcomes) + len(refusals), count))
                used[channel] = max(used[channel], outcomes[at].summary.smoothing)
            except Refusal as refusal:
                refusals[at] = str(refusal)
    if not outcomes:
        raise ValueError(refusals.popitem()[1])
    for at in refusals:
        results[at] = readable(data[at], dtype)

    solved = [outcomes[at] for at in sorted(outcomes)]
    found = report_of(solved) | ({"channel_smoothing": used} if len(used) > 1 else {})
    tell([*frames.warnings, *plan_messages(solved),
          *(frames.left_as_measured(*refused) for refused in sorted(refusals.items())),
          *data_messages(solved)], found, report)
    return restored


class Deconvolver:
    """A deconvolution that is planned once, for a stream of frames of one shape.

    The arguments are those of `deconvolve`, for one frame. The precision is "float" unless it is
    given, and with `any_psf=True`, `set_psf` takes every PSF of the planned shape. The automatic
    weight follows from the PSF alone. Threads that share a Deconvolver take turns.
    Its memory is freed by `close`, at the end of a `with` block, or once it is forgotten.
    """

    def __init__(self, shape: Sequence[int], psf: npt.ArrayLike, *, boundary: str = "auto",
                 background: npt.ArrayLike | None = None, mask: npt.ArrayLike | None = None,
                 pixel_size: Sequence[float] | None = None,
                 psf_pixel_size: Sequence[float] | None = None, precision: str = "float",
                 prior: str | Denoiser = "default", psf_grid: Sequence[int] | None = None,
                 **options: Any) -> None:
        def own(name: str, values: Any) -> Any:
            return None if values is None else broadcast(name, real(name, values).copy(), extents)

        extents = _options.several_counts("shape", shape, 1, 2, 3)
        kernels, cells = by_cell(psf, psf_grid)
        if kernels.ndim != len(extents) + 1:
            raise ValueError(f"the PSF has the wrong rank: its shape is {kernels.shape[1:]}, and a "
                             f"frame's {extents}")
        self._grid = cells or None
        known = (*_options.IMAGING, "smoothing", "memory", "any_psf")
        settings = _options.options_of(options, known)
        self._blur = Blur(extents, [listed(kernels)], cells,
                          working_type(precision, np.dtype(np.float32)), boundary, pixel_size,
                          psf_pixel_size, prior, settings)
        self._solver: Solver | None = self._blur.plan(
            0, _options.weight_in(settings), own("mask", mask),
            own("background", self._blur.take_background(background)))
        self._lock = threading.RLock()
        self._busy = False
        tell(self._solver.warning().splitlines())

    @contextlib.contextmanager
    def _turn(self) -> Iterator[Solver]:
        with self._lock:
            if self._solver is None:
                raise ValueError("the Deconvolver is closed")
            if self._busy:
                raise RuntimeError("a Deconvolver cannot be used within its own callback")
            try:
                self._busy = True
                yield self._solver
            finally:
                self._busy = False

    def solve(self, frame: npt.ArrayLike, *, start: npt.ArrayLike | None = None,
              out: Floats | None = None, progress: Callback | None = None,
              report: Report | None = None) -> Floats:
        """Restores one frame. `start` is an earlier result; the rest is as in `deconvolve`."""
        check_report(report)
        blur, measured = self._blur, real("frame", frame)
        if measured.shape != blur.shape:
            raise ValueError(f"the frame has the shape {measured.shape}; {blur.shape} was planned")
        first = None if start is None else broadcast("start", real("start", start), blur.shape)
        restored = writable(out, blur.shape, blur.dtype)
        with self._turn() as solver:
            solved = [solve_frame(solver, blur, measured, restored, first, progress)]
        tell(data_messages(solved), report_of(solved), report)
        return restored

    def set_psf(self, psf: npt.ArrayLike) -> None:
        """Takes another PSF of the planned shape; a wider one only with `any_psf=True`."""
        kernel = readable(listed(by_cell(psf, self._grid)[0]), self._blur.dtype)
        with self._turn() as solver:
            _abi.check(_abi.core.mlbpgd_set_psf(solver.handle, describe(kernel)))
            messages = solver.warning().splitlines()
        tell(messages)

    def close(self) -> None:
        """Frees the workspace and the threads, as soon as no solve is using them."""
        self._solver = None

    def __enter__(self) -> "Deconvolver":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
