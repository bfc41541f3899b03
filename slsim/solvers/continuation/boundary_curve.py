"""A curve of folds or of Hopf points, in the plane of the source's voltage and the parameter u of a family.

Its state is x, followed by a multiple of u. Each curve is followed in the direction that has the states whose neutral
mode is damped on its left.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.circuit.family import DeviceFamily
from slsim.solvers.circuit.system import smaller_scale
from slsim.solvers.circuit.vectors import perturbation
from slsim.solvers.continuation.arclength import Curve, CurvePoint, LostCurveError, distance, hides_folds, norm
from slsim.solvers.continuation.neutral_states import neutral_library, new_neutral_state
from slsim.solvers.stationary.normal_form import lyapunov_coefficient
from slsim.solvers.stationary.solver import StationarySolver

CHORD = 5e-5
"""The most by which a curve departs from a step's chord, in a plane whose two ranges have the length 1."""

FREQUENCY_CHORD = 1e-3
"""The same for the frequency, relative to its own size."""

SHORTEST = BESIDE = 1e-4
"""The shortest step, and the distance from the curve at which the other modes are counted; in the smaller scale."""

LEAST_STEPS = 16
"""A step covers at most 1/LEAST_STEPS of either range."""


@dataclass(frozen=True)
class BoundaryPoint(CurvePoint):
    """Its parameter is u. `square` is ω², which is 0 on a curve of folds."""

    is_hopf: bool
    voltage: float
    voltage_slope: float
    square: float
    square_slope: float
    damping: Vector
    """The direction at right angles to the curve in which the neutral mode is damped."""

    SIGNED: ClassVar[tuple[str, ...]] = (*CurvePoint.SIGNED, "voltage_slope", "square_slope")

    @property
    def omega(self) -> float:
        return math.sqrt(max(self.square, 0.0))


class BoundaryCurve(Curve[BoundaryPoint]):
    """`volts` is the width of the plane. `weight` is the factor of u in the state."""

    def __init__(self, family: DeviceFamily, volts: float) -> None:
        self.family, self.system, self.volts, self._library = family, family.system, volts, neutral_library()
        self.size, self.scale = self.system.size, smaller_scale(self.system)
        super().__init__(SHORTEST * self.scale, for_drawing=True)
        self.weight = self.system.scale * math.sqrt(self.size)
        self._iterate = new_neutral_state(self.size, self.scale, self.weight)
        self._iterate.border[: self.size] = (1 + perturbation(self.size)) / 2  # any that is not at right angles will do
        self._solver = StationarySolver(self.system)

    def through(self, state: Vector, omega: float, normal: Vector | None = None) -> BoundaryPoint | None:
        """Solve for a point from a close guess, by default at the same u. An `omega` of 0 asks for a fold."""
        normal = np.append(np.zeros(self.size), 1.0) if normal is None else normal
        point = self._solved(state, bool(omega > 0), omega**2, normal, self.system.scale)
        return point and (point if point.orientation > 0 else point.reversed())

    def project(
        self, state: Vector, parameter: float, near: BoundaryPoint, normal: Vector, reach: float
    ) -> BoundaryPoint | None:
        square = near.square + near.square_slope * float(((state - near.state) * near.tangent).sum())
        return self._solved(state, near.is_hopf, square, normal, reach)

    def between(self, start: BoundaryPoint, end: BoundaryPoint, share: float) -> BoundaryPoint:
        """A corner of a current makes a gap in the curve. The chord bridges it."""
        try:
            return super().between(start, end, share)
        except LostCurveError:
            names = "state", "parameter", "parameter_slope", "voltage", "square"
            return replace(start, **{each: (1 - share) * vars(start)[each] + share * vars(end)[each] for each in names})

    def beside(self, point: BoundaryPoint, side: int = 1) -> Vector:
        """Give a state just off the curve, by default on the side where the neutral mode is damped."""
        return point.state + side * BESIDE * self.scale * point.damping

    def stability(self, state: Vector) -> tuple[int, complex]:
        """Give what `StationarySolver.stability` does."""
        self._evaluate(state)
        self._solver.newton.jacobian[:] = self.family.jacobian
        return self._solver.stability()

    def lyapunov_coefficient(self, point: BoundaryPoint) -> float:
        evaluate = partial(self.family.evaluate, self._evaluate(point.state))
        return lyapunov_coefficient(self.system, self.family.jacobian, evaluate, point.state[:-1], point.omega)

    def is_blocked(self, last: BoundaryPoint) -> bool:
        """Tell whether the model ends just past this point."""
        ahead = last.state + 1e-2 * self.system.scale * last.tangent
        return not self.family.choose_stencil(float(ahead[-1] / self.weight), ahead[:-1])

    def _evaluate(self, state: Vector) -> float:
        position = float(state[-1] / self.weight)
        self.family.choose_stencil(position, state[:-1])
        self.family.evaluate(position, state[:-1])
        return position

    def _solved(
        self, state: Vector, is_hopf: bool, square: float, normal: Vector, reach: float
    ) -> BoundaryPoint | None:
        at, size, family = self._iterate, self.size, self.family
        at.state[:size], at.position, at.is_hopf, at.square = state[:-1], state[-1] / self.weight, is_hopf, square
        at.normal[:size], at.normal_position = normal[:-1], normal[-1]
        for _ in range(3):
            if not family.choose_stencil(at.position, at.state[:size]):
                return None
            if not self._library["converge"](self.system, family.stencil, at, reach) <= reach:
                return None
            if family.covers(at.position):
                return BoundaryPoint(
                    state=np.append(at.state[:size], self.weight * at.position),
                    tangent=np.append(at.tangent[:size], self.weight * at.position_slope),
                    parameter=at.position,
                    parameter_slope=at.position_slope,
                    orientation=at.orientation,
                    is_hopf=is_hopf,
                    voltage=at.voltage,
                    voltage_slope=at.voltage_slope,
                    square=at.square,
                    square_slope=at.square_slope,
                    damping=np.append(at.damping[:size], self.weight * at.damping_position),
                )
        return None

    def _longest_step(self, start: BoundaryPoint) -> float:
        in_plane = LEAST_STEPS * max(abs(start.parameter_slope), abs(start.voltage_slope) / self.volts)
        return 1 / max(float((np.abs(start.tangent) / (self.system.scale + 0.1 * np.abs(start.state))).max()), in_plane)

    def _coarseness(self, start: BoundaryPoint, end: BoundaryPoint) -> float:
        """The chord must show the curve and its frequency. So a step cannot slip onto the curve of another mode."""
        length, run, rise = distance(start, end), end.voltage - start.voltage, end.parameter - start.parameter
        bend = max(abs(rise * each.voltage_slope - run * each.parameter_slope) for each in (start, end)) / self.volts
        sag = length / 4 * bend / (math.hypot(rise, run / self.volts) + CHORD)
        squares = abs(start.square) + abs(end.square) + abs(start.square_slope) * self.scale  # ω² may pass zero
        surprise = abs(end.square - start.square - length * start.square_slope)
        detuning = surprise / (FREQUENCY_CHORD * 4 * squares) if start.is_hopf else 0.0
        return max(math.sqrt(max(sag / CHORD, detuning)), 1.5 if hides_folds(start, end, 1e-7) else 0.0)

    def _round_corner(self, start: BoundaryPoint) -> BoundaryPoint:
        """Step past a kink, which a jump in the second derivative of a current makes."""
        for length in self.shortest * 4.0 ** np.arange(1, 5):
            ahead = replace(start, state=start.state + length * start.tangent)
            for turn in np.radians([0, 45, -45, 90, -90, 135, -135]):
                direction = math.cos(turn) * start.tangent + math.sin(turn) * start.damping
                if end := self._along(ahead, direction / norm(direction), 4 * length, 8 * length):
                    return end
        raise LostCurveError(start)
