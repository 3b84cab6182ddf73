"""D-optimal designs."""

import ctypes
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from . import _abi, _abi_design, _options
from ._arrays import Floats, Shape, describe, readable, real
from ._report import Report, check_report, plan_messages, report_of, tell
from ._scan import Geometry
from ._solver import Callback, Solver

_DOUBLE = np.dtype(np.float64)
_MOST_VIEWS = 1 << 20


def _table(name: str, values: Any) -> Floats:
    table = readable(real(name, values), _DOUBLE)
    if table.ndim not in (1, 2) or table.size == 0:
        raise ValueError(f"the {name} must have a row for each, not the shape {table.shape}")
    return table.reshape(len(table), -1)


def _plan(problem: _abi_design.Design, options: _abi.Options, *kept: object) -> Solver:
    library = _abi_design.library()
    # The system may promise more memory than it has, and end the process later.
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    needed = library.mlbpgd_design_bytes(problem, options)
    if 0 < installed < needed:
        raise MemoryError(f"this design needs {needed / 1e9:.1f} GB of memory; the machine has "
                          f"{installed / 1e9:.1f} GB")
    return Solver(lambda handle: library.mlbpgd_design_plan(problem, options, None, 0, handle),
                  *kept)


def _plan_scan(scan: Any, options: _abi.Options) -> tuple[Solver, Shape]:
    size, views = _options.several_counts("scan", scan, 2)
    if views > _MOST_VIEWS:
        raise ValueError(f"the scan has {views} views; the most is {_MOST_VIEWS}")
    geometry = Geometry(math.pi * np.arange(views) / views, None, None, True, None, 1, 1)
    rays = geometry.problem(size, None, _DOUBLE)
    rays.shape = size, size
    return _plan(_abi_design.Design(scan=ctypes.pointer(rays)), options, geometry), (views, size)


def _heaviest_angles(weights: Floats, count: int) -> Floats:
    views = (ctypes.c_size_t * count)()
    _abi.check(_abi_design.library().mlbpgd_py_heaviest_views(describe(weights), count, views))
    return np.array([180 * view / len(weights) for view in views])


def _category_flags(columns: Sequence[int] | None, width: int) -> Any:
    if columns is None:
        return None
    marks = np.zeros(width, np.uint8)
    for column in columns:
        if isinstance(column, bool) or _options.count("a categorical column", column) >= width:
            raise ValueError(f"categorical lists columns from 0 to {width - 1}, not {column}")
        marks[column] = 1
    return marks


def design(candidates: npt.ArrayLike | None = None, *, model: str | None = None,
           runs: int | None = None, keep: npt.ArrayLike | None = None,
           categorical: Sequence[int] | None = None, scan: Sequence[int] | None = None,
           select: int | None = None, start: npt.ArrayLike | None = None,
           progress: Callback | None = None, report: Report | None = None,
           **options: Any) -> Floats:
    """Finds D-optimal weights or runs for candidates, or the angles of a scan.

    Args:
        candidates: One a row: the regressors, or with a `model` the factors.
        model: "linear", "interactions" or "quadratic".
        runs: Choose so many runs, the kept ones included, instead of weights.
        keep: Runs already made, as rows like the candidates'.
        categorical: The indices of the columns that hold categories, coded 0, 1, 2 ...
        scan: Or (size, views): the candidates are the rays of a square image over 180 degrees.
        select: For a scan, return so many of the heaviest angles, in degrees.
        start: Earlier weights.
        progress, report: As in `deconvolve`.
        **options: tolerance (the Kiefer-Wolfowitz gap), iterations, time_limit, threads, levels,
            step_scale and preset.

    Returns:
        A weight for each candidate; with `runs`, a row for each run, the kept ones first. For a
        scan, weights as views by detectors, or the selected angles.
    """
    check_report(report)
    settings = _options.options_of(options, _options.COMMON)
    start = _options.take_start(start, settings)
    if (candidates is None) == (scan is None):
        raise TypeError("give either candidates or scan")
    if keep is not None and runs is None:
        raise TypeError("keep needs runs")
    if scan is not None:
        if not (runs is None and model is None and categorical is None):
            raise TypeError("runs, model and categorical need candidates; for a scan, select "
                            "chooses angles")
        solver, shape = _plan_scan(scan, settings)
        if select is not None and _options.count("select", select, 1) > shape[0]:
            raise ValueError(f"cannot select {select} of {shape[0]} views")
    else:
        if select is not None:
            raise TypeError("select needs scan")
        table = _table("table of candidates", candidates)
        kept = None if keep is None else _table("table of kept runs", keep)
        marks = _category_flags(categorical, table.shape[1])
        problem = _abi_design.Design(
            table=describe(table), kept=describe(kept), categorical=describe(marks),
            runs=0 if runs is None else _options.count("runs", runs, 1),
            model=_options.choice("model", model, _abi_design.MODELS))
        solver, shape = _plan(problem, settings, table, kept, marks), (len(table),)

    solution: Floats = np.empty(shape, _DOUBLE)
    first = None if start is None else readable(real("start", start), _DOUBLE)
    outcome = solver.solve(None, solution, first, progress)
    found, messages = report_of([outcome]), plan_messages([outcome])
    if found["stop"] == "time" and found["iterations"] == 0 and runs is None:
        messages.append("the time limit passed before the first iteration, so the weights are "
                        "still those of the start")
    tell(messages, found, report)
    if runs is not None:
        chosen = np.repeat(table, solution.astype(np.intp), axis=0)
        return chosen if kept is None else np.concatenate([kept, chosen])
    return solution if select is None else _heaviest_angles(solution, int(select))
