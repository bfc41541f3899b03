"""Pseudo-arclength continuation (Keller): predict along the tangent, and correct at right angles to it.

The arc length is that of x, in which branches that lie close in voltage and current are far apart. A step is kept
only if the tangents at both its ends predict it well, and the Jacobian's determinant keeps its sign, which a jump to
another branch would change.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from slsim.native.formula import Real, Vector
from slsim.solvers.circuit.system import System, steady_source
from slsim.solvers.snapshot import SavedNames, group
from slsim.solvers.stationary.solver import StationarySolver

ANGLE, WIDE_ANGLE = 0.2, 0.4
"""The most by which the tangent turns in a step: of a curve that is drawn, and of one that is only followed."""

CHORD = 4e-4
"""The most by which the curve of current against voltage departs from a step's chord, relative to the current."""

SHORTEST = 1e-6
"""The shortest step, in units of the smaller scale. A turn that such a step does not resolve is a corner."""


class LostCurveError(Exception):
    """No step could be taken from the point `last`."""

    def __init__(self, last: "CurvePoint") -> None:
        self.last = last


@dataclass(frozen=True)
class CurvePoint:
    """A stationary state with the curve's unit tangent. The slopes are derivatives by the arc length."""

    state: Vector
    tangent: Vector
    total_current: float
    current_slope: float
    voltage: float
    voltage_slope: float
    orientation: float

    def reversed(self) -> "CurvePoint":
        signed = "tangent", "current_slope", "voltage_slope", "orientation"
        return replace(self, **{name: -getattr(self, name) for name in signed})


def point_names(prefix: str) -> SavedNames:
    """Give the names under which a checkpoint keeps a point."""
    return group(prefix, "state tangent total_current current_slope voltage voltage_slope orientation")


def distance(first: CurvePoint, second: CurvePoint) -> float:
    return _norm(second.state - first.state)


def cubic(first: Real, last: Real, first_slope: Real, last_slope: Real, share: float) -> Real:
    """Interpolate between two values with these derivatives by the share (Hermite)."""
    chord = last - first
    bend = (1 - share) * (first_slope - chord) - share * (last_slope - chord)
    return first + share * chord + share * (1 - share) * bend


def _norm(x: Vector) -> float:
    return math.sqrt(np.add.reduce(x * x))  # not BLAS, whose sums depend on its threads


class PseudoArclength:
    """Steps along the curve of a system's stationary states, and finds points on it.

    With `for_drawing`, the steps are also so short that straight lines between them show the current.
    """

    def __init__(self, system: System, for_drawing: bool = True) -> None:
        self._for_drawing, self._angle = for_drawing, ANGLE if for_drawing else WIDE_ANGLE
        self.system, self.size, self.solver = system, system.size, StationarySolver(system)
        self.shortest = SHORTEST * min(self.system.scale, self.system.neighbour_scale)
        self._rising = system.gradient[: self.size] / system.gradient.max()  # later, that depends on what was evaluated

    def project(self, state: Vector, total: float, normal: Vector, reach: float) -> CurvePoint | None:
        """Find the curve's point on the plane through `state`, if within reach, with its tangent towards `normal`."""
        newton, size = self.solver.newton, self.size
        if not self.solver.converge_on_plane(state, total, normal, reach):
            return None
        length = _norm(newton.change[:size])
        if not 0 < length < math.inf:
            return None
        return CurvePoint(
            state=newton.state[:size].copy(),
            tangent=newton.change[:size] / length,
            total_current=newton.total_current,
            current_slope=newton.current_slope / length,
            voltage=newton.voltage,
            voltage_slope=newton.voltage_slope / length,
            orientation=math.copysign(1.0, newton.orientation),
        )

    def through(self, state: Vector, total: float) -> CurvePoint | None:
        """Give a stationary state its tangent, towards a larger voltage across the device."""
        return self.project(state, total, self._rising, math.inf)

    def step(self, start: CurvePoint, length: float) -> tuple[CurvePoint, float]:
        """Give the next point, at most about `length` further on, and the length to try after it."""
        room = self.system.scale + 0.1 * np.abs(start.state)
        length, growth = min(length, 1 / float((np.abs(start.tangent) / room).max())), 2.0
        while length >= self.shortest:
            end = self._along(start, start.tangent, length, 0.3 * length)
            error_ratio = math.inf if end is None else self._error_ratio(start, end)
            if end is not None and error_ratio <= 1:
                return end, max(length * min(growth, 0.8 / (error_ratio + 1e-9)), self.shortest)
            length, growth = length * max(0.3, 0.7 / error_ratio), 1.0
        return self._round_corner(start), 8 * self.shortest

    def between(self, start: CurvePoint, end: CurvePoint, share: float) -> CurvePoint:
        """Find the point after a share of the arc between two neighbouring points."""
        chord, length = end.state - start.state, distance(start, end)
        guess = cubic(start.state, end.state, length * start.tangent, length * end.tangent, share)
        total = start.total_current + share * (end.total_current - start.total_current)
        point = self.project(guess, total, chord / length, length + self.shortest) if length else start
        if point is None:
            raise LostCurveError(start)
        return point

    def root(
        self, start: CurvePoint, end: CurvePoint, function: Callable[[CurvePoint], float], tolerance: float
    ) -> CurvePoint:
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

    def blocked(self, last: CurvePoint) -> int | None:
        """Give the index of the current that leaves the model just past this point, if one does."""
        inside = self.solver.tangent_nearby(last.state + 1e-3 * self.system.scale * last.tangent, last.tangent)
        return None if inside else self.system.outside

    def _along(self, start: CurvePoint, direction: Vector, length: float, reach: float) -> CurvePoint | None:
        end = self.project(start.state + length * direction, start.total_current, direction, reach)
        return end if end is not None and end.orientation == start.orientation else None

    def _error_ratio(self, start: CurvePoint, end: CurvePoint) -> float:
        """Give the length of the step over the longest that would do."""
        chord, length = end.state - start.state, distance(start, end)
        turn = _norm(end.tangent - start.tangent) / self._angle
        wiggle = _norm(chord / length - (start.tangent + end.tangent) / 2) / (0.25 * self._angle**2)
        sag = self._sag(start, end, length) if self._for_drawing else 0.0
        return max(turn, math.sqrt(wiggle), math.sqrt(sag), 1.5 if _hides_folds(start, end, length) else 0.0)

    def _sag(self, start: CurvePoint, end: CurvePoint, length: float) -> float:
        """Give the distance of the curve of current against voltage from the step's chord, over CHORD."""
        volts = steady_source(self.system, self.system.gradient_sum * self.system.scale, abs(end.total_current))
        amperes = max(abs(start.total_current), abs(end.total_current)) + 1e-300
        rise, run = (end.total_current - start.total_current) / amperes, (end.voltage - start.voltage) / volts
        sags = [abs(rise * point.voltage_slope / volts - run * point.current_slope / amperes) for point in (start, end)]
        return length / 4 * max(sags) / (math.hypot(rise, run) + CHORD) / CHORD

    def _round_corner(self, start: CurvePoint) -> CurvePoint:
        """Step past a corner of the currents, behind which the curve may go off in any direction."""
        newton, size = self.solver.newton, self.size
        for length in self.shortest * 4.0 ** np.arange(1, 6):
            if not self.solver.tangent_nearby(start.state + length * start.tangent, start.tangent):
                break
            onward = newton.change[:size] * math.copysign(1.0, newton.orientation) * start.orientation
            if end := self._along(start, onward / _norm(onward), 4 * length, 16 * length):
                return end
        raise LostCurveError(start)


def _hides_folds(start: CurvePoint, end: CurvePoint, length: float) -> bool:
    """Tell whether the cubic through the voltages at both ends turns back twice between them."""
    first, last, mean = start.voltage_slope, end.voltage_slope, (end.voltage - start.voltage) / length
    if first * last <= 0 or abs(first + last) * length < 1e-9 * abs(end.voltage):
        return False
    first, last, mean = abs(first), abs(last), mean * math.copysign(1.0, first)
    return 3 * mean < first + last - math.sqrt(first * last)
