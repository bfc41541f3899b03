"""Where a branch of orbits is born with no amplitude: at a Hopf point, or at the period doubling of another orbit.

The birth is a point of the branch like any other, but Newton's method is singular there. So the first orbit is solved
for a little way along the mode that has become neutral.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from slsim.solvers.circuit.system import smaller_scale
from slsim.solvers.continuation.arclength import LostCurveError, distance
from slsim.solvers.continuation.orbit_curve import NEAR_BIRTH, OrbitCurve, OrbitPoint, orbit_point
from slsim.solvers.continuation.stationary_curve import StationaryCurve, StationaryPoint
from slsim.solvers.orbits.shooting import Orbit
from slsim.solvers.stationary.normal_form import hopf_mode

SMALL, ENLARGEMENTS = 0.02, 4
"""A branch begins and ends at an amplitude of about SMALL × the smaller scale, or SMALL × that of the parent orbit.
That is doubled up to ENLARGEMENTS times, if so small an orbit does not show whether it is stable."""


def birth_at_hopf(curve: StationaryCurve, hopf: StationaryPoint, omega: float) -> OrbitPoint:
    """Give the orbit of no amplitude."""
    curve.through(hopf.state, hopf.total_current, hopf.tangent)  # for its Jacobian
    mode = hopf_mode(curve.solver.newton.jacobian, curve.size, omega)
    nodes, normals, one = hopf.state[None], -mode.imag[None], np.ones(1)
    orbit = Orbit(
        *(nodes, normals, one * math.tau / omega, one / 2, hopf.voltage, 0.0),
        rtol=math.nan,
        steps=0,
        multipliers=one.astype(complex),
        flip=0 * nodes,
        gains=one,
        grown_times=one * math.nan,
        velocities=normals,
        size=0.0,
        gap=math.inf,
        gap_time=math.nan,
        slowest=hopf.state,
        fastest_speed=0.0,
        fastest_time=0.0,
        currents=np.full(3, hopf.total_current),
    )
    return orbit_point(orbit, mode.real[None], 0.0, 0 * one)


def birth_at_doubling(parent: OrbitPoint) -> OrbitPoint:
    """Give the parent's orbit twice over. Its two cycles part along the mode whose multiplier is −1."""
    orbit = parent.orbit
    twice: dict[str, Any] = {
        name: np.concatenate([getattr(orbit, name)] * 2) for name in ("nodes", "normals", "durations", "gates")
    }
    slopes = np.concatenate([orbit.flip, -orbit.flip])
    doubled = replace(orbit, **twice, size=parent.amplitude, gap=0.0, multipliers=orbit.multipliers**2)
    return orbit_point(doubled, slopes, 0.0, 0 * doubled.durations)


def small_amplitude(curve: OrbitCurve, orbit: Orbit) -> float:
    return SMALL * (orbit.size if orbit.gap < orbit.size else smaller_scale(curve.system))


def first_orbit(curve: OrbitCurve, birth: OrbitPoint) -> OrbitPoint:
    """Solve for a small orbit, but one whose multiplier can be told from 1. Raises LostCurveError."""
    length, found = small_amplitude(curve, birth.orbit) / (2 * float(np.abs(birth.tangent).max())), None
    for trial in length / 4.0 ** np.arange(5):
        found, length = (point, trial) if (point := _at_length(curve, birth, trial)) else (found, length)
        if found and found.orbit.from_one < NEAR_BIRTH:  # or else it lies beyond further bifurcations
            break
    for _ in range(ENLARGEMENTS):
        if not found or _is_clear(found):
            break
        length *= 2
        found = _at_length(curve, birth, length) or found
    if not found:
        raise LostCurveError(birth)
    return found


def _at_length(curve: OrbitCurve, birth: OrbitPoint, length: float) -> OrbitPoint | None:
    return curve.project(birth.state + length * birth.tangent, birth.voltage, birth, birth.tangent, 4 * length)


def birth_ahead(curve: OrbitCurve, before: OrbitPoint, point: OrbitPoint) -> OrbitPoint | None:
    """Give the point at which a branch ends in a birth, if a step from `before` has brought it close to that.

    The amplitude falls in proportion to the arc length. The voltage, the period and one multiplier are parabolas.
    """
    orbit, shrinking = point.orbit, before.amplitude - point.amplitude
    was_neutral, is_neutral = (each.orbit.from_one < 10 * each.orbit.multiplier_error for each in (before, point))
    small = small_amplitude(curve, orbit) * (2**ENLARGEMENTS if is_neutral else 1)
    if shrinking <= (0.0 if was_neutral and is_neutral else 0.1 * before.amplitude) or point.amplitude > small:
        return None
    expected = before.orbit.from_one * (point.amplitude / before.amplitude) ** 2
    if not (is_neutral or (orbit.from_one < NEAR_BIRTH and math.isclose(orbit.from_one, expected, rel_tol=0.25))):
        return None
    left = distance(before, point) * point.amplitude / shrinking
    state, voltage = point.state + left * point.tangent, point.voltage + left * point.voltage_slope / 2
    durations = orbit.durations + left * point.duration_slopes / 2
    orbit = replace(orbit, gap=0.0) if orbit.gap < orbit.size else replace(orbit, size=0.0)
    orbit = replace(orbit, nodes=state.reshape(orbit.nodes.shape), source=voltage, durations=durations)
    return replace(point, state=state, parameter=voltage, parameter_slope=0.0, orbit=orbit)


def _is_clear(point: OrbitPoint) -> bool:
    """Tell whether the multiplier that is 1 at a birth can be told from 1."""
    return point.orbit.from_one > point.orbit.multiplier_error
