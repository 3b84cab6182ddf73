"""The forward model of tomography on its own."""

import ctypes
import math
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from . import _abi, _abi_scan, _cone, _options
from ._arrays import Floats, describe, masked_count, readable, real, working_type
from ._report import notes_of, tell
from ._scan import Geometry, as_stack, check_views, slice_axis
from ._solver import interruptibly


def _spanning_detectors(shape: Sequence[int], geometry: Geometry) -> int:
    source, detector = geometry.fan
    magnification = 1 + detector / source if source else 1
    if not geometry.detector_spacing > 0:
        return 1  # The plan names the fault.
    shadow = max(shape) * geometry.pixel_size * magnification / geometry.detector_spacing
    return math.floor(min(max(1, shadow), 1e9) + 0.5)


def project(image: npt.ArrayLike, angles: npt.ArrayLike | None = None, *,
            arc: float | None = None, views: int | None = None, radians: bool | None = None,
            detectors: int | Sequence[int] | None = None, adjoint: bool = False,
            size: int | Sequence[int] | None = None, center: float | None = None,
            fan: Sequence[float] | None = None, detector_spacing: float = 1,
            pixel_size: float = 1, precision: str | None = None, threads: int = 0,
            cone: Sequence[float] | None = None, center_row: float | None = None,
            tilt: float | None = None) -> Floats:
    """Computes the sinogram of an image, or of each image in a stack.

    Args:
        image: Rows by columns, or a stack of those; with `adjoint`, sinograms.
        angles: One for each view, in degrees unless `radians` is true; see `reconstruct`.
        arc: Or so many degrees in `views` even steps from 0, leaving out the end point.
        detectors: By default as many as span the image's longer side. For a cone beam, it may be
            the panel's rows and columns.
        adjoint: Apply the transpose: a back projection without a filter, to an image of `size`.
        center, fan, cone, center_row, tilt, detector_spacing, pixel_size, precision, threads: As
            in `reconstruct`.

    Returns:
        Line integrals, as views by detectors; with `adjoint`, images.
    """
    given = real("image", image)
    if cone is not None:
        return _cone.project(
            given, angles, cone=cone, arc=arc, views=views, radians=radians, detectors=detectors,
            adjoint=adjoint, size=size, center=center, center_row=center_row, tilt=tilt, fan=fan,
            detector_spacing=detector_spacing, pixel_size=pixel_size, precision=precision,
            threads=threads)
    _cone.refuse_without_cone(center_row, tilt)
    if not adjoint and (given.ndim not in (2, 3) or given.size == 0):
        raise ValueError(f"the image must have two axes, or three for a stack, not {given.shape}")
    stack = as_stack(given, slice_axis(given.shape, angles, None) if adjoint else 0)
    dtype = working_type(precision, given.dtype)
    axis = None if center is None else _options.number("center", center)
    geometry = Geometry(angles, arc, stack.shape[1] if adjoint else views, radians, fan,
                        detector_spacing, pixel_size)
    if adjoint:
        check_views(stack, geometry)
        width = stack.shape[2]
        shape = geometry.image_shape(size, width, axis)
    else:
        shape = stack.shape[1:]
        width = (_spanning_detectors(shape, geometry) if detectors is None
                 else _options.count("detectors", detectors, 1))
    sides = None if size is None else geometry.image_shape(size, width, axis)
    for name, stated, actual in (("views", views, len(geometry.angles)),
                                 ("detectors", detectors, width), ("size", sides, shape)):
        if stated is not None and stated != actual:
            raise ValueError(f"{name} is {stated}, but the input has {actual}")

    results = np.empty((len(stack), *(shape if adjoint else (len(geometry.angles), width))), dtype)
    warning = ctypes.create_string_buffer(1024)
    team = _options.count("threads", threads)

    def apply(values: Floats, result: Floats) -> None:
        problem = geometry.problem(width, axis, dtype)
        problem.shape = shape
        _abi.check(_abi_scan.core.mlbpgd_py_project(problem, team, bool(adjoint), describe(values),
                                                    describe(result), warning, len(warning)))

    non_finite = 0
    for page, result in zip(stack, results):
        values = readable(page, dtype)
        finite = np.isfinite(values)
        if not finite.all():
            non_finite += finite.size - np.count_nonzero(finite) - masked_count(page)
            values = np.where(finite, values, dtype.type(0))
        interruptibly(lambda: apply(values, result))
    tell([*geometry.warnings, *warning.value.decode(errors="replace").splitlines(),
          *notes_of(_abi_scan.core.mlbpgd_py_taken_as_zero(non_finite))[1]])
    return results if given.ndim == 3 else results.reshape(results.shape[1:])
