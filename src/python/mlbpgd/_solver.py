"""A plan of the library's: its life, its callback, and Ctrl-C."""

import ctypes
import math
import threading
import weakref
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _abi
from ._arrays import Array, Floats, copy_of, describe


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback is told, after each iteration.

    While a solve prepares, it is told now and then with `iteration` 0. `frame` counts the frames
    of a film or the slices of a stack, and `tile` the tiles of a frame under a `memory` limit.
    `gap` is a design's.
    """

    iteration: int
    objective: float
    seconds: float
    gap: float | None
    frame: int
    frames: int
    tile: int
    tiles: int
    _iterate: list[_abi.Array] = field(repr=False, compare=False)

    def image(self) -> Floats | None:
        """A copy of the current iterate; None at iteration 0. Call it within the callback."""
        if not self._iterate:
            raise RuntimeError("the iterate can be read only within the callback")
        return copy_of(self._iterate[0]) if self._iterate[0].data else None


Callback = Callable[[Progress], object]


@dataclass
class Outcome:
    """Of one solve."""

    summary: _abi.Summary
    warning: str = ""
    objective: list[float] = field(default_factory=list)
    unlit: int = 0


def interruptibly(work: Callable[[], Any]) -> Any:
    """Runs a call that has no callback on a thread of its own, so that Ctrl-C ends the wait.

    The call then finishes unheeded, so it may write only to what `work` itself keeps alive.
    """
    if threading.current_thread() is not threading.main_thread():
        return work()
    results = []
    errors: list[BaseException] = []
    finished = threading.Event()

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        finished.set()

    threading.Thread(target=run, daemon=True).start()
    while not finished.wait(0.1):  # A signal that another thread took does not end a wait.
        pass
    if errors:
        raise errors.pop()
    return results[0]


def _listen(outcome: Outcome, callback: Callback | None, place: tuple[int, int],
            errors: list[BaseException]) -> Generator[int, Any, None]:
    """Is sent the library's progress, and yields 1 to stop it.

    ctypes drops an exception that leaves a callback, and Ctrl-C raises one as soon as Python code
    is entered. Unlike a function, a generator is then within its `try` already.
    """
    try:
        stop = False
        while True:
            now = (yield int(stop)).contents
            if now.iteration > 0:
                outcome.objective.append(now.objective)
            if callback is not None:
                iterate = [now.image]
                gap = None if math.isnan(now.gap) else now.gap
                try:
                    answer = callback(Progress(now.iteration, now.objective, now.seconds, gap,
                                               *place, now.tile, now.tiles, iterate))
                finally:
                    iterate.clear()
                stop = answer is False or answer is np.False_
    except GeneratorExit:
        raise
    except BaseException as error:
        errors.append(error)
    while True:
        yield 1


_FORWARD = ctypes.cast(_abi.core.mlbpgd_py_forward_progress, ctypes.c_void_p)


class Solver:
    """Owns a handle, and the arrays that the library reads through it."""

    def __init__(self, plan: Callable[[ctypes.c_void_p], Any], *kept: object,
                 errors: list[BaseException] | None = None) -> None:
        """`errors` takes what the callbacks raise."""
        self._errors = [] if errors is None else errors
        self.handle = ctypes.c_void_p()
        self._kept = kept
        # A thread may still be solving at exit.
        weakref.finalize(self, _abi.core.mlbpgd_free, self.handle).atexit = False
        _abi.check(interruptibly(lambda: plan(self.handle)))

    def warning(self) -> str:
        return str(_abi.core.mlbpgd_warning(self.handle).decode(errors="replace"))

    def reraise(self) -> None:
        """Raises what a callback raised, if anything."""
        del self._errors[1:]
        if self._errors:
            raise self._errors.pop()

    def examine(self, data: Array) -> _abi.Summary | None:
        """None if the data is refused."""
        summary = _abi.Summary()
        refused = _abi.core.mlbpgd_examine(self.handle, describe(data), summary).error
        return None if refused else summary

    def solve(self, data: Array | None, solution: Array, start: Array | None = None,
              callback: Callback | None = None, place: tuple[int, int] = (0, 1)) -> Outcome:
        """`place` is the frame's index, and the count of frames. Raises `Refusal` for bad data."""
        if callback is not None and not callable(callback):
            raise TypeError(f"progress must be a function, not {callback!r}")
        outcome = Outcome(_abi.Summary())
        listening = _listen(outcome, callback, place, self._errors)
        next(listening)
        listener = _abi.Listener(listening.send)
        status = _abi.core.mlbpgd_solve_from(
            self.handle, describe(start), describe(data), describe(solution), _FORWARD,
            ctypes.cast(listener, ctypes.c_void_p), outcome.summary)
        self.reraise()
        if status.error:
            raise Refusal(status.message.decode(errors="replace"))
        outcome.warning = self.warning()
        return outcome


class Refusal(ValueError):
    """The library's refusal of one frame, as opposed to an error that a callback raised."""
