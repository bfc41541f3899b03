"""Follows the curve on past the end of its range, to see whether it folds back into it.

Nothing short of the curve's own end proves that it does not. So the search goes on until the curve leaves the model,
or else says how far it has come.
"""

from dataclasses import dataclass, replace
from enum import IntEnum

from slsim.solvers.continuation.arclength import LostCurveError
from slsim.solvers.continuation.stationary_curve import StationaryCurve, StationaryPoint, point_names
from slsim.solvers.continuation.tracing import ContinuationState, VoltageRange
from slsim.solvers.snapshot import Snapshot, group, save, saved_values

STEPS_PER_UNKNOWN = 50
"""The search gets as many steps as the range took, plus STEPS_PER_UNKNOWN × n. A whole plateau takes about 30 n."""

_SAVED = group("search", "length steps_left highest lowest folds needed has_dipped has_cleared ending")
_SAVED_POINT = point_names("search")


class Ending(IntEnum):
    NONE, LEFT_MODEL, GIVEN_UP = range(3)


@dataclass(frozen=True)
class Search:
    """How far the search has come, and what it has seen of the parts of the curve that return into the range."""

    point: StationaryPoint
    length: float
    steps_left: int
    highest: float
    lowest: float
    """The lowest voltage of the parts that return into the range; the range's upper end if there are none."""
    folds: int = 0
    needed: float = 0.0
    """A range that ends just past the voltage `needed` has parts that return into it, and its curve comes to an end. 0
    if no such voltage is known."""
    has_dipped: bool = False
    """Whether the curve has been in the range since its highest voltage."""
    has_cleared: bool = False
    """Whether the latest tooth has stayed above the range."""
    ending: int = Ending.NONE

    @staticmethod
    def begin(reached: ContinuationState, wanted: VoltageRange) -> "Search":
        """Start where the curve first reached the range's upper end."""
        point = reached.point.reversed() if reached.returning else reached.point
        steps = reached.steps + STEPS_PER_UNKNOWN * point.state.size
        return Search(point, reached.length, steps, wanted.high, wanted.high)

    def step(self, curve: StationaryCurve, wanted: VoltageRange) -> "tuple[Search, StationaryPoint | None]":
        """Take a step. Gives also the fold that it has passed, if that lies in the range."""
        before, found, inner_fold = self.point, self, None
        try:
            point, length = curve.step(before, self.length)
            if before.voltage_slope * point.voltage_slope < 0:
                turn = abs(point.voltage_slope - before.voltage_slope)
                fold = curve.root(before, point, lambda each: each.voltage_slope, 1e-2 * turn)
                inner_fold = fold if wanted.low < fold.voltage < wanted.high else None
                found = replace(found._passing(fold.voltage, wanted), folds=self.folds + bool(inner_fold))
                found = replace(found, has_cleared=fold.voltage > wanted.high) if point.voltage_slope > 0 else found
        except LostCurveError:
            if curve.blocked(before) is None:
                return replace(self, ending=Ending.GIVEN_UP), None
            needed = self.highest if self.has_dipped else self.needed
            return replace(self, ending=Ending.LEFT_MODEL, needed=needed), None
        ending = Ending.NONE if self.steps_left > 1 else Ending.GIVEN_UP
        found = found._passing(point.voltage, wanted)
        return replace(found, point=point, length=length, steps_left=self.steps_left - 1, ending=ending), inner_fold

    def snapshot(self) -> Snapshot:
        return save(self.point, _SAVED_POINT) | save(self, _SAVED)

    @staticmethod
    def restored(arrays: Snapshot) -> "Search | None":
        if "search.state" not in arrays:
            return None
        return Search(StationaryPoint(**saved_values(arrays, _SAVED_POINT)), **saved_values(arrays, _SAVED))

    def _passing(self, voltage: float, wanted: VoltageRange) -> "Search":
        if voltage < wanted.high:
            return replace(self, lowest=max(min(self.lowest, voltage), wanted.low), has_dipped=True, has_cleared=False)
        if voltage > self.highest:
            return replace(
                self, highest=voltage, needed=self.highest if self.has_dipped else self.needed, has_dipped=False
            )
        return self
