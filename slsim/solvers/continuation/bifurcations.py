"""The stability along a curve of stationary states, and the points at which it changes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from slsim.solvers.continuation.arclength import LostCurveError, distance
from slsim.solvers.continuation.stationary_curve import StationaryCurve, StationaryPoint
from slsim.solvers.stationary.stability import UNDECIDED

BESIDE_FOLD = 1e-3
"""The share of a step by which the modes are counted to each side of a fold, where one is neutral."""

FINEST_DAMPING = 1e-4
"""Steps shorten as a mode's growth rate over its frequency nears zero, until that ratio is about FINEST_DAMPING."""


@dataclass(frozen=True)
class PointWithStability:
    """A point of the curve with its linear stability. `kind` is set at a bifurcation."""

    point: StationaryPoint
    modes: int
    """The number of growing modes; UNDECIDED if one is neutral within rounding."""
    eigenvalue: complex
    """The eigenvalue that is nearest to the imaginary axis for its frequency; NaN if none is near."""
    kind: Literal["fold", "hopf"] | None = None
    changes_stability: bool = False


def with_stability(curve: StationaryCurve, point: StationaryPoint) -> PointWithStability:
    if curve.through(point.state, point.total_current, point.tangent) is None:
        raise LostCurveError(point)
    return PointWithStability(point, *curve.solver.stability())


def cautious_length(start: PointWithStability, end: PointWithStability) -> float:
    """Give a length for the next step with which it cannot pass over a narrow window of the other stability."""
    before, now = (each.eigenvalue.real / each.eigenvalue.imag for each in (start, end))
    if end.modes > 2 or not abs(now - before) > 0 or not _same_mode(start, end):
        return math.inf
    return 1.5 * (abs(now) + FINEST_DAMPING) * distance(start.point, end.point) / abs(now - before)


def special_points(
    curve: StationaryCurve, start: PointWithStability, end: PointWithStability, tolerance: float
) -> Iterator[PointWithStability]:
    """Find the folds and Hopf points between neighbours, in order, to a tolerance in the voltage."""
    first, last = start.point, end.point
    if first.voltage_slope * last.voltage_slope >= 0:
        yield from _hopf_points(curve, start, end, tolerance)
        return
    fold = curve.root(
        first, last, lambda point: point.voltage_slope, 1e-7 * abs(last.voltage_slope - first.voltage_slope)
    )
    share = distance(first, fold) / (distance(first, fold) + distance(fold, last))
    before = with_stability(curve, curve.between(first, last, share - BESIDE_FOLD)) if share > BESIDE_FOLD else start
    after = with_stability(curve, curve.between(first, last, share + BESIDE_FOLD)) if share < 1 - BESIDE_FOLD else end
    yield from _hopf_points(curve, start, before, tolerance)
    yield _special(fold, before, after, "fold")
    yield from _hopf_points(curve, after, end, tolerance)


def _same_mode(start: PointWithStability, end: PointWithStability) -> bool:
    return abs(end.eigenvalue.imag / start.eigenvalue.imag - 1) < 0.2


def _special(
    point: StationaryPoint, before: PointWithStability, after: PointWithStability, kind: Literal["fold", "hopf"]
) -> PointWithStability:
    """Mark a bifurcation. It has a neutral mode, and counts with its less stable side."""
    nearer = after if math.isnan(before.eigenvalue.real) else before
    changes = (before.modes == 0) != (after.modes == 0)
    return replace(nearer, point=point, modes=max(before.modes, after.modes), kind=kind, changes_stability=changes)


def _hopf_points(
    curve: StationaryCurve, start: PointWithStability, end: PointWithStability, tolerance: float, depth: int = 0
) -> Iterator[PointWithStability]:
    """Bisect on the number of growing modes. The growth rate only suggests where to cut."""
    if abs(end.modes - start.modes) < 2 or UNDECIDED in (start.modes, end.modes):
        return
    first, last = start.point, end.point
    rates = (start.eigenvalue.real, end.eigenvalue.real)
    crosses = rates[0] * rates[1] < 0 and _same_mode(start, end)
    share = rates[0] / (rates[0] - rates[1]) if crosses else 0.5
    length = distance(first, last)
    volts = length * max(abs(first.voltage_slope), abs(last.voltage_slope))
    if (volts < tolerance and (crosses or length < curve.shortest)) or depth > 60:
        yield _special(curve.between(first, last, share), start, end, "hopf")
        return
    # A little past the estimate, so that the bracket closes from both sides.
    share += 0.01 if share < 0.5 else -0.01
    middle = with_stability(curve, curve.between(first, last, share))
    if middle.modes == UNDECIDED:
        yield _special(middle.point, start, end, "hopf")
        return
    yield from _hopf_points(curve, start, middle, tolerance, depth + 1)
    yield from _hopf_points(curve, middle, end, tolerance, depth + 1)
