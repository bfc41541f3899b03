"""The way that a measured voltage goes, in spite of the voltmeter's noise."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

TURN = 0.02
"""A sweep has turned once it has gone back by TURN × its range. Less is the voltmeter's noise."""

OVERLAP = 0.4
"""Two legs repeat each other if they go the same way over OVERLAP × the range."""

Array = NDArray[np.float64]


class Leg(NamedTuple):
    """The points from one turn of the voltage to the next, by rising voltage. `heading` is +1 if it rose."""

    heading: int
    points: NDArray[np.intp]


def headings(voltage: Array) -> NDArray[np.int8]:
    """Give +1 for each point at which the voltage rises, and −1 where it falls."""
    voltages, threshold = voltage.tolist(), TURN * np.ptp(voltage)
    sign = next((1 if each > voltages[0] else -1 for each in voltages if abs(each - voltages[0]) > threshold), 1)
    signs, extreme = np.full(len(voltages), sign, np.int8), 0
    for index, value in enumerate(voltages):
        if sign * (value - voltages[extreme]) > 0:
            extreme = index
        elif sign * (voltages[extreme] - value) > threshold:
            sign = -sign
            signs[extreme + 1 :], extreme = sign, index
    return signs


def legs(voltage: Array) -> list[Leg]:
    signs = headings(voltage)
    parts = np.split(np.arange(voltage.size), np.flatnonzero(np.diff(signs)) + 1)
    return [Leg(int(signs[part[0]]), part[np.argsort(voltage[part], kind="stable")]) for part in parts]


def shared_range(first: Array, second: Array) -> float:
    return float(min(first.max(), second.max()) - max(first.min(), second.min()))


def repeat_difference(voltage: Array, current: Array) -> float | None:
    """If a sweep covers its range again, give the median relative difference of the passes that differ most."""
    least = OVERLAP * np.ptp(voltage)
    long = [leg for leg in legs(voltage) if leg.points.size > 2 and np.ptp(voltage[leg.points]) > least]
    differences = []
    for first, second in combinations(long[:6] + long[6:][-6:], 2):
        own, other = voltage[first.points], voltage[second.points]
        inside = first.points[(other[0] <= own) & (own <= other[-1])]
        if first.heading == second.heading and shared_range(own, other) > least and inside.size:
            pair = np.array([current[inside], np.interp(voltage[inside], other, current[second.points])])
            differences.append(float(np.median(np.ptp(pair, axis=0) / (np.abs(pair).max(axis=0) + 1e-300))))
    return max(differences, default=None)
