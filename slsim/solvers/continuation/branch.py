"""A stable branch of stationary states, followed as the source's voltage rises or falls, until it ends."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.continuation.arclength import LostCurveError, distance, interpolated, share_at
from slsim.solvers.continuation.bifurcations import PointWithStability, cautious_length, special_points, with_stability
from slsim.solvers.continuation.stationary_curve import StationaryCurve, StationaryPoint, point_names
from slsim.solvers.snapshot import Snapshot, group, save, saved_values
from slsim.solvers.stationary.solver import FixedPoint

CLEAR_GROWTH = 0.005
"""Past a Hopf point, a mode shows within some hundred cycles if its eigenvalue has Re λ ≥ CLEAR_GROWTH × Im λ."""

PUSH = 0.05
"""Past a fold, the motion starts a distance of PUSH × the scale along the fold's neutral mode, where the motion is no
longer slow."""

_SAVED = group("branch", "length end onset")
_NEAR, _FAR = point_names("branch.near"), point_names("branch.far")


@dataclass(frozen=True)
class Stretch:
    """The last step along a branch. All from `near` to `far` is stable, and its voltage goes one way."""

    near: StationaryPoint
    far: StationaryPoint
    length: float
    """Of the next step."""
    end: int = 0
    """FOLD, HOPF or LOST if the branch cannot be followed past `far`."""
    onset: float = 0.0
    """How far past a Hopf point the voltage must go for CLEAR_GROWTH."""

    def snapshot(self) -> Snapshot:
        return save(self.near, _NEAR) | save(self.far, _FAR) | save(self, _SAVED)

    @staticmethod
    def restored(arrays: Snapshot) -> "Stretch | None":
        if "branch.end" not in arrays:
            return None
        near, far = (StationaryPoint(**saved_values(arrays, names)) for names in (_NEAR, _FAR))
        return Stretch(near, far, **saved_values(arrays, _SAVED))


FOLD, HOPF, LOST = 1, 2, 3


class BranchFollower:
    """Steps along stable branches. `tolerance` is that of the voltages at which they end."""

    def __init__(self, curve: StationaryCurve, tolerance: float) -> None:
        self._curve, self._tolerance = curve, tolerance
        self._scale = min(curve.system.scale, curve.system.neighbour_scale)
        self._last: PointWithStability | None = None

    def begin(self, start: FixedPoint, heading: float) -> Stretch | None:
        """Start at a stable state, towards a larger voltage if `heading` is positive."""
        if (point := self._curve.through(*start)) is None or point.voltage_slope == 0:
            return None
        point = point if point.voltage_slope * heading > 0 else point.reversed()
        return Stretch(point, point, 0.5 * self._curve.system.scale)

    def extend(self, stretch: Stretch) -> Stretch:
        """Take one step, or as much of it as is stable."""
        curve, start = self._curve, stretch.far
        try:
            before = self._last if self._last and self._last.point is start else with_stability(curve, start)
            end, length = curve.step(start, stretch.length)
            self._last = after = with_stability(curve, end)
            if before.modes == after.modes == 0 and start.voltage_slope * end.voltage_slope > 0:
                return Stretch(start, end, min(length, max(cautious_length(before, after), 100 * curve.shortest)))
            special = None if before.modes else next(special_points(curve, before, after, self._tolerance), None)
        except LostCurveError:
            special = None
        if special is None:
            return Stretch(start, start, 0.0, LOST)
        if special.kind == "fold":
            return Stretch(start, special.point, 0.0, FOLD)
        growth = max(CLEAR_GROWTH, after.eigenvalue.real / after.eigenvalue.imag)  # the first if it is NaN
        onset = abs(end.voltage - special.point.voltage) * CLEAR_GROWTH / growth
        return Stretch(start, special.point, 0.0, HOPF, onset)

    def departure(self, stretch: Stretch) -> Vector:
        """Give the state from which the motion leaves the end of a branch."""
        push = PUSH if stretch.end == FOLD else 0.0
        return stretch.far.state + push * self._scale * stretch.far.tangent

    def state_at(self, stretch: Stretch, voltage: float) -> FixedPoint | None:
        """Find the stationary state at a voltage, if the stretch has it. This changes the system's source."""
        near, far, curve = stretch.near, stretch.far, self._curve
        if (voltage - near.voltage) * (far.voltage - voltage) < 0 or near.voltage == far.voltage:
            return None
        length, curve.system.offset = distance(near, far), voltage
        guess, _ = interpolated(near, far, share_at(near, far, voltage, 0.01))
        found = curve.solver.fixed_point_near(guess, near.total_current, 0.2 * length)
        # Beside a fold, Newton's method may find the unstable twin, which lies outside the stretch.
        if found and 0 <= np.add.reduce((found.state - near.state) * (far.state - near.state)) <= length**2:
            return found
        with suppress(LostCurveError):
            point = curve.at_parameter(near, far, voltage, 1e-6 * self._tolerance)
            return FixedPoint(point.state, point.total_current)
        return None
