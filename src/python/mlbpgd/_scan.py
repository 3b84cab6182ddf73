"""The geometry of a scan, and the order of a stack's axes."""

import math
from ctypes import c_double, sizeof
from typing import Any

import numpy as np

from . import _abi, _abi_scan, _options
from ._arrays import Dtype, Floats, describe, readable, real
from ._report import notes_of


class Geometry:
    """Checked, and with the angles in radians. It can be pickled."""

    def __init__(self, angles: Any, arc: Any, views: int | None, radians: bool | None, fan: Any,
                 detector_spacing: Any, pixel_size: Any) -> None:
        self.warnings: list[str] = []
        if (angles is None) == (arc is None):
            raise TypeError("give either angles or arc")
        self.angles = self._listed(angles, radians) if arc is None else _even(arc, views)
        self.fan = (0.0, 0.0) if fan is None else _options.several_numbers("fan", fan, 2)
        if fan is not None and not self.fan[0] > 0:
            raise ValueError("the fan's source must lie at a distance above 0 from the origin")
        self.detector_spacing = _options.number("detector_spacing", detector_spacing)
        self.pixel_size = _options.number("pixel_size", pixel_size)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An array that came over the network may lie at any address."""
        vars(self).update(state, angles=np.array(state["angles"]))

    def _listed(self, angles: Any, radians: bool | None) -> Floats:
        listed = np.array(readable(real("list of angles", angles), np.dtype(np.float64)))
        if listed.ndim != 1 or listed.size == 0:
            raise ValueError(f"the angles must be a list, not of the shape {listed.shape}")
        if radians is None:
            self.warnings += notes_of(_abi_scan.core.mlbpgd_py_takes_for_radians(
                (c_double * listed.size)(*listed), listed.size))[1]
            radians = bool(self.warnings)
        return listed if radians else listed * (math.pi / 180)

    def problem(self, detectors: int, center: float | None, dtype: Dtype) -> _abi_scan.Tomography:
        """It refers to this object's angles."""
        problem = _abi_scan.Tomography()
        _abi_scan.core.mlbpgd_tomography_init(problem, sizeof(problem))
        problem.angles, problem.detectors = describe(self.angles), detectors
        problem.type = _abi.TYPES[dtype.name]
        problem.center = math.nan if center is None else center
        problem.source_origin, problem.origin_detector = self.fan
        problem.detector_spacing, problem.pixel_size = self.detector_spacing, self.pixel_size
        return problem

    def image_shape(self, size: Any, detectors: int, center: float | None) -> tuple[int, int]:
        """By default the field of view; zeros if the scan cannot be planned."""
        if size is not None:
            sides = _options.several_counts("size", size, 1, 2)
            return sides[0], sides[-1]
        problem = self.problem(detectors, center, np.dtype(np.float32))
        _abi_scan.core.mlbpgd_py_field_of_view(problem)
        return problem.shape[0], problem.shape[1]


def _even(arc: Any, views: int | None) -> Floats:
    if views is None:
        raise TypeError("arc needs views")
    if _options.number("arc", arc) == 0:
        raise ValueError("arc must not be 0")
    count = _options.count("views", views, 1)
    return np.arange(count, dtype=np.float64) * float(arc) / count * (math.pi / 180)


def slice_axis(shape: tuple[int, ...], angles: Any, layout: str | None) -> int:
    """The axis of a stack that counts slices."""
    if len(shape) not in (2, 3) or 0 in shape:
        raise ValueError("sinograms must be views by detectors, or a stack of those; the shape is "
                         f"{shape}")
    if layout is not None:
        axis = _options.choice("layout", layout, ("sinograms", "projections"))
        return axis if len(shape) == 3 else 0
    if len(shape) == 2:
        return 0
    if angles is None:
        return int(shape[1] == 1)
    return int(np.size(angles) == shape[0] != shape[1])


def as_stack(values: Any, axis: int) -> Any:
    """A view with three axes, of which the first counts slices."""
    values = values[(None,) * (3 - values.ndim)]
    return values.swapaxes(0, 1) if axis == 1 else values


def check_views(stack: Any, geometry: Geometry) -> None:
    _, views, detectors = stack.shape
    angles = len(geometry.angles)
    if angles != views:
        advice = "; the transpose would fit" if angles == detectors else ""
        raise ValueError(f"a sinogram has {views} views of {detectors} detectors, but there are "
                         f"{angles} angles{advice}")
