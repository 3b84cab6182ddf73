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
_SUMS = ("non_finite", "negative", "hot_pixels", "saturated_pixels", "blank_pixels", "zingers",
         "dead_detectors", "starved_rays", "hidden_noise")
_SLICE_COUNTS = {"signed_slices": "signed_image", "outside_matter_slices": "outside_matter"}
_MAXIMA = ("offset", "psf_pedestal", "psf_resampled_axes", "psf_narrowing", "stripe_level",
           "beam_drift")
_MEDIANS = ("smoothing", "noise_gain", "noise_offset", "noise_correlation", "gap", "efficiency")
_FATES = {
    "hot_pixels": ("pixel", "hot or dead, and filled in from the surroundings"),
    "saturated_pixels": ("pixel", "saturated, and taken to be at least that bright"),
    "blank_pixels": ("pixel", "in a blank wedge or border of zeros, and left out of the fit"),
    "zingers": ("ray", "far too bright, as from a zinger, and left out"),
    "dead_detectors": ("detector pixel", "dead or far off, and left out"),
    "starved_rays": ("ray", "starved of counts, and hardly believed"),
    "signed_slices": ("slice", "signed, or within a denser wall, and not kept above 0; "
                               "bounds=(0, inf) does that"),
}
_HIDDEN_NOISE = ("the noise is hidden, as by denoising, JPEG or enlarging, so the image is "
                 "restored cautiously and no pixel is repaired; use the raw data if you have it")
_LEVELS = {
    "stripe_level": "stripes that would draw rings were taken off; their root mean square is up "
                    "to {:.2g}",
    "beam_drift": "the beam drifts or differs from the flat field, which was allowed for; in line "
                  "integrals by up to {:.2g}",
    "psf_narrowing": "the PSF is too wide for this image, and was narrowed by {:.0%}; check its "
                     "width and pixel size",
}


def median(values: Iterable[float]) -> float:
    """The upper one of two in the middle, as in the program."""
    ordered = sorted(values)
    return ordered[len(ordered) // 2]


def spread(count: int, most: int) -> list[int]:
    """At most so many indices, evenly through a range."""
    chosen = min(count, most)
    return [(2 * i + 1) * count // (2 * chosen) for i in range(chosen)]


def _describe(outcome: Outcome) -> Report:
    summary = outcome.summary
    part = {"stop": _abi.STOPS[summary.stop], "iterations": summary.iterations,
            "final_objective": summary.objective, "work": summary.work,
            "seconds": summary.seconds, "objective": outcome.objective}
    return part | numbers_of([summary])


def numbers_of(summaries: Sequence[_abi.Summary]) -> Report:
    """What was found in the data; counts and levels of 0 are left out."""
    def each(name: str) -> list[Any]:
        return [value for summary in summaries if not math.isnan(value := getattr(summary, name))]

    found = {key: sum(each(key)) for key in _SUMS}
    found |= {key: sum(each(name)) for key, name in _SLICE_COUNTS.items()}
    found |= {key: max(each(key), default=0) for key in _MAXIMA}
    found = {key: value for key, value in found.items() if value > 0}
    return found | {key: median(each(key)) for key in _MEDIANS if each(key)}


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


def counted(count: int, thing: str, fate: str) -> list[str]:
    """A message, unless the count is 0."""
    return [f"{count} {thing}{' is' if count == 1 else 's are'} {fate}"] if count > 0 else []


def repair_messages(found: Report) -> list[str]:
    counts = [text for key, words in _FATES.items() for text in counted(found.get(key, 0), *words)]
    hidden = [_HIDDEN_NOISE] if "hidden_noise" in found else []
    levels = [text.format(found[key]) for key, text in _LEVELS.items() if key in found]
    return hidden + counts + levels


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
