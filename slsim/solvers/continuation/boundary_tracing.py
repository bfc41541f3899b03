"""Follows a curve of folds or of Hopf points from one end to the other, and finds the special points on it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slsim.native.formula import Vector
from slsim.progress import Poll
from slsim.solvers.continuation.arclength import LostCurveError, distance
from slsim.solvers.continuation.boundary_curve import BoundaryCurve, BoundaryPoint
from slsim.solvers.continuation.junctions import JUNCTIONS
from slsim.solvers.continuation.tracing import PATIENCE

FIRST_STEP, BISECTIONS = 0.05, 16


@dataclass(frozen=True)
class Mark:
    """A point of a curve. `special` names it, or says why the curve ends there."""

    curve: BoundaryCurve
    point: BoundaryPoint
    is_border: bool
    """Whether all other modes are damped, so that a stable state ends here."""
    special: str = ""
    other: BoundaryPoint | None = None
    """At a junction, a point of the other curve, if one was found."""

    @property
    def has_criticality(self) -> bool:
        return self.point.is_hopf and self.is_border and self.special not in (*JUNCTIONS, "bautin")

    @cached_property
    def coefficient(self) -> float:
        """The first Lyapunov coefficient of a Hopf point on a border. At a junction it has no meaning."""
        return self.curve.lyapunov_coefficient(self.point) if self.has_criticality else math.nan


def lies_on_steps(point: BoundaryPoint, starts: Vector, ends: Vector, squares: Vector, margin: float) -> bool:
    """Tell whether a point lies on one of the steps between these states [step, x], with ω² [step, end] at their ends.

    A curve that merely passes close by, as does the other edge of a narrow tongue, runs the opposite way.
    """
    chords, offsets = ends - starts, point.state - starts
    lengths = np.sqrt((chords**2).sum(axis=1)) + 1e-300
    shares = np.clip((offsets * chords).sum(axis=1) / lengths**2, 0, 1)
    misses = np.sqrt(((offsets - shares[:, None] * chords) ** 2).sum(axis=1))
    detuning = np.abs(squares[:, 0] + shares * (squares[:, 1] - squares[:, 0]) - point.square)
    is_parallel = (chords * point.tangent).sum(axis=1) > 0
    return bool((is_parallel & (misses < 0.05 * lengths + margin) & (detuning <= 0.1 * squares.max(axis=1))).any())


class BoundaryTracer:
    """Follows curves while u lies between 0 and 1, and the voltage between `low` and `high`."""

    def __init__(self, curve: BoundaryCurve, low: float, high: float) -> None:
        self.curve = curve
        self._margins: list[tuple[Callable[[BoundaryPoint], float], dict[str, float]]] = [
            (lambda point: point.parameter, {"parameter": 0.0}),
            (lambda point: 1 - point.parameter, {"parameter": 1.0}),
            (lambda point: (point.voltage - low) / curve.volts, {"voltage": low}),
            (lambda point: (high - point.voltage) / curve.volts, {"voltage": high}),
        ]

    def is_inside(self, point: BoundaryPoint) -> bool:
        return all(margin(point) >= 0 for margin, _ in self._margins) and point.square >= 0

    def start_near(self, state: Vector, omega: float) -> BoundaryPoint | None:
        """Solve for a point at the same u as a guess. Rounding must not take it over the plane's edge."""
        point = self.curve.through(state, omega)
        return point and replace(point, parameter=min(max(point.parameter, 0.0), 1.0))

    def trace(self, start: BoundaryPoint, poll: Poll) -> list[Mark]:
        """Give the whole curve through a point, in the direction of that point's tangent.

        It ends at the `edge` of the plane, at the `model`'s limit, at a `bogdanov-takens` point, or where it has
        `closed`. Any other end is `unknown`.
        """
        onward = list(self._one_way(start, poll))
        if onward[-1].special == "closed":
            return onward
        back = list(self._one_way(start.reversed(), poll))[::-1]
        return [*back[:-1], back[-1] if back[-1].special else onward[0], *onward[1:]]

    def _one_way(self, origin: BoundaryPoint, poll: Poll) -> Iterator[Mark]:
        curve, length = self.curve, FIRST_STEP * self.curve.scale
        last = self.mark(origin)
        try:
            for step in range(PATIENCE // 5 * (curve.size + 10)):
                poll()
                point, length = curve.step(last.point, length)
                mark = self._end_of_step(last, point, origin if step > 1 else None)
                if mark.special and distance(last.point, mark.point) < curve.shortest:
                    yield replace(mark, point=replace(mark.point, state=last.point.state))
                    return
                yield from [last, *self._special_points(last, mark)]
                if (last := mark).special:
                    yield last
                    return
        except LostCurveError:
            pass
        yield replace(last, special="model" if curve.is_blocked(last.point) else "unknown")

    def mark(self, point: BoundaryPoint, special: str = "") -> Mark:
        return Mark(self.curve, point, self._modes(point) == 0, special)

    def _modes(self, point: BoundaryPoint, side: int = 1) -> int:
        return self.curve.stability(self.curve.beside(point, side))[0]

    def _end_of_step(self, last: Mark, point: BoundaryPoint, origin: BoundaryPoint | None) -> Mark:
        """Cut a step short where the curve ends."""
        curve, start, special = self.curve, last.point, ""
        squares = np.array([[start.square, point.square]])
        if origin and lies_on_steps(origin, start.state[None], point.state[None], squares, 0.0):
            return self.mark(origin, "closed")
        if point.square < 0:
            point = curve.root(start, point, lambda each: each.square, 1e-7 * (start.square - point.square))
            point, special = replace(point, square=0.0), "bogdanov-takens"
        for margin, exact in self._margins:
            if margin(point) < 0:
                point, special = replace(curve.root(start, point, margin, 1e-9), **exact), "edge"  # type: ignore[arg-type]
        if special != "bogdanov-takens":
            return self.mark(point, special)
        # The count beside the curve fails here, where the fold is as near.
        other = self._other_curve(point.state, 0.0, point) if last.is_border else None
        return Mark(curve, point, last.is_border, special, other)

    def _special_points(self, first: Mark, last: Mark) -> list[Mark]:
        curve, start, end, found = self.curve, first.point, last.point, []
        if start.parameter_slope * end.parameter_slope < 0:
            tolerance = 1e-4 * abs(end.parameter_slope - start.parameter_slope)
            turn = curve.root(start, end, lambda each: each.parameter_slope, tolerance)
            found.append(self.mark(turn, "cusp" if not turn.is_hopf and self._is_cusp(start, end) else "turn"))
        if first.coefficient * last.coefficient < 0:
            tolerance = 1e-3 * min(abs(first.coefficient), abs(last.coefficient))
            found.append(Mark(curve, curve.root(start, end, curve.lyapunov_coefficient, tolerance), True, "bautin"))
        if first.is_border != last.is_border:
            found.append(self._junction(first, last))
        return sorted((each for each in found if self.is_inside(each.point)), key=lambda at: distance(start, at.point))

    def _is_cusp(self, start: BoundaryPoint, end: BoundaryPoint) -> bool:
        """At a cusp the voltage turns back with u. Where two branches touch, or a closed one is born, it goes on."""
        return start.voltage_slope * end.voltage_slope < 0

    def _junction(self, first: Mark, last: Mark) -> Mark:
        """Bisect for the point at which another mode begins to grow."""
        curve, (inside, outside) = self.curve, (0.0, 1.0) if first.is_border else (1.0, 0.0)
        for _ in range(BISECTIONS):
            point = curve.between(first.point, last.point, share := (inside + outside) / 2)
            inside, outside = (share, outside) if self._modes(point) == 0 else (inside, share)
        beyond, state = (last if first.is_border else first).point, curve.beside(point)
        if point.is_hopf and self._modes(curve.between(first.point, last.point, outside)) % 2:
            return Mark(curve, point, True, "fold-hopf", self._other_curve(state, 0.0, point))
        kind = "double-hopf" if point.is_hopf else "bogdanov-takens" if self._modes(beyond, -1) == 1 else "fold-hopf"
        omega = curve.stability(state)[1].imag
        return Mark(curve, point, True, kind, self._other_curve(state, omega, point) if omega > 0 else None)

    def _other_curve(self, state: Vector, omega: float, junction: BoundaryPoint) -> BoundaryPoint | None:
        """Find the other curve of a junction, and take a step along it, so that its stability is clear."""
        curve = self.curve
        if (point := curve.through(state, omega, junction.damping)) is None:
            return None
        try:
            point, _ = curve.step(point.reversed() if point.square_slope < 0 else point, FIRST_STEP / 5 * curve.scale)
        except LostCurveError:
            return None
        return point if point.orientation > 0 else point.reversed()
