"""Evenly spaced values, written as { start, stop, points, scale }: a scan's axis, or the frequencies of a probe."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from slsim.config import limits
from slsim.config.schema.keys import RANGE_PARTS, Key
from slsim.errors import InputError

FORMS = 'a list of values, or { start = 1, stop = 2, points = 11, scale = "linear" }'
_POINTS = Key("scan", "points", FieldInfo(annotation=int))


def listed(key: Key, value: Any) -> Any:
    """Turn a range or a single number into the list that the key holds. Raises InputError for a faulty range."""
    if not isinstance(value, Mapping):
        return (value,) if isinstance(value, float) else value
    if unknown := [part for part in value if part not in RANGE_PARTS]:
        raise InputError(f"{unknown[0]} is no part of a range. Give {FORMS}.")
    return range_values(key.of_entries, value)


def check_values(key: Key, values: tuple[Any, ...]) -> None:
    if refused := [value for value in values if not key.accepts(value)]:
        from slsim.config.explain.values import explain_value

        faults = (explain_value(key, value, key.name) for value in refused[: limits.PROBLEMS_SHOWN // 10])
        raise InputError(" ".join(dict.fromkeys(faults)))


def range_values(key: Key, axis: Mapping[str, Any]) -> tuple[Any, ...]:
    """Give the values of a key from `start`, `stop`, `points` and `scale`. Raises InputError."""
    if key.scalar not in (int, float) or not key.takes_scalar:
        raise InputError("only a number has a start and a stop. List the values instead.")
    if missing := [part for part in ("start", "stop", "points") if part not in axis]:
        raise InputError(f"it lacks {' and '.join(missing)}. Give {FORMS}.")
    start, stop = (key.tidy(axis[end], Path()) for end in ("start", "stop"))
    check_values(key, (start, stop))
    if isinstance(start, tuple) or isinstance(stop, tuple):
        raise InputError("start and stop must be single numbers.")
    points = _POINTS.tidy(axis["points"], Path())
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
