"""A branch of orbits within a range of voltages, one step at a time."""

import math
from dataclasses import dataclass, replace

from slsim.solvers.continuation.arclength import LostCurveError, distance
from slsim.solvers.continuation.births import first_orbit
from slsim.solvers.continuation.orbit_bifurcations import Event, given_up, orbit_step
from slsim.solvers.continuation.orbit_curve import OrbitCurve, OrbitPoint
from slsim.solvers.continuation.stationary_curve import StationaryCurve
from slsim.solvers.continuation.tracing import VoltageRange
from slsim.solvers.snapshot import Snapshot, group, save, saved_values

STEPS_PER_UNKNOWN, UNSTABLE_STEPS = 30, 80
"""A branch is given up after STEPS_PER_UNKNOWN × (n + 20) steps. Unstable orbits can wind without end, so it is also
given up after UNSTABLE_STEPS unstable ones in a row."""

SAME_PERIOD = 1e-5
"""A branch is closed if it comes back to the voltage of its start, with a period that differs by less than this."""

_SAVED = "length generation steps unstable_steps start_voltage start_period is_closed"


@dataclass(frozen=True)
class OrbitWalk:
    """How far a branch has been followed. It starts at its birth, or at any of its orbits."""

    point: OrbitPoint
    generation: int = 0
    """The number of period doublings that have led to it."""
    length: float = math.inf
    steps: int = 0
    unstable_steps: int = 0
    start_voltage: float = math.nan
    start_period: float = math.nan
    """These two are known only if the branch may close."""
    is_closed: bool = False

    def step(
        self, curve: OrbitCurve, stationary: StationaryCurve, wanted: VoltageRange
    ) -> tuple["OrbitWalk", list[Event]]:
        """Give the events of the next step. The last of a branch `is_last`; at an end of the range it has no kind."""
        start, length = self.point, self.length
        try:
            if start.amplitude == 0:
                first = first_orbit(curve, start)
                events, length = [Event(first, first.orbit.growing_modes == 0)], distance(start, first)
            elif self.steps > STEPS_PER_UNKNOWN * (stationary.size + 20) or self.unstable_steps > UNSTABLE_STEPS:
                raise LostCurveError(start)
            else:
                events, length = orbit_step(curve, stationary, start := curve.renewed(start), length)
            events, is_closed = self._cut_short(curve, start, events, wanted)
        except LostCurveError:
            events, is_closed = [given_up(start)], False
        unstable = 0 if any(each.is_stable for each in events) else self.unstable_steps + 1
        walk = replace(self, point=events[-1].point, length=length, is_closed=is_closed)
        return replace(walk, steps=self.steps + 1, unstable_steps=unstable), events

    def snapshot(self, prefix: str) -> Snapshot:
        return save(self, group(prefix, _SAVED)) | self.point.snapshot(f"{prefix}.point")

    @staticmethod
    def restored(arrays: Snapshot, prefix: str) -> "OrbitWalk | None":
        if f"{prefix}.generation" not in arrays:
            return None
        return OrbitWalk(OrbitPoint.restored(arrays, f"{prefix}.point"), **saved_values(arrays, group(prefix, _SAVED)))

    def _cut_short(
        self, curve: OrbitCurve, start: OrbitPoint, events: list[Event], wanted: VoltageRange
    ) -> tuple[list[Event], bool]:
        """End the events where the branch leaves the range or closes, and tell whether it has closed."""
        for number, event in enumerate(events):
            first, last = start.voltage, event.point.voltage
            for level in (self.start_voltage, wanted.low, wanted.high):
                is_start = level == self.start_voltage
                if (first - level) * (last - level) < 0 or (
                    not is_start and first == level != last and not wanted.low < last < wanted.high
                ):
                    point = curve.at_parameter(start, event.point, level, 100 * wanted.tolerance)
                    if not is_start or math.isclose(point.orbit.period, self.start_period, rel_tol=SAME_PERIOD):
                        return [*events[:number], Event(point, event.is_stable, end=level)], is_start
            start = event.point
        return events, False
