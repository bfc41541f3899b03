"""The peaks and valleys of the drift current, and the criterion that compares the emitter's current with it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from slsim.native.formula import Vector
from slsim.physics.roots import find_roots

FluxCurve = Callable[[Vector], Vector]

GRID_DENSITY = 12

FAINTEST = 1e-6
"""A rise or fall by less than FAINTEST × the curve's value counts as none."""


@dataclass(frozen=True)
class Recycling:
    kind: str
    crossing_field: float | None = None


def graded_grid(corners: Vector, line_width: float) -> Vector:
    """Give fields between the corners, spaced by about (their distance from a corner + γ/el)/GRID_DENSITY."""
    parts = [corners]
    for low, high in pairwise(corners):
        reach = math.asinh((high - low) / 2 / line_width)
        distances = line_width * np.sinh(np.linspace(0, reach, 3 + int(GRID_DENSITY * reach))[1:])
        parts += [low + distances, high - distances[:-1]]
    return np.unique(np.concatenate(parts))


def peaks_and_valleys(curve: FluxCurve, grid: Vector) -> tuple[Vector, Vector]:
    """The fields of the maxima and of the minima of a curve. `grid` must resolve it."""
    values, turns, best = curve(grid), [], 0
    first = sign = 1 if values[1] >= values[0] else -1
    for index, value in enumerate(values.tolist()):
        if sign * (value - values[best]) > 0:
            best = index
        elif sign * (values[best] - value) > FAINTEST * abs(values[best]):
            turns.append(best)
            best, sign = index, -sign
    at = np.array(turns, dtype=int)
    low, high = grid[np.maximum(at - 1, 0)], grid[at + 1]
    for _ in range(5):  # closing in needs no derivative, which a corner would not have
        trials = np.linspace(low, high, 33)
        chosen = np.clip(np.argmax(first * (-1) ** np.arange(at.size) * curve(trials), axis=0), 1, 31)
        low, high = (trials[chosen + side, np.arange(at.size)] for side in (-1, 1))
    fields = (low + high) / 2
    return (fields[::2], fields[1::2]) if first > 0 else (fields[1::2], fields[::2])


def negative_ranges(curve: FluxCurve, turns: Vector) -> Vector:
    """The ends [range, end] of the ranges in which a curve is negative. It is 0 at the first of its `turns`."""
    is_negative = np.append(False, curve(turns[1:]) < 0)
    steps = np.flatnonzero(np.diff(is_negative))
    inner = steps[steps > 0]
    roots = find_roots(curve, turns[inner], turns[inner + 1], 1e-10 * turns[-1]) if inner.size else inner
    return np.array([*turns[steps[steps == 0]], *roots, *turns[-1:][is_negative[-1:]]]).reshape(-1, 2)


def recycling(surplus: FluxCurve, grid: Vector, peaks: Vector, valleys: Vector) -> Recycling:
    """The paper's recycling criterion (its Figures 5 and 6). `surplus` is the emitter's flux less the drift flux.

    It is taken between the first of these peaks and the valley after it.
    """
    if peaks.size == 0:
        return Recycling("no-peak")
    end = min(valleys[valleys > peaks[0]], default=grid[-1])
    fields = np.unique([*grid[(grid > 0) & (grid < end)], peaks[0], end])
    above = surplus(fields) > 0
    if above.all():
        return Recycling("monopole")
    rises = np.flatnonzero(~above[:-1] & above[1:])
    crossings = find_roots(surplus, fields[rises], fields[rises + 1], 1e-10 * end)
    if (falling := crossings[crossings > peaks[0]]).size:
        return Recycling("dipole", float(falling[0]))
    return Recycling("crosses-before-peak", float(crossings[-1])) if above[-1] else Recycling("no-crossing")
