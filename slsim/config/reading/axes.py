"""The [scan] table: each axis as the values that it takes."""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from slsim.config import limits
from slsim.config.assignments import UNREADABLE, Problem
from slsim.config.reading.document import Document
from slsim.config.schema.keys import Key, find_key
from slsim.errors import InputError

_FORMS = 'a list of values, or { start = 1, stop = 2, points = 11, scale = "linear" }'
_FOLLOW, _POINTS = Key("scan", "follow", FieldInfo(annotation=bool)), Key("scan", "points", FieldInfo(annotation=int))


def scan_axes(document: Document) -> dict[str, tuple[Any, ...]]:
    """Give the values of each axis by its dotted key, in the file's order.

    Each value is valid on its own; `resolve` checks their combinations.
    """
    axes = {}
    problems = list(document.problems)
    for name, axis in document.data.get("scan", {}).items():
        key = find_key(name)
        if key is None or any(part is UNREADABLE for part in axis.values()):
            continue
        try:
            axes[name] = _values(key, axis, document)
        except InputError as error:
            problems.append(Problem(f"the scan axis {name}: {error}", f"scan.{name}"))
    if len(followed := _followed(document)) > 1:
        fault = f"the scan axes {' and '.join(followed)} have follow = true, but a point starts from only one other"
        problems.append(Problem(f"{fault}. Keep it on one axis.", f"scan.{followed[-1]}"))
    if (points := math.prod(map(len, axes.values()))) > limits.SCAN_POINTS:
        shape = " × ".join(f"{len(values):,}" for values in axes.values())
        fault = f"[scan] has {shape} = {points:,} points; the limit is {limits.SCAN_POINTS:,}"
        problems.append(Problem(f"{fault}. Take fewer, or divide them among several scans.", "scan"))
    if problems:
        from slsim.config.reading.report import report

        raise InputError(report(document, problems))
    return axes


def followed_axis(document: Document) -> str | None:
    """Name the axis along which each point starts from the end of the one before. `scan_axes` checks it."""
    return next(iter(_followed(document)), None)


def _followed(document: Document) -> list[str]:
    return [name for name, axis in document.data.get("scan", {}).items() if _follows(axis) is True]


def _follows(axis: dict[str, Any]) -> Any:
    return _FOLLOW.tidy(axis.get("follow", False), Path())


def _values(key: Key, axis: dict[str, Any], document: Document) -> tuple[Any, ...]:
    if not isinstance(follows := _follows(axis), bool):
        raise InputError("follow must be true or false.")
    if "values" in axis and axis.keys() - {"values", "follow"}:
        raise InputError("it has both a list of values and a range. Keep one.")
    values = axis["values"] if "values" in axis else _range(key, axis, document)
    if not isinstance(values, tuple) or not values:
        raise InputError(f"give {_FORMS}.")
    if len(values) > limits.AXIS_POINTS:
        raise InputError(f"it has {len(values):,} values; the limit is {limits.AXIS_POINTS:,}.")
    _check(key, values)
    if follows:  # it may come back to a value, to go up and down again
        if not all(type(value) in (int, float) for value in values):
            raise InputError("only an axis of single numbers can be followed. Leave out follow.")
        return values
    ((commonest, count),) = Counter(values).most_common(1)
    if count > 1:
        fix = "Give each value once." if "values" in axis else "Take fewer points."
        raise InputError(f"{commonest} comes {count} times. {fix}")
    return values


def _check(key: Key, values: tuple[Any, ...]) -> None:
    if refused := [value for value in values if not key.accepts(value)]:
        from slsim.config.explain.values import explain_value

        faults = (explain_value(key, value, key.name) for value in refused[: limits.PROBLEMS_SHOWN // 10])
        raise InputError(" ".join(dict.fromkeys(faults)))


def _range(key: Key, axis: dict[str, Any], document: Document) -> tuple[Any, ...]:
    if key.scalar not in (int, float) or not key.takes_scalar:
        raise InputError("only a number has a start and a stop. List the values instead.")
    if missing := [part for part in ("start", "stop", "points") if part not in axis]:
        raise InputError(f"it lacks {' and '.join(missing)}. Give {_FORMS}.")
    start, stop = (key.tidy(axis[end], document.folder) for end in ("start", "stop"))
    _check(key, (start, stop))
    if isinstance(start, tuple) or isinstance(stop, tuple):
        raise InputError("start and stop must be single numbers.")
    points = _POINTS.tidy(axis["points"], document.folder)
    fewest = 1 if start == stop else 2
    if type(points) is not int or not fewest <= points <= limits.AXIS_POINTS:
        raise InputError(f"points must be a whole number from {fewest} to the limit of {limits.AXIS_POINTS:,}.")
    shares = [Fraction(index, points - 1) for index in range(1, points - 1)]
    inner = _between(start, stop, shares, str(axis.get("scale", "linear")).strip().lower())
    return (start, *map(round if key.scalar is int else float, inner), stop)[:points]


def _between(start: float, stop: float, shares: list[Fraction], scale: str) -> Sequence[Fraction | float]:
    """Give the inner values of a range. Decimals such as 0.3 come out as typed, and so can be selected by value."""
    if scale == "linear":
        first, last = Fraction(repr(start)), Fraction(repr(stop))
        return [first + (last - first) * share for share in shares]  # exact, since a seed has more digits than a float
    if scale != "log":
        raise InputError(f'scale = "{scale[:60]}" is unknown. Use "linear" or "log".')
    if not (min(start, stop) > 0 or max(start, stop) < 0):
        raise InputError('a log scale needs a start and a stop of one sign, and not 0. Use scale = "linear".')
    low, high = math.log10(abs(start)), math.log10(abs(stop))
    return [math.copysign(float(f"{10 ** (low + (high - low) * share):.13g}"), start) for share in shares]
