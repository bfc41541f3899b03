"""Decides by Newton's method and the Floquet multipliers whether a motion that nearly repeats has a stable orbit."""

import math
from typing import NamedTuple

import numpy as np

from slsim.solvers.orbits.segments import Shooter
from slsim.solvers.orbits.shooting import FINEST_RTOL, ROUGHEST_RTOL, Mesh, Orbit, converge, noise
from slsim.solvers.stepping.sdirk import tangent_tolerance

REACHED = 1e-2
"""A motion has reached an orbit if it passes within REACHED × the orbit's size of it."""

LEAST_MULTIPLIER = 0.01
"""A multiplier below this has few digits, and means plain stability. One above its inverse means plain instability."""

CASCADE_RTOL = 1e-8
"""In a cascade of doublings, a small error can change a stability that is not plain. There it needs this tolerance."""


class Proposal(NamedTuple):
    """The last stretch of a motion that nearly repeats, as a guess at an orbit. It starts at its highest return."""

    mesh: Mesh
    size: float
    steps: int
    repeats: bool
    """Whether it repeats so closely that it can stand for the orbit."""
    is_simple: bool
    """Whether it has not nearly repeated on the way. On a torus, a close return always has."""


class Cycle(NamedTuple):
    """An orbit that is not unstable."""

    orbit: Orbit
    passage: Proposal | None = None
    """The motion's own last period, if that is a better picture of the orbit than Newton's method has needed."""
    is_reached: bool = True

    @property
    def mesh(self) -> Mesh:
        return self.passage.mesh if self.passage else self.orbit

    @property
    def period(self) -> float:
        return self.mesh.period

    @property
    def attracts(self) -> bool:
        """False if the largest multiplier cannot be told from 1."""
        return _is_decided(self.orbit)


def attracting_cycle(shooter: Shooter, proposals: list[Proposal], rtol: float) -> Cycle | None:
    """Find the orbit of a motion with the tolerance `rtol`. The last proposal repeats closely, and the others loosely.

    Beside a period doubling, two cycles in a row may differ for a long time while every second one already repeats.
    So a shorter orbit that is stable wins, unless the long one exists apart from it.
    """
    *shorter, whole = proposals
    finest = FINEST_RTOL if shorter or whole.is_simple else min(rtol, ROUGHEST_RTOL / 100)
    sure = min(rtol, CASCADE_RTOL) if shorter else None
    found = (_solved(shooter, each, rtol, finest, sure) for each in shorter)
    short = next(filter(None, found), None)
    orbit = _solved(shooter, whole, ROUGHEST_RTOL if whole.repeats and whole.is_simple else rtol, finest, sure)
    if short and not (orbit and _are_apart(shooter, orbit, short)):
        orbit = short
    if orbit is None:
        return None
    reach = REACHED * orbit.size + _error(shooter, orbit) + noise(shooter, orbit.nodes, rtol)
    is_reached = _distance(whole.mesh, orbit) <= reach
    return Cycle(orbit, whole if orbit.rtol > rtol else None, is_reached) if is_reached or whole.repeats else None


def _solved(shooter: Shooter, proposal: Proposal, rtol: float, finest: float, sure: float | None) -> Orbit | None:
    """Give the orbit of a proposal, unless it is unstable or may be a close return on a torus.

    It is solved for with `rtol` or, if that does not tell whether it is stable, with tolerances down to `finest`. In
    a cascade it goes down to `sure` at least. A dying oscillation would lead Newton's method to the stationary state in
    its middle, which is out of its reach.
    """
    guess, orbit, failures = proposal.mesh, None, 0
    rtol = min(rtol, max(REACHED * proposal.size / noise(shooter, guess.nodes, 1.0), FINEST_RTOL), ROUGHEST_RTOL)
    finest = min(finest, rtol) / 2
    while rtol > finest and failures < 2 and not (orbit and _is_decided(orbit)):
        reach = proposal.size / 4 + noise(shooter, guess.nodes, rtol)
        found = converge(shooter, orbit or guess, rtol, reach, starts_roughly=False)
        if found and _distance(found[0], guess) < reach and math.isclose(found[0].period, guess.period, rel_tol=0.25):
            # Outside a cascade, only an instability at the roughest tolerance is in doubt.
            least, enough = (LEAST_MULTIPLIER, 2 * sure) if sure else (1.0, ROUGHEST_RTOL / 50)
            orbit = None if rtol > enough and least < abs(found[0].multipliers[0]) < 1 / LEAST_MULTIPLIER else found[0]
        else:
            orbit, failures = None, failures + 1
        rtol /= 100
    return orbit if orbit and (not orbit.growing_modes if _is_decided(orbit) else proposal.is_simple) else None


def _is_decided(orbit: Orbit) -> bool:
    return bool(abs(math.log(abs(orbit.multipliers[0]) + 1e-300)) > orbit.multiplier_error)


def _are_apart(shooter: Shooter, first: Orbit, second: Orbit) -> bool:
    """Newton's method creeps towards a short orbit that is taken twice, so it may stop a little short of that."""
    errors = (_error(shooter, each) + tangent_tolerance(each.rtol) * each.size for each in (first, second))
    return _distance(first, second) > sum(errors)


def _distance(first: Mesh, second: Mesh) -> float:
    return float(np.abs(first.nodes[0] - second.nodes[0]).max())


def _error(shooter: Shooter, orbit: Orbit) -> float:
    """Give a bound on the error of an orbit's node. A multiplier near 1 magnifies that of the steps."""
    return noise(shooter, orbit.nodes, orbit.rtol) / min(orbit.from_one, 1.0)
