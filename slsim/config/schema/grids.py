"""Evenly spaced numbers that come out as a person would type them: 0.3, and not 0.30000000000000004."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

_EXACT_INTEGERS = 2**53


def evenly_spaced(start: float, stop: float, points: int, numbers: ArrayLike | None = None) -> NDArray[np.float64]:
    """Give `points` values from `start` to `stop`, both ends exactly; or only those with these `numbers`, from 0."""
    chosen = np.arange(points) if numbers is None else np.asarray(numbers)
    values = _progression(_meant(start), (_meant(stop) - _meant(start)) / max(points - 1, 1), chosen)
    return np.where(chosen == 0, start, np.where(chosen == points - 1, stop, values))


def stepped(start: float, step: float, count: int) -> NDArray[np.float64]:
    """Give `count` values that begin at `start` and lie `step` apart."""
    return _progression(_meant(start), _meant(step), np.arange(count))


@lru_cache(maxsize=64)
def _meant(number: float) -> Fraction:
    """Give the simple fraction that a float stands for, such as 3/10 or 1/3; failing that, its decimal digits."""
    simple = Fraction(number).limit_denominator(10**6)
    return simple if abs(simple - number) <= 2 * math.ulp(number) else Fraction(repr(float(number)))


def _progression(first: Fraction, step: Fraction, numbers: NDArray[np.int_]) -> NDArray[np.float64]:
    """Each value is one division of whole numbers, and so is rounded once."""
    divisor = math.lcm(first.denominator, step.denominator)
    offset, stride = int(first * divisor), int(step * divisor)
    fits = max(abs(offset) + abs(stride) * int(numbers.max(initial=1)), divisor) < _EXACT_INTEGERS
    return np.asarray((offset + stride * (numbers if fits else numbers.astype(object))) / divisor, dtype=float)
