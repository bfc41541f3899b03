"""Locates fronts: the places where a profile rises or falls most steeply."""

from math import nan

import numpy as np

from slsim.native.formula import Vector, routine, shifted
from slsim.native.library import entry_points

MOST_FRONTS = 3


@routine
def _of_profile(x: Vector, size: int, factor: float, least: float, places: Vector, heights: Vector) -> None:
    count, before, centre = 0, 0.0, 0.0
    for index in range(1, size):
        after = factor * (x[index] - x[index - 1])
        bend = 2 * centre - before - after
        # Rounding makes maxima on a plateau, but they have no bend.
        if centre > least and index > 2 and centre > before and centre >= after and bend > 1e-6:
            places[count], heights[count] = index - 1 + (after - before) / (2 * bend), centre
            count += 1
            if count > MOST_FRONTS:
                count, lowest = MOST_FRONTS, 0
                for slot in range(1, MOST_FRONTS + 1):
                    lowest = slot if heights[slot] < heights[lowest] else lowest
                for slot in range(lowest, MOST_FRONTS):
                    places[slot], heights[slot] = places[slot + 1], heights[slot + 1]
        before, centre = centre, after
    for slot in range(count, MOST_FRONTS):
        places[slot] = nan


def _of_profiles(x: Vector, count: int, size: int, factor: float, least: float, places: Vector, work: Vector) -> float:
    for index in range(count):
        _of_profile(shifted(x, index * size), size, factor, least, shifted(places, index * MOST_FRONTS), work)
    return 0.0


fronts_library = entry_points("fronts", _of_profiles)


def find_steepest(profiles: Vector, factor: float, least: float) -> Vector:
    """Find the highest local maxima above `least` of factor (x_i − x_i−1), away from the ends of each profile x.

    Gives [profile, MOST_FRONTS] values of i with their fractions, in rising order and filled up with NaN.
    """
    x = np.ascontiguousarray(profiles)
    places, work = np.empty(len(x) * MOST_FRONTS + 1), np.empty(MOST_FRONTS + 1)  # one spare each, for a candidate
    fronts_library()["of_profiles"](x.ctypes.data, *x.shape, factor, least, places.ctypes.data, work.ctypes.data)
    return places[:-1].reshape(-1, MOST_FRONTS)
