"""What has moved in a jump from one stationary profile of the field to another."""

import math

import numpy as np

from slsim.native.formula import Vector
from slsim.studies.motion.wall import CLEARANCE

ONE_WELL = 1.4
"""In one well's hop, the changes of the fields add up to less than ONE_WELL times the difference of the domains."""

NOTABLE = 0.2
"""A barrier takes part in a jump if its change is at least NOTABLE times the largest."""


def has_choices(before: Vector, after: Vector) -> bool:
    """Tell whether a jump might have gone another way: it has moved several wells, or one of several walls."""
    changes = np.abs(after - before)
    moved = changes >= NOTABLE * changes.max()
    wells = changes[moved].sum() / (np.ptp([before[moved], after[moved]]) or math.inf)
    return bool(wells > ONE_WELL or _walls(before, after).max() > 1)


def is_plain_hop(before: Vector, after: Vector) -> bool:
    """Tell whether the only domain wall has moved by one well, clear of the contacts."""
    place = int(np.abs(after - before).argmax())
    is_clear = CLEARANCE <= place < before.size - CLEARANCE
    return is_clear and bool((_walls(before, after) == 1).all()) and not has_choices(before, after)


def _walls(before: Vector, after: Vector) -> Vector:
    """Count the walls of both profiles, where they cross the middle of the largest change."""
    both = np.array([before, after])
    is_high = both[:, 1:-1] > both[:, np.abs(after - before).argmax()].mean()
    return np.asarray(np.diff(is_high).sum(axis=1))
