"""Names a motion by its Lyapunov exponents, where recurrence alone would mislead.

A torus comes back as closely as one likes if one waits, and a motion that is slowly locking does not come back at
all. What tells them from an orbit is whether tangent vectors shrink, keep their length or grow.
"""

from typing import Literal

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.attractors.averages import BLOCKS, birkhoff_average
from slsim.solvers.attractors.lyapunov import Exponents, dimension
from slsim.solvers.circuit.system import System

MotionKind = Literal["stationary", "periodic", "quasi-periodic", "chaotic", "noisy", "unknown"]

CHAOTIC_GROWTH = 10.0
"""Chaos is seen once a tangent vector has grown by exp(CHAOTIC_GROWTH). On a torus the vector's length only swings, by
the ratio of the fastest and the slowest progress around the torus, which is far smaller."""

NEUTRAL_GROWTH = 0.25
"""On a torus, |exponent| × the time observed stays below NEUTRAL_GROWTH."""

HIGHEST_RESONANCE = 32
"""Returns that stay in up to HIGHEST_RESONANCE separate clusters may be on their way to locking."""

EVEN_COVER = 0.1
"""In a motion that lasts, the means of the earlier and the later half of the returns differ by less than EVEN_COVER ×
the spread of the returns."""


def neutral_directions(system: System) -> int:
    """Count the exponents that are zero for any orbit: one along the flow, unless a sine fixes its timing."""
    return int(system.amplitude == 0)


def vectors_needed(system: System) -> int:
    """Count the tangent vectors that decide the kind of motion."""
    return min(1 + neutral_directions(system), dimension(system))


def aperiodic_kind(exponents: Exponents, returns: Vector) -> MotionKind:
    """Name a motion that has no period, from its deciding exponents and its states [return, x] in that time."""
    growth = exponents.values * exponents.duration
    if growth[0] > CHAOTIC_GROWTH:
        return "chaotic"
    fills_a_curve = cluster_count(returns[::-1]) == 1 and covers_evenly(returns)
    return "quasi-periodic" if np.abs(growth).max() < NEUTRAL_GROWTH and fills_a_curve else "unknown"


def is_locking(exponents: Exponents) -> bool:
    """Tell whether neighbouring solutions close in on each other, so that a period is sure to come."""
    return bool(exponents.values[-1] * exponents.duration < -CHAOTIC_GROWTH / 4)


def cluster_count(returns: Vector) -> int:
    """Count the separate clusters that the returns [return, x] visit in turn, up to HIGHEST_RESONANCE, or give 1."""
    gaps = np.abs(returns - returns[0]).max(axis=1)
    orders, lags = range(2, min(HIGHEST_RESONANCE + 1, gaps.size // BLOCKS)), np.arange(gaps.size)
    return next((order for order in orders if gaps[::order].max() < gaps[lags % order > 0].min()), 1)


def covers_evenly(returns: Vector) -> bool:
    """Tell whether the earlier and the later half of the returns have gone over the same ground."""
    early, late = (birkhoff_average(half.T) for half in np.array_split(returns, 2))
    return bool(np.abs(late - early).max() < EVEN_COVER * np.ptp(returns, axis=0).max())
