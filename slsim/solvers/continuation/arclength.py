"""Pseudo-arclength continuation (Keller): predict along the tangent, and correct at right angles to it.

A curve is the set of solutions of some equations in a state and one parameter. What they are is left to the curve's
`project`, which solves their bordered system. The arc length is that of the state, in which branches that lie close in
the parameter are far apart. A step is kept only if the tangents at both its ends predict it well, and the Jacobian's
determinant keeps its sign, which a jump to another branch would change.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from slsim.native.formula import Real, Vector

ANGLE, WIDE_ANGLE = 0.2, 0.4
"""The most by which the tangent turns in a step: of a curve that is drawn, and of one that is only followed."""


@dataclass(frozen=True)
class CurvePoint:
    """A solution with the curve's unit tangent. Slopes are derivatives by the arc length."""

    state: Vector
    tangent: Vector
    parameter: float
    parameter_slope: float
    orientation: float

    SIGNED: ClassVar[tuple[str, ...]] = ("tangent", "parameter_slope", "orientation")
    """The fields that change their sign with the direction along the curve."""

    def reversed(self) -> Self:
        return replace(self, **{name: -getattr(self, name) for name in self.SIGNED})


Point = TypeVar("Point", bound=CurvePoint)


class LostCurveError(Exception):
    """No step could be taken from the point `last`."""

    def __init__(self, last: Any) -> None:
        self.last = last


def distance(first: CurvePoint, second: CurvePoint) -> float:
    return norm(second.state - first.state)


def cubic(first: Real, last: Real, first_slope: Real, last_slope: Real, share: float) -> Real:
    """Interpolate between two values with these derivatives by the share (Hermite)."""
    chord = last - first
    bend = (1 - share) * (first_slope - chord) - share * (last_slope - chord)
    return first + share * chord + share * (1 - share) * bend


def interpolated(start: CurvePoint, end: CurvePoint, share: float) -> tuple[Vector, float]:
    """Guess the state and the parameter after a share of the arc between two neighbouring points."""
    length = distance(start, end)
    parameter = cubic(
        start.parameter, end.parameter, length * start.parameter_slope, length * end.parameter_slope, share
    )
    return cubic(start.state, end.state, length * start.tangent, length * end.tangent, share), parameter


def share_at(start: CurvePoint, end: CurvePoint, parameter: float, precision: float) -> float:
    """Guess the share of the arc at which the parameter has a value, if it goes one way."""
    length, share, change = distance(start, end), 0.5, 0.25
    ends = start.parameter, end.parameter, length * start.parameter_slope, length * end.parameter_slope
    while change > precision:
        is_short = (cubic(*ends, share) < parameter) == (start.parameter < end.parameter)
        share, change = share + (change if is_short else -change), change / 2
    return share


def norm(x: Vector) -> float:
    return math.sqrt(np.add.reduce(x * x))  # not BLAS, whose sums depend on its threads


class Curve(ABC, Generic[Point]):
    """Steps along a curve, and finds points on it. A turn that a step of `shortest` does not resolve is a corner."""

    def __init__(self, shortest: float, for_drawing: bool) -> None:
        self.shortest, self._for_drawing, self._angle = shortest, for_drawing, ANGLE if for_drawing else WIDE_ANGLE

    @abstractmethod
    def project(self, state: Vector, parameter: float, near: Point, normal: Vector, reach: float) -> Point | None:
        """Find the curve's point on the plane through `state`, if within reach, with its tangent towards `normal`.

        `parameter` is a guess, and the point `near` gives the guesses of all other unknowns.
        """

    @abstractmethod
    def _longest_step(self, start: Point) -> float: ...

    @abstractmethod
    def _coarseness(self, start: Point, end: Point) -> float:
        """Give the length of a step over the longest that would show what is drawn or watched along the curve."""

    def _round_corner(self, start: Point) -> Point:
        raise LostCurveError(start)

    def step(self, start: Point, length: float) -> tuple[Point, float]:
        """Give the next point, at most about `length` further on, and the length to try after it."""
        length, growth = min(length, max(self._longest_step(start), self.shortest)), 2.0
        while length >= self.shortest:
            end = self._along(start, start.tangent, length, 0.3 * length)
            error_ratio = math.inf if end is None else self._error_ratio(start, end)
            if end is not None and error_ratio <= 1:
                return end, max(length * min(growth, 0.8 / (error_ratio + 1e-9)), self.shortest)
            length, growth = length * max(0.3, 0.7 / error_ratio), 1.0
        return self._round_corner(start), 8 * self.shortest

    def between(self, start: Point, end: Point, share: float) -> Point:
        """Find the point after a share of the arc between two neighbouring points."""
        chord, length = end.state - start.state, distance(start, end)
        if not length:
            return start
        near = start if share < 0.5 else end
        if (
            point := self.project(*interpolated(start, end, share), near, chord / length, length + self.shortest)
        ) is None:
            raise LostCurveError(start)
        return point

    def root(self, start: Point, end: Point, function: Callable[[Point], float], tolerance: float) -> Point:
        """Find where a function changes its sign between neighbours, by the Illinois method."""
        low, high, at_low, at_high = 0.0, 1.0, function(start), function(end)
        point, length = min(start, end, key=lambda point: abs(function(point))), distance(start, end)
        while abs(function(point)) > tolerance and abs(high - low) * length > 1e-6 * self.shortest:
            share = (low * at_high - high * at_low) / (at_high - at_low)
            if share in (low, high):
                break
            point = self.between(start, end, share)
            low, at_low = (high, at_high) if function(point) * at_high < 0 else (low, at_low / 2)
            high, at_high = share, function(point)
        return point

    def at_parameter(self, start: Point, end: Point, value: float, tolerance: float) -> Point:
        """Find where the parameter has a value between neighbours. The point gets exactly that value."""
        return replace(self.root(start, end, lambda point: point.parameter - value, tolerance), parameter=value)

    def _along(self, start: Point, direction: Vector, length: float, reach: float) -> Point | None:
        parameter = start.parameter + length * start.parameter_slope
        end = self.project(start.state + length * direction, parameter, start, direction, reach)
        return end if end is not None and end.orientation == start.orientation else None

    def _error_ratio(self, start: Point, end: Point) -> float:
        """Give the length of the step over the longest that would do."""
        chord, length = end.state - start.state, distance(start, end)
        turn = norm(end.tangent - start.tangent) / self._angle
        wiggle = norm(chord / length - (start.tangent + end.tangent) / 2) / (0.25 * self._angle**2)
        return max(turn, math.sqrt(wiggle), self._coarseness(start, end))


def hides_folds(start: CurvePoint, end: CurvePoint, resolution: float) -> bool:
    """Tell whether the cubic through the parameter at both ends turns back twice between them, by more than noise."""
    length = distance(start, end)
    first, last, mean = start.parameter_slope, end.parameter_slope, (end.parameter - start.parameter) / length
    if first * last <= 0 or abs(first + last) * length < resolution:
        return False
    first, last, mean = abs(first), abs(last), mean * math.copysign(1.0, first)
    return 3 * mean < first + last - math.sqrt(first * last)
