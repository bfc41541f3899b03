"""What has moved in a jump from one stationary profile of the field to another."""

import math

import numpy as np

from slsim.native.formula import Vector

ONE_WELL = 1.4
"""Changes of the fields that add up to less than so many times the domains' difference are one well's hop."""

NOTABLE = 0.2
"""A barrier takes part in a jump if it changes by this share of the largest change."""


def has_choices(before: Vector, after: Vector) -> bool:
    """Tell whether a jump might have gone another way: it has moved several wells, or one of several walls."""
    both = np.array([before, after])
    is_high = both[:, 1:-1] > both[:, np.abs(after - before).argmax()].mean()
    return bool(hops(before, after)[0] > ONE_WELL or np.diff(is_high).sum(axis=1).max() > 1)


def hops(before: Vector, after: Vector) -> tuple[float, float]:
    """Give the number of wells that have changed their domain, and the difference of the two domains' fields."""
    changes = np.abs(after - before)
    moved = changes >= NOTABLE * changes.max()
    contrast = float(np.ptp([before[moved], after[moved]]))
    return float(changes[moved].sum()) / (contrast or math.inf), contrast
