"""Follows the curve on past the end of its range, to see whether it folds back into it."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from slsim.solvers.continuation.arclength import LostCurveError, PseudoArclength
from slsim.solvers.continuation.tracing import ContinuationState, VoltageRange

FURTHER = 1.5
"""The curve is followed to this many times the range's end, and on until a tooth of it has stayed above the range. The
first tooth of a long lattice folds back much further than that."""

STEPS_PER_UNKNOWN = 30
"""It gets as many steps as the range took, and so many more for each unknown."""


class Reentry(NamedTuple):
    """The parts of the curve that come back into the range: how low they reach, and how many folds they have there.

    `needed` is the highest voltage that the curve passes on its way to them. Unless the search was `finished`, other
    parts may reach lower.
    """

    lowest: float
    folds: int
    needed: float
    finished: bool = True


def find_reentry(
    curve: PseudoArclength, reached: ContinuationState, wanted: VoltageRange, poll: Callable[[], None]
) -> Reentry | None:
    """Go on from where the curve first reached the range's upper end."""
    point = reached.point.reversed() if reached.returning else reached.point
    length, highest, found = reached.length, wanted.high, Reentry(wanted.high, 0, wanted.high)
    cleared = False
    with suppress(LostCurveError):  # at the model's limit, most likely
        for _ in range(reached.steps + STEPS_PER_UNKNOWN * curve.size):
            poll()
            before, (point, length) = point, curve.step(point, length)
            cleared |= before.voltage_slope < 0 < point.voltage_slope and point.voltage > wanted.high
            if (highest := max(highest, point.voltage)) > FURTHER * wanted.high and cleared:
                break
            if point.voltage < wanted.high:
                is_fold = before.voltage_slope * point.voltage_slope < 0 and point.voltage > wanted.low
                found = Reentry(max(min(found.lowest, point.voltage), wanted.low), found.folds + is_fold, highest)
        else:
            found = found._replace(finished=cleared)
    return found if found.lowest < wanted.high else None
