"""What "up" and "down" mean in pictures and summaries: away from 0 V and towards it, at either sign of the bias."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import Vector

UP, DOWN = 1, -1
WORDS = {UP: "up", DOWN: "down"}


def ways_of(voltage: Vector, direction: Vector) -> Vector:
    """Give UP or DOWN for each point of one sweep, from its stored direction; 0 for the padding in a scan."""
    travel = np.nansum(np.diff(voltage) * direction[1:]) or np.nansum(voltage)
    rising = np.nan_to_num(direction) * (-1 if travel < 0 else 1)
    starts_leg = np.diff(rising, prepend=0) != 0
    at_zero = np.where(starts_leg & (np.diff(voltage, prepend=voltage[:1]) == 0), UP, DOWN)
    return np.asarray(np.where(voltage == 0, at_zero * np.abs(rising), rising * np.sign(np.nan_to_num(voltage))))


def legs(voltage: Vector, direction: Vector) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Yield the way and the points of each stretch of a sweep that has one way and one sign, by rising size of V."""
    ways = ways_of(voltage, direction)
    signs = np.sign(
        np.where(voltage == 0, np.roll(voltage, 1) * (ways == DOWN) + np.roll(voltage, -1) * (ways == UP), voltage)
    )
    for points in np.split(np.arange(voltage.size), 1 + np.flatnonzero((np.diff(ways) != 0) | (np.diff(signs) != 0))):
        first = points[0]
        if first and voltage[first - 1] != voltage[first] and voltage[first - 1] * signs[first] >= 0:
            points = np.append(first - 1, points)  # the corner of a path belongs to both of its legs
        yield int(ways[first]), points[:: int(ways[first]) or 1]
