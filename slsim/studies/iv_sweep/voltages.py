"""The voltages that a sweep visits, and the direction in which it passes each."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slsim.config.schema.grids import stepped
from slsim.config.schema.run_tables import Sweep
from slsim.native.formula import Vector


def sweep_voltages(table: Sweep) -> tuple[Vector, Vector]:
    """Give the voltages in V in the order visited, and their directions. All ends and corners are among them."""
    if table.through_V is None:
        forth = _in_steps(table.ends_V, table.step_V)
        legs = {"up": (1,), "down": (-1,), "both": (1, -1)}[table.direction]
        return np.concatenate([forth[::leg] for leg in legs]), np.repeat(np.array(legs, float), forth.size)
    voltages = _in_steps(table.through_V, table.step_V)
    return voltages, directions_along(voltages)


def _in_steps(corners: tuple[float, ...], step: float | None) -> Vector:
    """The last step before a corner may be shorter."""
    if step is None:
        return np.array(corners)
    legs = [
        stepped(start, math.copysign(step, stop - start), math.ceil(abs((stop - start) / step) - 1e-6))
        for start, stop in pairwise(corners)
    ]
    return np.concatenate([*legs, corners[-1:]])


def directions_along(voltages: Vector) -> Vector:
    """Give +1 for each voltage that is reached the way that the path goes at first, and −1 the other way."""
    moves = np.sign(np.diff(voltages))
    if not (moving := np.flatnonzero(moves)).size:
        return np.ones(voltages.size)
    # The first voltage and a repeated one go with the next move, or else with the last.
    following = np.searchsorted(moving, np.arange(voltages.size) - 1).clip(max=moving.size - 1)
    return np.asarray(moves[moving[following]] * moves[moving[0]])


def turning_voltages(voltages: Vector, directions: Vector) -> Vector:
    """Give for each voltage that at which the sweep next turns back or ends."""
    lasts = np.append(np.flatnonzero(np.diff(directions)), voltages.size - 1)
    return np.asarray(voltages[lasts[np.searchsorted(lasts, np.arange(voltages.size))]])


class SignedRange(NamedTuple):
    """A range of voltages that have one sign, and their sizes in V at its start and its stop."""

    sign: int
    start: float
    stop: float


def legs_between(start: float, stop: float) -> list[SignedRange]:
    """Cut a range at 0 V."""
    ends = [(start, 0.0), (0.0, stop)] if start * stop < 0 else [(start, stop)]
    return [SignedRange(1 if first + last > 0 else -1, abs(first), abs(last)) for first, last in ends]
