"""`reconstruct` and `project` for cone beams."""

import ctypes
import math
from typing import Any

import numpy as np

from . import _abi, _abi_scan, _options
from ._abi_cone import Cone, core
from ._arrays import Dtype, Floats, broadcast, describe, masked_count, readable, real, working_type
from ._report import Report, notes_of, plan_messages, report_of, tell
from ._scan import Geometry
from ._solver import Callback, Outcome, Solver, interruptibly

# Keywords of other scans, and the one value of each that a cone beam takes.
_FIXED = {"fan": None, "loss": "smart", "start": None, "across_slices": "auto", "correct": None,
          "paganin": 0, "views_before_flats": None}


def refuse_without_cone(center_row: Any, tilt: Any) -> None:
    if center_row is not None or tilt is not None:
        raise TypeError("center_row and tilt need cone")


def _refuse_unsupported(keywords: dict[str, Any]) -> None:
    """Takes them out."""
    for name, usual in _FIXED.items():
        given = keywords.pop(name, usual)
        if np.ndim(given) > 0 or given != usual:
            raise TypeError(f"a cone beam does not support {name}")


class ConeJob:
    """The geometry and the settings. It holds no data, and can be pickled."""

    def __init__(self, geometry: Geometry, panel: tuple[int, ...], dtype: Dtype, center: Any,
                 center_row: Any, tilt: Any) -> None:
        def given(name: str, value: Any, usual: float) -> float:
            return usual if value is None else _options.number(name, value)

        self.geometry, self.dtype = geometry, dtype
        self.options = _options.options_of({}, ())
        self.fields: dict[str, Any] = {
            "rows": panel[0], "detectors": panel[1], "type": _abi.TYPES[dtype.name],
            "source_origin": geometry.fan[0], "origin_detector": geometry.fan[1],
            "detector_spacing": geometry.detector_spacing, "pixel_size": geometry.pixel_size,
            "center": given("center", center, (panel[1] - 1) / 2),
            "center_row": given("center_row", center_row, (panel[0] - 1) / 2),
            "tilt": math.radians(given("tilt", tilt, 0))}

    def problem(self, **changes: Any) -> Cone:
        """It refers to this object's angles."""
        problem = Cone()
        core.mlbpgd_cone_init(problem, ctypes.sizeof(problem))
        for name, value in ({"angles": describe(self.geometry.angles)} | self.fields
                            | changes).items():
            setattr(problem, name, value)
        return problem

    def shape_for(self, size: Any) -> tuple[int, ...]:
        """By default the field of view."""
        seen = (ctypes.c_size_t * 3)()
        _abi.check(core.mlbpgd_cone_field_of_view(self.problem(), seen))
        sides = tuple(seen) if size is None else _options.several_counts("size", size, 1, 2, 3)
        return sides if len(sides) == 3 else (seen[0], sides[0], sides[-1])

    def find_axis(self, rays: Floats, step: int, keeps_tilt: bool) -> None:
        """`rays` has every so many views."""
        center, tilt = ctypes.c_double(), ctypes.c_double()
        problem = self.problem(angles=describe(self.geometry.angles[::step]))
        _abi.check(interruptibly(
            lambda: core.mlbpgd_cone_axis(problem, describe(rays), center, tilt)))
        self.fields |= {"center": center.value} | ({} if keeps_tilt else {"tilt": tilt.value})

    def plan(self, **changes: Any) -> Solver:
        problem = self.problem(**changes)
        return Solver(lambda handle: core.mlbpgd_cone_plan(problem, self.options, None, 0, handle),
                      self.geometry)

    def messages(self, outcome: Outcome) -> list[str]:
        return plan_messages([outcome]) + notes_of(_abi_scan.core.mlbpgd_py_scan_findings(
            outcome.summary, 1, 0, _abi_scan.LOSSES.index("squares")))[1]

    def report(self) -> Report:
        return {"center": self.fields["center"], "center_row": self.fields["center_row"],
                "tilt": math.degrees(self.fields["tilt"])}


def _views_first(values: Any, angles: Any, layout: str | None) -> bool:
    if values.ndim != 3 or 0 in values.shape:
        raise ValueError("a cone beam's data must be views by rows by detectors; the shape is "
                         f"{values.shape}")
    if layout is not None:
        return bool(_options.choice("layout", layout, ("sinograms", "projections")))
    return angles is None or not np.size(angles) == values.shape[1] != values.shape[0]


def _geometry(angles: Any, arc: Any, views: int | None, radians: Any, cone: Any, spacing: Any,
              pixel_size: Any) -> Geometry:
    geometry = Geometry(angles, arc, views, radians, _options.several_numbers("cone", cone, 2),
                        spacing, pixel_size)
    if views is not None and len(geometry.angles) != views:
        raise ValueError(f"there are {views} views, but {len(geometry.angles)} angles")
    return geometry


def _line_integrals(data: Any, flat: Any, dark: Any, mask: Any, dtype: Dtype, turn: Any) -> Any:
    """NaN at bad rays. It serves NumPy and Dask arrays alike."""
    def plain(values: Any) -> Any:
        return readable(values, dtype) if isinstance(values, np.ndarray) else values.astype(dtype)

    def picture(name: str, given: Any) -> Any:
        field = plain(real(name, given, lazy=not isinstance(data, np.ndarray)))
        return broadcast(name, turn(field).mean(0) if field.ndim == 3 else field, data.shape[1:])

    rays, nan = plain(data), dtype.type("nan")
    if flat is None and dark is not None:
        raise TypeError("dark needs flat")
    if flat is not None:
        if np.ndim(flat) == 0 and not _options.number("flat", flat) > 0:
            raise ValueError(f"flat is {flat}; it must be above 0")
        floor = picture("dark field", 0 if dark is None else dark)
        light, beam = rays - floor, picture("flat field", flat) - floor
        rays = np.log(np.where(beam > 0, beam, nan) / np.where(light > 0, light, nan))
    if mask is not None:
        bad = real("mask", mask, lazy=not isinstance(data, np.ndarray))
        bad = broadcast("mask", turn(bad) if bad.ndim == 3 else bad, data.shape)
        rays = np.where(bad != 0, nan, rays)
    return rays


def prepare(data: Any, angles: Any, *, cone: Any, arc: Any = None, radians: Any = None,
            layout: Any = None, flat: Any = None, dark: Any = None, mask: Any = None,
            center: Any = None, center_row: Any = None, tilt: Any = None, size: Any = None,
            detector_spacing: Any = 1, pixel_size: Any = 1, bounds: Any = None,
            method: str = "iterative", precision: Any = None, most_axis_views: int = 2**31,
            **options: Any) -> tuple[ConeJob, Any]:
    """Checks the arguments of `reconstruct`, and settles the axis. Also gives the line integrals,
    as views by rows by detectors."""
    def turn(values: Any) -> Any:
        return values if views_first else values.swapaxes(0, 1)

    _refuse_unsupported(options)
    views_first = _views_first(data, angles, layout)
    views, *panel = turn(data).shape
    searches = isinstance(center, str) and center == "auto"
    job = ConeJob(_geometry(angles, arc, views, radians, cone, detector_spacing, pixel_size),
                  tuple(panel), working_type(precision, data.dtype), None if searches else center,
                  center_row, tilt)
    job.options = _options.options_of(options, (*_options.IMAGING, "smoothing", "subsets"))
    job.fields |= {"method": _options.choice("method", method, _abi_scan.METHODS),
                   "from_counts": flat is not None}
    if bounds is not None:
        lower, upper = _options.several_numbers("bounds", bounds, 2)
        job.fields |= {"lower": lower, "upper": upper, "firm_bounds": True}
    rays = _line_integrals(turn(data), flat, dark, mask, job.dtype, turn)
    if searches:
        step = math.ceil(views / most_axis_views)
        job.find_axis(readable(np.asarray(rays[::step]), job.dtype), step, tilt is not None)
    job.fields["shape"] = job.shape_for(size)
    return job, rays


def reconstruct(data: Any, angles: Any, progress: Callback | None, report: Report | None,
                **keywords: Any) -> Floats:
    job, rays = prepare(data, angles, **keywords)
    solver = job.plan()
    volume = np.empty(job.fields["shape"], job.dtype)
    outcome = solver.solve(readable(rays, job.dtype), volume, None, progress)
    outcome.summary.non_finite -= min(masked_count(data), outcome.summary.non_finite)
    tell(job.geometry.warnings + job.messages(outcome),
         report_of([outcome]) | job.report()
         | {"method": _abi_scan.METHODS[outcome.summary.method]}, report)
    return volume


def project(given: Any, angles: Any, *, cone: Any, arc: Any, views: Any, radians: Any,
            detectors: Any, adjoint: bool, size: Any, center: Any, center_row: Any, tilt: Any,
            detector_spacing: Any, pixel_size: Any, precision: Any, threads: Any,
            **others: Any) -> Floats:
    def spanning(side: int) -> int:
        shadow = side * geometry.pixel_size * (1 + geometry.fan[1] / geometry.fan[0])
        spacing = geometry.detector_spacing
        return math.floor(min(max(1, shadow / spacing if spacing > 0 else 1), 1e9) + 0.5)

    _refuse_unsupported(others)
    if given.ndim != 3 or given.size == 0:
        raise ValueError(f"a cone beam's input must have three axes, not the shape {given.shape}")
    geometry = _geometry(angles, arc, len(given) if adjoint and views is None else views, radians,
                         cone, detector_spacing, pixel_size)
    usual = given.shape[1:] if adjoint else (spanning(len(given)), spanning(max(given.shape[1:])))
    stated = () if detectors is None else _options.several_counts("detectors", detectors, 1, 2)
    panel = (*usual[:2 - len(stated)], *stated)
    job = ConeJob(geometry, panel, working_type(precision, given.dtype), center, center_row, tilt)
    seen = job.shape_for(size)
    shape = seen if adjoint or np.size(size) == 3 else (
        given.shape if size is None else (len(given), *seen[1:]))
    problem, options = job.problem(shape=shape), _options.options_of({"threads": threads},
                                                                     ("threads",))
    values = readable(given, job.dtype)
    finite = np.isfinite(values)
    non_finite = finite.size - np.count_nonzero(finite) - masked_count(given)
    if not finite.all():
        values = np.where(finite, values, job.dtype.type(0))
    result = np.empty(shape if adjoint else (len(geometry.angles), *panel), job.dtype)
    _abi.check(interruptibly(lambda: core.mlbpgd_cone_project(
        problem, options, bool(adjoint), describe(values), describe(result))))
    tell(geometry.warnings + notes_of(_abi_scan.core.mlbpgd_py_taken_as_zero(non_finite))[1])
    return result
