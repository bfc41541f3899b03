"""The [scan] table: each axis as the values that it takes."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from slsim.config import limits
from slsim.config.assignments import UNREADABLE, Problem
from slsim.config.reading.document import Document
from slsim.config.reading.ranges import FORMS, check_values, range_values
from slsim.config.schema.keys import Key, find_key
from slsim.errors import InputError

_FOLLOW = Key("scan", "follow", FieldInfo(annotation=bool))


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
            axes[name] = _values(key, axis)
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


def _values(key: Key, axis: dict[str, Any]) -> tuple[Any, ...]:
    if not isinstance(follows := _follows(axis), bool):
        raise InputError("follow must be true or false.")
    if "values" in axis and axis.keys() - {"values", "follow"}:
        raise InputError("it has both a list of values and a range. Keep one.")
    values = axis["values"] if "values" in axis else range_values(key, axis)
    if not isinstance(values, tuple) or not values:
        raise InputError(f"give {FORMS}.")
    if len(values) > limits.AXIS_POINTS:
        raise InputError(f"it has {len(values):,} values; the limit is {limits.AXIS_POINTS:,}.")
    check_values(key, values)
    if follows:  # it may come back to a value, to go up and down again
        if not all(type(value) in (int, float) for value in values):
            raise InputError("only an axis of single numbers can be followed. Leave out follow.")
        return values
    ((commonest, count),) = Counter(values).most_common(1)
    if count > 1:
        fix = "Give each value once." if "values" in axis else "Take fewer points."
        raise InputError(f"{commonest} comes {count} times. {fix}")
    return values
