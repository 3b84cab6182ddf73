"""From whatever the caller holds to arrays that the library reads, copying only what must be."""

from typing import Any

import numpy as np
import numpy.typing as npt

from . import _abi

Array = npt.NDArray[Any]
Floats = npt.NDArray[np.floating[Any]]
Dtype = np.dtype[Any]
Shape = tuple[int, ...]


def is_lazy(values: Any) -> bool:
    return hasattr(values, "__dask_graph__") and hasattr(values, "dtype")


def unlabelled(values: Any) -> Any:
    """The array within an xarray."""
    return values.data if hasattr(values, "dims") and hasattr(values, "data") else values


def _with_mask(values: Any) -> Any:
    """A plain array, or a masked one if the values carry a mask, which NumPy alone would drop."""
    values = unlabelled(values)
    if isinstance(values, np.ma.MaskedArray):
        return values
    if isinstance(values, (list, tuple)):
        parts = [own if isinstance(own, (int, float)) else _with_mask(own) for own in values]
        if any(isinstance(own, np.ma.MaskedArray) for own in parts):
            return np.ma.stack(parts)
        return np.asarray(parts)
    if is_lazy(values):
        values = values.compute()
    if hasattr(values, "mask") and not hasattr(values, "__array__"):  # Astropy's NDData.
        array = np.asanyarray(values.data)
    else:
        array = np.asanyarray(values)
    mask = getattr(values, "mask", None)
    if mask is None or callable(mask):  # A method in pandas.
        return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)
    hidden = np.broadcast_to(np.asarray(mask, bool), array.shape)
    return np.ma.MaskedArray(np.asarray(array), hidden)  # type: ignore[no-untyped-call]


def real(name: str, values: Any, lazy: bool = False) -> Any:
    """An array of real numbers, as it lies. With `lazy`, a Dask array stays one."""
    if not (lazy and is_lazy(values)):
        values = _with_mask(values)
    if values.dtype.kind == "c":
        raise TypeError(f"the {name} is {values.dtype.name}; complex values are not supported")
    if values.dtype.kind not in "buif":
        raise TypeError(f"the {name} must be an array of real numbers, not of {values.dtype.name}")
    return values


def working_type(precision: str | None, data: Dtype) -> Dtype:
    """Double only where it is asked for, or where the data are double already."""
    if precision is None:
        return np.dtype(np.float64 if data.kind == "f" and data.itemsize >= 8 else np.float32)
    if not isinstance(precision, str) or precision not in ("float", "double"):
        raise ValueError(f"precision must be 'float' or 'double', not {precision!r}")
    return np.dtype(np.float32 if precision == "float" else np.float64)


def is_usable(values: Array, dtype: Dtype) -> bool:
    whole_steps = all(stride % dtype.itemsize == 0 for stride in values.strides)
    return bool(values.dtype == dtype and values.flags.aligned and whole_steps)


def readable(values: Array, dtype: Dtype) -> Floats:
    """The same memory if the library can read it. Masked entries become NaN."""
    plain = np.asarray(values)
    hidden = masked_count(values) > 0
    if is_usable(plain, dtype) and not hidden:
        return plain
    with np.errstate(over="ignore"):  # The library tells of infinite values.
        plain = plain.astype(dtype, order="C")
    if hidden:
        plain[getattr(values, "mask")] = np.nan
    return plain


def masked_count(values: Array) -> int:
    return int(np.count_nonzero(getattr(values, "mask", False)))


def flags(values: Array) -> Array:
    """Bytes that are nonzero where the values are, or where they are masked."""
    plain = np.asarray(values)
    if masked_count(values) > 0:
        plain = plain.astype(bool) | getattr(values, "mask")
    return (plain if plain.dtype.itemsize == 1 else plain.astype(bool)).view(np.uint8)


def writable(out: Any, shape: Shape, dtype: Dtype) -> Floats:
    """The caller's array for a result, or a new one."""
    if out is None:
        return np.empty(shape, dtype)
    if not isinstance(out, np.ndarray) or not is_usable(out, dtype):
        found = out.dtype if isinstance(out, np.ndarray) else type(out).__name__
        raise TypeError(f"out must be an aligned NumPy array of {dtype}, not {found}")
    if out.shape != shape:
        raise ValueError(f"out has the shape {out.shape}; {shape} expected")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    return out


def broadcast(name: str, values: Any, shape: Shape) -> Any:
    """A view of this shape, for NumPy and Dask arrays alike."""
    if values.shape == shape:
        return values
    pairs = zip(values.shape[::-1], shape[::-1])
    if values.ndim > len(shape) or any(own not in (1, wanted) for own, wanted in pairs):
        raise ValueError(f"the {name} has the shape {values.shape}, which does not fit {shape}")
    if isinstance(values, np.ma.MaskedArray):
        values = readable(values, np.dtype(np.float64))
    return np.broadcast_to(values, shape)


def describe(values: Array | None) -> _abi.Array:
    """The caller keeps `values` alive for as long as the library may read it."""
    if values is None:
        return _abi.Array()
    return _abi.Array(values.ctypes.data, _abi.TYPES[values.dtype.name], values.ndim,
                      values.shape[:3], values.strides[:3])


class _Foreign:
    def __init__(self, interface: dict[str, Any]) -> None:
        self.__array_interface__ = interface


def copy_of(array: _abi.Array) -> Floats:
    """Copies an array of the library's."""
    name = next(name for name, code in _abi.TYPES.items() if code == array.type)
    return np.array(_Foreign({
        "version": 3, "data": (array.data, True), "typestr": np.dtype(name).str,
        "shape": tuple(array.shape[:array.rank]), "strides": tuple(array.strides[:array.rank])}))
