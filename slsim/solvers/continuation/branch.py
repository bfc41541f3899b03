"""A stable branch of stationary states or of orbits, followed as the source's voltage rises or falls, until it ends."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from slsim.native.formula import Vector
from slsim.progress import Poll
from slsim.solvers.circuit.system import smaller_scale
from slsim.solvers.continuation.arclength import LostCurveError, distance, interpolated, share_at
from slsim.solvers.continuation.bifurcations import PointWithStability, cautious_length, special_points, with_stability
from slsim.solvers.continuation.births import birth_at_doubling, birth_at_hopf, first_orbit
from slsim.solvers.continuation.orbit_bifurcations import orbit_step
from slsim.solvers.continuation.orbit_curve import NEAR_BIRTH, OrbitCurve, OrbitPoint
from slsim.solvers.continuation.stationary_curve import (
    StationaryCurve,
    StationaryPoint,
    point_names,
    voltage_unit,
)
from slsim.solvers.orbits.segments import Shooter
from slsim.solvers.orbits.shooting import Mesh, Orbit, converge
from slsim.solvers.snapshot import Snapshot, group, save, saved_values
from slsim.solvers.stationary.solver import FixedPoint

CLEAR_GROWTH = 0.005
"""Past a Hopf point, a mode shows within some hundred cycles if its eigenvalue has Re λ ≥ CLEAR_GROWTH × Im λ."""

PUSH = 0.05
"""Past a fold, the motion starts a distance of PUSH × the scale along the fold's neutral mode, where the motion is no
longer slow."""

PAST_FOLD, SHORTEST_STEP = 1e-4, 2e-3
"""In units of `voltage_unit`: a step that is sure to pass the end of a branch, and the shortest that is taken in time
where an oscillation has no branch to follow."""

RTOL = 1e-5
"""Orbits that are only passed need no smaller tolerance."""

_SAVED = group("branch", "length end onset born")


class End(IntEnum):
    """Why a branch cannot be followed further. Checkpoints keep these numbers."""

    NONE, FOLD, HOPF, LOST = range(4)
    DOUBLING, BIRTH, STANDSTILL = range(4, 7)
    """Of orbits. They end in their BIRTH if their amplitude vanishes, and in a STANDSTILL if their period grows without
    bound. Any other end of theirs counts as LOST."""


@dataclass(frozen=True)
class Stretch:
    """The last step along a branch. All from `near` to `far` is stable, and its voltage goes one way."""

    near: StationaryPoint | OrbitPoint
    far: StationaryPoint | OrbitPoint
    length: float
    """Of the next step."""
    end: int = End.NONE
    onset: float = 0.0
    """How far past `far` the voltage must go: for CLEAR_GROWTH at a Hopf point, or to reach a STANDSTILL."""
    born: float = math.inf
    """The voltage of the doubling at which a doubled orbit was born."""

    def snapshot(self) -> Snapshot:
        saved = save(self, _SAVED)
        for name, point in (("branch.near", self.near), ("branch.far", self.far)):
            saved |= point.snapshot(name) if isinstance(point, OrbitPoint) else save(point, point_names(name))
        return saved

    @staticmethod
    def restored(arrays: Snapshot) -> "Stretch | None":
        def point(name: str) -> StationaryPoint | OrbitPoint:
            if f"{name}.nodes" in arrays:
                return OrbitPoint.restored(arrays, name)
            return StationaryPoint(**saved_values(arrays, point_names(name)))

        if "branch.end" not in arrays:
            return None
        return Stretch(point("branch.near"), point("branch.far"), **saved_values(arrays, _SAVED))


class BranchFollower:
    """Steps along stable branches. A `heading` is positive towards a larger voltage.

    `tolerance` is that of the voltages at which stationary branches end, and `rtol` that of the orbits that are read.
    """

    def __init__(
        self, curve: StationaryCurve, shooter: Callable[[Poll], Shooter], tolerance: float, rtol: float
    ) -> None:
        self._curve, self._shooter, self._tolerance, self._rtol = curve, shooter, tolerance, rtol
        self._last: PointWithStability | None = None

    def begin(self, start: FixedPoint | Mesh, heading: float, poll: Poll) -> Stretch | None:
        """Start at a stable state, or at a close guess at a stable orbit."""
        point: StationaryPoint | OrbitPoint | None
        if isinstance(start, FixedPoint):
            point, length = self._curve.through(*start), 0.5 * self._curve.system.scale
        else:
            point, length = self._orbits(poll).through(start), math.inf
            point = None if point and point.orbit.growing_modes else point
        if point is None or point.voltage_slope == 0:
            return None
        point = point if point.voltage_slope * heading > 0 else point.reversed()
        return Stretch(point, point, length)

    def extend(self, stretch: Stretch, poll: Poll) -> Stretch:
        """Take one step, or as much of it as is stable."""
        if isinstance(stretch.far, OrbitPoint):
            return replace(self._along_orbits(stretch.far, stretch.length, poll), born=stretch.born)
        return self._along_states(stretch.far, stretch.length)

    def successor(self, stretch: Stretch, heading: float, poll: Poll) -> Stretch | None:
        """Give the stable branch that goes on from the end of another without a jump, if there is one."""
        far, curve = stretch.far, self._curve
        with suppress(LostCurveError):
            if isinstance(far, OrbitPoint) and stretch.end == End.BIRTH:
                return self._parent(far, heading, poll)
            if isinstance(far, OrbitPoint) and stretch.end == End.DOUBLING:
                if abs(far.voltage - stretch.born) < SHORTEST_STEP * voltage_unit(curve.system, far.orbit.currents[0]):
                    return None  # the rest of the cascade is narrower still
                birth, born = birth_at_doubling(far), far.voltage
            elif isinstance(far, StationaryPoint) and stretch.end == End.HOPF:
                if not (omega := with_stability(curve, far).eigenvalue.imag) > 0:
                    return None
                birth, born = birth_at_hopf(curve, far, omega), math.inf
            else:
                return None
            first = first_orbit(self._orbits(poll), birth)
            if not first.orbit.growing_modes and first.voltage_slope * heading > 0:
                return Stretch(birth, first, distance(birth, first), born=born)
        return None

    def departure(self, stretch: Stretch) -> Vector:
        """Give the state from which the motion leaves the end of a branch."""
        if isinstance(far := stretch.far, OrbitPoint):
            return far.orbit.slowest if stretch.end == End.STANDSTILL else far.orbit.nodes[0]
        push = PUSH if stretch.end == End.FOLD else 0.0
        return far.state + push * smaller_scale(self._curve.system) * far.tangent

    def state_at(self, stretch: Stretch, voltage: float, poll: Poll) -> FixedPoint | Orbit | None:
        """Find the state or the orbit at a voltage, if the stretch has it. This changes the system's source."""
        near, far = stretch.near, stretch.far
        if (voltage - near.voltage) * (far.voltage - voltage) < 0 or near.voltage == far.voltage:
            return None
        with suppress(LostCurveError):
            if isinstance(near, OrbitPoint) and isinstance(far, OrbitPoint):
                return self._orbit_at(near, far, voltage, poll)
            if isinstance(near, StationaryPoint) and isinstance(far, StationaryPoint):
                return self._fixed_point_at(near, far, voltage)
        return None

    def _orbits(self, poll: Poll) -> OrbitCurve:
        return OrbitCurve(self._shooter(poll), RTOL)

    def _along_states(self, start: StationaryPoint, length: float) -> Stretch:
        curve = self._curve
        try:
            before = self._last if self._last and self._last.point is start else with_stability(curve, start)
            end, length = curve.step(start, length)
            self._last = after = with_stability(curve, end)
            if before.modes == after.modes == 0 and start.voltage_slope * end.voltage_slope > 0:
                return Stretch(start, end, min(length, max(cautious_length(before, after), 100 * curve.shortest)))
            special = None if before.modes else next(special_points(curve, before, after, self._tolerance), None)
        except LostCurveError:
            special = None
        if special is None:
            return Stretch(start, start, 0.0, End.LOST)
        if special.kind == "fold":
            return Stretch(start, special.point, 0.0, End.FOLD)
        growth = max(CLEAR_GROWTH, after.eigenvalue.real / after.eigenvalue.imag)  # the first if it is NaN
        onset = abs(end.voltage - special.point.voltage) * CLEAR_GROWTH / growth
        return Stretch(start, special.point, 0.0, End.HOPF, onset)

    def _along_orbits(self, start: OrbitPoint, length: float, poll: Poll) -> Stretch:
        curve = self._orbits(poll)
        events, length = orbit_step(curve, self._curve, start := curve.renewed(start), length)
        event = next((each for each in events if each.kind), events[-1])
        if not event.kind:
            orbit, slope = event.point.orbit, event.point.voltage_slope
            if orbit.growing_modes or slope * start.voltage_slope <= 0:
                return Stretch(start, start, 0.0, End.LOST)
            # No sweep dwells where the orbit changes at almost one voltage (a canard), so that is crossed in time.
            is_steep = abs(slope) * orbit.size < PAST_FOLD * voltage_unit(curve.system, orbit.currents[0])
            return Stretch(
                start, event.point, length, End.LOST if is_steep and orbit.from_one > NEAR_BIRTH else End.NONE
            )
        if event.kind in ("sniper", "homoclinic"):
            return Stretch(start, event.point, 0.0, End.STANDSTILL, abs(event.end - event.point.voltage))
        end = End.BIRTH if not event.point.amplitude else End.DOUBLING if event.kind == "period-doubling" else End.LOST
        return Stretch(start, event.point, 0.0, end)

    def _parent(self, birth: OrbitPoint, heading: float, poll: Poll) -> Stretch | None:
        """Go on along the branch from which an orbit is born: a stationary one, or that of one of its two cycles."""
        orbit, curve = birth.orbit, self._curve
        voltage = birth.voltage + math.copysign(PAST_FOLD * voltage_unit(curve.system, orbit.currents[0]), heading)
        start: FixedPoint | Mesh | None
        if orbit.size:
            start = Mesh(orbit.nodes[:1], orbit.normals[:1], np.array([orbit.gap_time]), np.array([0.9]), voltage, 0.0)
        else:
            curve.system.offset = voltage
            start = curve.solver.fixed_point_near(orbit.nodes[0], orbit.currents[0], curve.system.scale)
            start = start if start and curve.solver.is_stable() else None
        if not (start and (stretch := self.begin(start, heading, poll))):
            return None
        far = stretch.far  # from there a straight line leads back to the birth
        back = (birth.voltage - far.voltage) / far.voltage_slope
        near = replace(far, state=far.state + back * far.tangent, parameter=birth.voltage)
        return replace(stretch, near=near)

    def _fixed_point_at(self, near: StationaryPoint, far: StationaryPoint, voltage: float) -> FixedPoint:
        length, self._curve.system.offset = distance(near, far), voltage
        guess, _ = interpolated(near, far, share_at(near, far, voltage, 0.01))
        found = self._curve.solver.fixed_point_near(guess, near.total_current, 0.2 * length)
        # Beside a fold, Newton's method may find the unstable twin, which lies outside the stretch.
        if found and 0 <= np.add.reduce((found.state - near.state) * (far.state - near.state)) <= length**2:
            return found
        point = self._curve.at_parameter(near, far, voltage, 1e-6 * self._tolerance)
        return FixedPoint(point.state, point.total_current)

    def _orbit_at(self, near: OrbitPoint, far: OrbitPoint, voltage: float, poll: Poll) -> Orbit | None:
        curve, share = OrbitCurve(self._shooter(poll), self._rtol), share_at(near, far, voltage, 1e-4)
        state, _ = interpolated(near, far, share)
        guess = curve.guess(state, voltage, far if far.amplitude and (share > 0.5 or not near.amplitude) else near)
        rtol = curve.rtol_for(state, near.amplitude + share * (far.amplitude - near.amplitude))
        found = converge(curve.shooter, guess, rtol, distance(near, far) + curve.shortest)
        return found[0] if found and abs(found[0].multipliers[0]) < 1 + found[0].multiplier_error else None
