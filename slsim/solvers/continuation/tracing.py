"""The stationary curve from zero voltage until it first reaches the end of a range, one step at a time.

Below the range's other end, no stability is computed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.continuation.arclength import LostCurveError, distance, norm
from slsim.solvers.continuation.bifurcations import PointWithStability, cautious_length, special_points, with_stability
from slsim.solvers.continuation.stationary_curve import StationaryCurve, StationaryPoint, point_names
from slsim.solvers.snapshot import SavedNames, Snapshot, group, save, saved_values

PATIENCE = 500
"""Give up after PATIENCE × (unknowns + 10) steps without a new highest voltage. A whole sawtooth takes about a hundred
steps for each unknown, but the curve through all unstable profiles can have no end in practice. A branch that does not
start at 0 V gets a tenth of those steps from its last stable state on."""


class EndlessCurveError(LostCurveError):
    """The curve has wound for PATIENCE steps without reaching a higher voltage."""


@dataclass(frozen=True)
class VoltageRange:
    """The voltages between which the curve is wanted, and the tolerance in them for its bifurcations."""

    low: float
    high: float
    inward: bool
    """Whether it is wanted from high to low. It is then first followed outward, and reported on the way back."""
    tolerance: float


@dataclass(frozen=True)
class ContinuationState:
    """All that a continuation carries from one step to the next."""

    point: StationaryPoint
    length: float
    origin: Vector
    """The state at which the curve starts. It may pass through zero voltage elsewhere too."""
    steps: int = 0
    highest: float = 0.0
    last_progress: int = 0
    returning: bool = False
    inside: bool = False
    done: bool = False

    def snapshot(self, prefix: str) -> Snapshot:
        return save(self.point, point_names(prefix)) | save(self, _place_names(prefix))

    @staticmethod
    def restored(arrays: Snapshot, prefix: str) -> "ContinuationState | None":
        if f"{prefix}.origin" not in arrays:
            return None
        point = StationaryPoint(**saved_values(arrays, point_names(prefix)))
        return ContinuationState(point, **saved_values(arrays, _place_names(prefix)))


def _place_names(prefix: str) -> SavedNames:
    return group(prefix, "origin steps highest last_progress returning inside done", step="length")


class Tracer:
    """Follows the curve over a range of voltages."""

    def __init__(self, curve: StationaryCurve, wanted: VoltageRange) -> None:
        self._curve, self._range = curve, wanted
        self._last: PointWithStability | None = None

    def step(self, reached: ContinuationState) -> tuple[ContinuationState, list[PointWithStability | None]]:
        """Take a step, and give the points of the range on its way. None stands before each separate part."""
        start, wanted = reached.point, self._range
        if reached.steps - reached.last_progress > PATIENCE * (self._curve.size + 10):
            raise EndlessCurveError(start)
        end, length = self._curve.step(start, reached.length)
        stops = list(self._cut_at_ends(start, end))
        if not reached.returning:
            stops = stops[: 1 + next((k for k, stop in enumerate(stops) if stop.voltage >= wanted.high), len(stops))]
        end, found = stops[-1], list[PointWithStability | None]()
        if end.voltage > reached.highest:
            reached = replace(reached, last_progress=reached.steps)
        reached = replace(
            reached, point=end, length=length, steps=reached.steps + 1, highest=max(reached.highest, end.voltage)
        )
        if reached.returning == wanted.inward:
            reached, found = self._report(reached, stops)
        if reached.returning:
            home = np.abs(end.state - reached.origin).max() <= 2 * distance(start, end)
            return replace(reached, done=bool(end.voltage <= 0 and home)), found
        return self.at_far_end(reached) if end.voltage >= wanted.high else reached, found

    def wander(self, reached: ContinuationState) -> tuple[ContinuationState, list[PointWithStability | None]]:
        """Take a step along a branch that does not start at 0 V. It ends at an end of the range, or at its origin."""
        start, wanted = reached.point, self._range
        if reached.steps - reached.last_progress > PATIENCE // 10 * (self._curve.size + 10):
            raise EndlessCurveError(start)
        end, length = self._curve.step(start, reached.length)
        ahead, behind = reached.origin - start.state, end.state - reached.origin
        is_closed = bool(reached.steps and norm(ahead) + norm(behind) < 1.01 * distance(start, end))
        if is_closed and (home := self._curve.project(reached.origin, 0.0, start, start.tangent, self._curve.shortest)):
            end = replace(home, state=reached.origin)
        stops = list(self._cut_at_ends(start, end))
        last = next((k for k, stop in enumerate(stops) if not wanted.low < stop.voltage < wanted.high), len(stops))
        reached, found = self._report(replace(reached, length=length, steps=reached.steps + 1), stops[: last + 1])
        is_stable = any(each and each.modes == 0 for each in found)
        progress, is_done = reached.steps if is_stable else reached.last_progress, is_closed or last < len(stops)
        return replace(reached, point=stops[: last + 1][-1], last_progress=progress, done=is_done), found

    def at_far_end(self, reached: ContinuationState) -> ContinuationState:
        """End the way out here."""
        if not self._range.inward:
            return replace(reached, done=True)
        # The way back is as long as the way here, but is taken in shorter steps.
        return replace(reached, point=reached.point.reversed(), returning=True, last_progress=10 * reached.steps)

    def _report(
        self, reached: ContinuationState, stops: list[StationaryPoint]
    ) -> tuple[ContinuationState, list[PointWithStability | None]]:
        found, inside, length = list[PointWithStability | None](), reached.inside, reached.length
        for first, last in pairwise(stops):
            was_inside, inside = inside, self._range.low < (first.voltage + last.voltage) / 2 < self._range.high
            if not inside:
                continue
            before = self._last if self._last and self._last.point is first else with_stability(self._curve, first)
            self._last = with_stability(self._curve, last)
            found += [] if was_inside else [None, before]
            found += [*special_points(self._curve, before, self._last, self._range.tolerance), self._last]
            length = min(length, max(cautious_length(before, self._last), 100 * self._curve.shortest))
        return replace(reached, inside=inside, length=length), found

    def _cut_at_ends(self, start: StationaryPoint, end: StationaryPoint) -> Iterator[StationaryPoint]:
        """Give the step's ends and, between them, wherever it crosses an end of the range."""
        curve, wanted, stops = self._curve, self._range, [start, end]
        reach = distance(start, end) * abs(start.voltage_slope)
        if start.voltage_slope * end.voltage_slope < 0 and any(
            abs(start.voltage - level) < reach for level in (wanted.low, wanted.high)
        ):  # it may cross there and back
            share = start.voltage_slope / (start.voltage_slope - end.voltage_slope)
            stops.insert(1, curve.between(start, end, min(max(share, 0.01), 0.99)))
        yield start
        for first, last in pairwise(stops):
            for level in sorted((wanted.low, wanted.high), reverse=last.voltage < first.voltage):
                if (first.voltage - level) * (last.voltage - level) < 0:
                    yield curve.at_parameter(first, last, level, 1e-6 * wanted.tolerance)
            yield last
