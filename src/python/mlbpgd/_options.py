"""Checks keywords, and turns them into the library's options."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from ctypes import sizeof
from typing import Any

import numpy as np

from . import _abi

COMMON = ("preset", "levels", "iterations", "tolerance", "time_limit", "step_scale", "threads")
IMAGING = (*COMMON, "sharpness", "repair")


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if math.isnan(value):
        raise ValueError(f"{name} is NaN")
    return float(value)


def count(name: str, value: Any, least: int = 0) -> int:
    """ctypes would silently wrap a number that does not fit."""
    if not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) < 2**31:
        raise ValueError(f"{name} is {value}; it must be at least {least}, and below 2**31")
    return int(value)


def several(name: str, values: Any, *lengths: int) -> list[Any]:
    """The entries of a sequence that must have one of these lengths."""
    entries = [values] if np.ndim(values) == 0 else list(values)
    if len(entries) not in lengths:
        wanted = " or ".join(map(str, sorted(set(lengths))))
        raise ValueError(f"{name} has {len(entries)} values; {wanted} expected")
    return entries


def several_numbers(name: str, values: Any, *lengths: int) -> tuple[float, ...]:
    return tuple(number(name, value) for value in several(name, values, *lengths))


def several_counts(name: str, values: Any, *lengths: int) -> tuple[int, ...]:
    return tuple(count(name, value, 1) for value in several(name, values, *lengths))


def choice(name: str, value: Any, names: Sequence[str | None]) -> int:
    if not isinstance(value, str | None) or value not in names:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, names))}, not {value!r}")
    return names.index(value)


def weight(smoothing: Any) -> float | None:
    """None where the library chooses."""
    if smoothing is None or (isinstance(smoothing, str) and smoothing == "auto"):
        return None
    return number("smoothing", smoothing)


def _byte_count(memory: Any) -> int:
    if isinstance(memory, str):
        match = re.fullmatch(r"(\d+\.?\d*)([KMGT]?)(I?B)?", memory.upper())
        if match is None:
            raise ValueError(f"memory must be a size such as '64M', not {memory!r}")
        memory = float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")
    if not 1 <= number("memory", memory) < 2**63:
        raise ValueError(f"memory is {memory} bytes; it must be at least 1, and below 2**63")
    return int(memory)


def options_of(keywords: Mapping[str, Any], known: Sequence[str]) -> _abi.Options:
    """A keyword of None is left to the preset."""
    for name in keywords:
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}; beside the named arguments, "
                            f"the options are {', '.join(known)}")
    given = {name: value for name, value in keywords.items() if value is not None}
    options = _abi.Options()
    preset = choice("preset", given.pop("preset", "fast"), _abi.PRESETS)
    _abi.core.mlbpgd_options_init(options, sizeof(options), preset)
    for name, value in given.items():
        if name == "repair":
            options.repair = choice(name, value, _abi.REPAIRS)
        elif name == "memory":
            options.memory_budget = _byte_count(value)
        elif name == "smoothing":
            set_weight(options, weight(value))
        elif name == "any_psf":
            options.any_psf = bool(value)
        elif name in ("levels", "iterations", "threads", "subsets"):
            setattr(options, name, count(name, value))
        else:
            setattr(options, name, number(name, value))
    return options


def set_weight(options: _abi.Options, smoothing: float | None) -> None:
    options.smoothing = math.nan if smoothing is None else smoothing


def weight_in(options: _abi.Options) -> float | None:
    return None if math.isnan(options.smoothing) else float(options.smoothing)


def take_start(start: Any, options: _abi.Options) -> Any:
    """Puts a constant start into the options, and returns any other."""
    if start is None or np.ndim(start) > 0:
        return start
    options.start = number("start", start)
    return None
