"""One step along a branch of orbits, with the bifurcations on its way and the end of the branch, if it has one."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from slsim.solvers.continuation.arclength import LostCurveError, distance, norm
from slsim.solvers.continuation.births import birth_ahead
from slsim.solvers.continuation.orbit_curve import OrbitCurve, OrbitPoint
from slsim.solvers.continuation.stationary_curve import StationaryCurve, voltage_unit
from slsim.solvers.stepping.sdirk import tangent_tolerance

Kind = Literal["cycle-fold", "period-doubling", "torus", "sniper", "homoclinic", "hopf", "unknown"]

RESOLUTION = 1e-4
"""A branch whose period grows without bound is followed until about RESOLUTION × `voltage_unit` is left of it."""

TOUCHING, CLOSE = 3e-3, 0.05
"""An orbit has run into a saddle if it passes it at TOUCHING × its own size. If it cannot be followed that far, CLOSE ×
its size is enough."""

TRUSTED = 1e6
"""Beside a multiplier above TRUSTED, the others are too uncertain to show a bifurcation."""


class Event(NamedTuple):
    """A point of a branch. `kind` names the bifurcation there, if it is one."""

    point: OrbitPoint
    is_stable: bool
    """Whether the branch is stable on the way to this point."""
    kind: Kind | None = None
    changes_stability: bool = False
    end: float = math.nan
    """If the branch ends here or cannot be followed further, the voltage of that. `point` is the last before."""

    @property
    def is_last(self) -> bool:
        return not math.isnan(self.end)


def given_up(point: OrbitPoint) -> Event:
    return Event(point, point.orbit.growing_modes == 0, "unknown", end=point.voltage)


def orbit_step(
    curve: OrbitCurve, stationary: StationaryCurve, start: OrbitPoint, length: float
) -> tuple[list[Event], float]:
    """Take a step from a `renewed` point. Gives its events in order, and the length of the next step."""
    if start.amplitude < 0.01 * curve.shortest:  # no step is short enough
        return [given_up(start)], length
    try:
        end, length = curve.step(start, length)
        if birth := birth_ahead(curve, start, end):  # so close to it, a multiplier may pass 1 by its error alone
            is_stable = start.orbit.growing_modes == 0
            last = Event(birth, is_stable, "period-doubling" if birth.orbit.size else "hopf", end=birth.voltage)
            is_alike = end.orbit.growing_modes == start.orbit.growing_modes
            return [Event(end, is_stable), last] if is_alike else [last], length
        events = [*_bifurcations(curve, start, end), Event(end, end.orbit.growing_modes == 0)]
    except LostCurveError:
        slowing = start if start.period_slope > 0 else start.reversed()  # beside such an end, errors can turn it round
        return [_infinite_period(stationary, slowing, CLOSE) or given_up(start)], length
    return [*events, *filter(None, [_infinite_period(stationary, end, TOUCHING)])], length


def _bifurcations(curve: OrbitCurve, start: OrbitPoint, end: OrbitPoint) -> Iterator[Event]:
    """Find where multipliers cross the unit circle. The point found lies just on the less stable side."""
    modes, last = start.orbit.growing_modes, end.orbit.growing_modes
    slopes = abs(start.voltage_slope), abs(end.voltage_slope)
    turns = curve.turns(start, end)
    if modes == last or max(abs(start.orbit.multipliers[0]), abs(end.orbit.multipliers[0])) > TRUSTED:
        if turns and modes and last:  # a huge multiplier has passed through the circle and out again
            yield Event(
                curve.root(start, end, lambda each: each.voltage_slope, 0.01 * sum(slopes)), False, "cycle-fold"
            )
        return
    tolerance = tangent_tolerance(min(start.orbit.rtol, end.orbit.rtol)) / 2
    while modes != last:
        rank = modes if last > modes else modes - 1
        excess = partial(_excess, rank, 1 + tolerance)
        point = (
            curve.root(start, end, excess, tolerance / 2)
            if excess(start) * excess(end) < 0
            else min(start, end, key=lambda each: abs(excess(each)))
        )
        multiplier = complex(point.orbit.multipliers[rank])
        kind: Kind = "torus" if multiplier.imag else "period-doubling" if multiplier.real < 0 else "cycle-fold"
        after = modes + int(np.clip(last - modes, -2, 2) if multiplier.imag else np.sign(last - modes))
        goes_straight_on = kind == "cycle-fold" and not turns and abs(point.voltage_slope) > 0.1 * max(slopes)
        has_jumped = abs(excess(point)) > 100 * tolerance
        yield Event(point, modes == 0, "unknown" if goes_straight_on or has_jumped else kind, 0 in (modes, after))
        modes = after


def _excess(rank: int, modulus: float, point: OrbitPoint) -> float:
    """Compare the modulus of a multiplier with a value, on a scale that is logarithmic for large ones."""
    return math.asinh(abs(point.orbit.multipliers[rank])) - math.asinh(modulus)


def _infinite_period(stationary: StationaryCurve, point: OrbitPoint, closeness: float) -> Event | None:
    """Name the end of a branch whose period grows while its voltage stands still, by what lies at its slowest point."""
    orbit, system = point.orbit, stationary.system
    left = abs(orbit.period * point.voltage_slope) / point.period_slope if point.period_slope > 0 else math.inf
    if left > RESOLUTION * voltage_unit(system, orbit.currents[0]) * closeness / TOUCHING:
        return None
    is_stable, system.offset = orbit.growing_modes == 0, orbit.source
    fold = _fold_near(stationary, point)
    ahead = (fold - point.voltage) * np.sign(point.voltage_slope)
    if left / 4 < ahead < left:  # it is half of what is left, if the period grows like 1/√distance
        return Event(point, is_stable, "sniper", end=fold)
    if stationary.solver.fixed_point_near(orbit.slowest, orbit.currents[0], closeness * orbit.size):
        return None if stationary.solver.is_stable() else Event(point, is_stable, "homoclinic", end=point.voltage)
    return None


def _fold_near(stationary: StationaryCurve, point: OrbitPoint) -> float:
    """Give the voltage of the fold of the stationary curve that lies at an orbit's slowest point, or NaN."""
    orbit, system = point.orbit, stationary.system
    if not stationary.solver.tangent_nearby(orbit.slowest, system.ones[: system.size]):
        return math.nan
    currents = system.currents[: system.size]
    velocity = np.average(currents, weights=system.gradient[: system.size]) - currents
    middle = stationary.through(orbit.slowest, orbit.currents[0], velocity / norm(velocity), CLOSE * orbit.size)
    if middle is None:
        return math.nan
    try:
        behind, ahead = (stationary.step(each, CLOSE * system.scale)[0] for each in (middle.reversed(), middle))
        if behind.voltage_slope * ahead.voltage_slope < 0 or not distance(behind, ahead):
            return math.nan
        return stationary.root(
            behind.reversed(), ahead, lambda each: each.voltage_slope, 1e-4 * abs(ahead.voltage_slope)
        ).voltage
    except LostCurveError:
        return math.nan
