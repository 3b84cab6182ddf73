"""Sums up the solves of one call, as a report and as warnings, in the program's words."""

import inspect
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from . import _abi
from ._solver import Outcome

Report = dict[str, Any]


class InputWarning(UserWarning):
    """Something in the input looks suspicious, or was mended."""


_BY_UNFINISHEDNESS = ("converged", "stalled", "iterations", "time", "cancelled")


def median(values: Iterable[float]) -> float:
    """The upper one of two in the middle, as in the program."""
    ordered = sorted(values)
    return ordered[len(ordered) // 2]


def _describe(outcome: Outcome) -> Report:
    summary = outcome.summary
    part = {"stop": _abi.STOPS[summary.stop], "iterations": summary.iterations,
            "final_objective": summary.objective, "work": summary.work,
            "seconds": summary.seconds, "objective": outcome.objective}
    return part | numbers_of([summary])


def notes_of(text: bytes) -> tuple[Report, list[str]]:
    """The figures and the warnings of one of the job's rules; or raises its refusal."""
    found: Report = {}
    messages = []
    for line in text.decode(errors="replace").splitlines():
        kind, rest = line.split(" ", 1)
        if kind == "error":
            raise ValueError(rest)
        if kind == "warning":
            messages.append(rest)
        else:
            key, *words = rest.split()
            values = [int(word) if word.isdigit() else float(word) for word in words]
            found[key] = values if kind == "list" else values[0]
    return found, messages


def findings(summaries: Sequence[_abi.Summary],
             of_images: bool = False) -> tuple[Report, list[str]]:
    """What was found in the data; counts and levels of 0 are left out."""
    solves = (_abi.Summary * len(summaries))(*summaries)
    return notes_of(_abi.core.mlbpgd_py_findings(solves, len(solves), of_images))


def numbers_of(summaries: Sequence[_abi.Summary]) -> Report:
    each = {key: [value for summary in summaries if not math.isnan(value := getattr(summary, key))]
            for key in ("smoothing", "gap", "efficiency")}
    return findings(summaries)[0] | {key: median(values) for key, values in each.items() if values}


def report_of(outcomes: Sequence[Outcome]) -> Report:
    parts = [_describe(outcome) for outcome in outcomes]
    if len(parts) == 1:
        return parts[0]
    return {
        "stop": max((part["stop"] for part in parts), key=_BY_UNFINISHEDNESS.index),
        "iterations": max(part["iterations"] for part in parts),
        "final_objective": sum(part["final_objective"] for part in parts),
        "work": sum(part["work"] for part in parts) / len(parts),
        "seconds": sum(part["seconds"] for part in parts),
        **numbers_of([outcome.summary for outcome in outcomes]),
        "parts": parts}


def plan_messages(outcomes: Iterable[Outcome]) -> list[str]:
    return [line for outcome in outcomes for line in outcome.warning.splitlines()]


def check_report(report: Any) -> None:
    """Before the work, so that a mistake does not cost it."""
    if report is not None and not isinstance(report, dict):
        raise TypeError(f"report must be a dict for the call to fill, not {report!r}")


def tell(messages: Iterable[str], found: Report | None = None,
         report: Report | None = None) -> None:
    """Fills the caller's report, and warns once of each message, from the caller's line."""
    distinct = list(dict.fromkeys(messages))
    if report is not None:
        report.clear()
        report.update(found or {}, warnings=distinct)
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in distinct:
        warnings.warn(message, InputWarning, stacklevel=level)
