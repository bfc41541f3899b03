"""The curve of a system's stationary states, with the source's voltage as its parameter."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.circuit.system import System, smaller_scale, steady_source
from slsim.solvers.continuation.arclength import Curve, CurvePoint, LostCurveError, distance, hides_folds, norm
from slsim.solvers.snapshot import SavedNames, group
from slsim.solvers.stationary.solver import StationarySolver

CHORD = 4e-4
"""The most by which the curve of current against voltage departs from a step's chord, relative to the current."""

SHORTEST = 1e-6
"""The shortest step, in units of the smaller scale."""


@dataclass(frozen=True)
class VoltagePoint(CurvePoint):
    """A point of a curve whose parameter is the source's voltage."""

    @property
    def voltage(self) -> float:
        return self.parameter

    @property
    def voltage_slope(self) -> float:
        return self.parameter_slope


@dataclass(frozen=True)
class StationaryPoint(VoltagePoint):
    total_current: float
    current_slope: float

    SIGNED: ClassVar[tuple[str, ...]] = (*CurvePoint.SIGNED, "current_slope")


def point_names(prefix: str, names: str = "total_current current_slope") -> SavedNames:
    """Give the names under which a checkpoint keeps a point that has these further fields."""
    return group(prefix, f"state tangent orientation {names}", voltage="parameter", voltage_slope="parameter_slope")


def voltage_unit(system: System, total_current: float) -> float:
    """Give the voltage that puts the equations' scale across each period, and this current through the resistor."""
    return steady_source(system, system.gradient_sum * system.scale, abs(total_current))


class StationaryCurve(Curve[StationaryPoint]):
    """With `for_drawing`, its steps are so short that straight lines between them show the current."""

    def __init__(self, system: System, for_drawing: bool = True) -> None:
        super().__init__(SHORTEST * smaller_scale(system), for_drawing)
        self.system, self.size, self.solver = system, system.size, StationarySolver(system)
        self._rising = system.gradient[: self.size] / system.gradient.max()  # later, that depends on what was evaluated

    def project(
        self, state: Vector, parameter: float, near: StationaryPoint, normal: Vector, reach: float
    ) -> StationaryPoint | None:
        return self.through(state, near.total_current, normal, reach)

    def through(
        self, state: Vector, total: float, normal: Vector | None = None, reach: float = math.inf
    ) -> StationaryPoint | None:
        """Find the point on a plane through a state. By default its tangent is towards a larger voltage."""
        newton, size = self.solver.newton, self.size
        if not self.solver.converge_on_plane(state, total, self._rising if normal is None else normal, reach):
            return None
        length = norm(newton.change[:size])
        if not 0 < length < math.inf:
            return None
        return StationaryPoint(
            state=newton.state[:size].copy(),
            tangent=newton.change[:size] / length,
            parameter=newton.voltage,
            parameter_slope=newton.voltage_slope / length,
            orientation=math.copysign(1.0, newton.orientation),
            total_current=newton.total_current,
            current_slope=newton.current_slope / length,
        )

    def blocked(self, last: StationaryPoint) -> int | None:
        """Give the index of the current that leaves the model just past this point, if one does."""
        inside = self.solver.tangent_nearby(last.state + 1e-3 * self.system.scale * last.tangent, last.tangent)
        return None if inside else self.system.outside

    def _longest_step(self, start: StationaryPoint) -> float:
        return 1 / float((np.abs(start.tangent) / (self.system.scale + 0.1 * np.abs(start.state))).max())

    def _coarseness(self, start: StationaryPoint, end: StationaryPoint) -> float:
        sag = self._sag(start, end) if self._for_drawing else 0.0
        return max(math.sqrt(sag), 1.5 if hides_folds(start, end, 1e-9 * abs(end.voltage)) else 0.0)

    def _sag(self, start: StationaryPoint, end: StationaryPoint) -> float:
        """Give the distance of the curve of current against voltage from the step's chord, over CHORD."""
        volts = voltage_unit(self.system, end.total_current)
        amperes = max(abs(start.total_current), abs(end.total_current)) + 1e-300
        rise, run = (end.total_current - start.total_current) / amperes, (end.voltage - start.voltage) / volts
        sags = [abs(rise * point.voltage_slope / volts - run * point.current_slope / amperes) for point in (start, end)]
        return distance(start, end) / 4 * max(sags) / (math.hypot(rise, run) + CHORD) / CHORD

    def _round_corner(self, start: StationaryPoint) -> StationaryPoint:
        """Step past a corner of the currents, behind which the curve may go off in any direction."""
        newton, size = self.solver.newton, self.size
        for length in self.shortest * 4.0 ** np.arange(1, 6):
            if not self.solver.tangent_nearby(start.state + length * start.tangent, start.tangent):
                break
            onward = newton.change[:size] * math.copysign(1.0, newton.orientation) * start.orientation
            if end := self._along(start, onward / norm(onward), 4 * length, 16 * length):
                return end
        raise LostCurveError(start)
