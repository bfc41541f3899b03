"""A branch of periodic orbits, with the source's voltage as its parameter.

Its state is the orbit's nodes, side by side. The nodes' sections stay fixed over one step, so the two ends of a step
can be compared. `renewed` then fits the sections and the number of nodes to the orbit, for the next step.
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.solvers.circuit.system import smaller_scale
from slsim.solvers.continuation.arclength import Curve, LostCurveError, distance, hides_folds, norm
from slsim.solvers.continuation.stationary_curve import VoltagePoint, point_names, voltage_unit
from slsim.solvers.orbits.segments import Shooter
from slsim.solvers.orbits.shooting import FINEST_RTOL, NOISE, Mesh, Orbit, converge
from slsim.solvers.snapshot import Snapshot, save, saved_values

SHORTEST = 1e-5
"""The shortest step, in units of the smaller scale."""

MOST_GAIN, MOST_NODES = 100.0, 32
"""A segment that stretches small changes by more than MOST_GAIN is cut in two, until there are MOST_NODES nodes."""

SURE_GATE = 0.95
"""The gate of a segment whose duration is known; see `Mesh.gates`."""

NEAR_BIRTH = 0.5
"""An orbit with no multiplier within NEAR_BIRTH of 1 is far from the birth of its branch."""

SLOW = 0.1
"""A section holds for larger steps where the motion is fast. If the first node is slower than SLOW × the orbit's
greatest speed, the fastest point takes its place."""


@dataclass(frozen=True)
class OrbitPoint(VoltagePoint):
    orbit: Orbit
    duration_slopes: Vector

    SIGNED: ClassVar[tuple[str, ...]] = ("tangent", "parameter_slope", "duration_slopes")

    @property
    def period_slope(self) -> float:
        return float(self.duration_slopes.sum())

    @property
    def amplitude(self) -> float:
        """It vanishes where the branch is born: the orbit's size, or for a doubled orbit the gap between its cycles.

        That gap is seen on one section, where it may vanish by chance. Then the cycles' durations still differ.
        """
        orbit = self.orbit
        is_far = orbit.from_one > NEAR_BIRTH and 0 < orbit.gap < math.inf
        return min(orbit.size, orbit.gap + (orbit.size * abs(2 * orbit.gap_time / orbit.period - 1) if is_far else 0.0))

    def snapshot(self, prefix: str) -> Snapshot:
        return save(self, point_names(prefix, "duration_slopes")) | self.orbit.snapshot(prefix)

    @staticmethod
    def restored(arrays: Snapshot, prefix: str) -> "OrbitPoint":
        return OrbitPoint(
            **saved_values(arrays, point_names(prefix, "duration_slopes")), orbit=Orbit.restored(arrays, prefix)
        )


def orbit_point(orbit: Orbit, nodes_slope: Vector, source_slope: float, duration_slopes: Vector) -> OrbitPoint:
    """Make a point from an orbit and a tangent of any length."""
    length = norm(nodes_slope.ravel())
    tangent, slopes = nodes_slope.ravel() / length, duration_slopes / length
    return OrbitPoint(orbit.nodes.ravel(), tangent, orbit.source, source_slope / length, 1.0, orbit, slopes)


class OrbitCurve(Curve[OrbitPoint]):
    """An orbit that is far smaller than its fields gets a smaller tolerance than `rtol`.

    No step changes the voltage by more than `widest`."""

    def __init__(self, shooter: Shooter, rtol: float, widest: float = math.inf) -> None:
        super().__init__(SHORTEST * smaller_scale(shooter.system), for_drawing=widest < math.inf)
        self.shooter, self.system, self._rtol, self._widest = shooter, shooter.system, rtol, widest
        self._angle *= 2  # the nodes are not drawn

    def rtol_for(self, nodes: Vector, amplitude: float) -> float:
        share = min(10 * amplitude / (float(np.abs(nodes).max()) + self.system.scale), 1.0)
        return max(self._rtol * share, FINEST_RTOL)

    def resolution(self, point: OrbitPoint) -> float:
        """Give the change of the voltage that the errors of the steps may feign."""
        return NOISE * point.orbit.rtol * (voltage_unit(self.system, point.orbit.currents[0]) + point.voltage)

    def turns(self, start: OrbitPoint, end: OrbitPoint) -> bool:
        """Tell whether the voltage turns back between two neighbours, by more than its errors."""
        first, last = start.voltage_slope, end.voltage_slope
        return first * last < 0 and max(abs(first), abs(last)) * distance(start, end) > self.resolution(end)

    def project(
        self, state: Vector, parameter: float, near: OrbitPoint, normal: Vector, reach: float
    ) -> OrbitPoint | None:
        amplitude = near.amplitude or float(np.abs(state - near.state).max())
        return self._solved(
            self.guess(state, parameter, near), amplitude, reach, normal.reshape(near.orbit.nodes.shape)
        )

    def guess(self, state: Vector, voltage: float, near: OrbitPoint) -> Mesh:
        """Give a state the sections of a point near it, and the durations that the tangent there predicts."""
        orbit, along = near.orbit, float(((state - near.state) * near.tangent).sum())
        growth = np.clip(along * near.duration_slopes / orbit.durations, -1.0, 1.0)
        # The nearer the state, the surer are the durations, and the fewer crossings can be taken for a segment's end.
        gates = np.maximum(orbit.gates, SURE_GATE - 2 * np.abs(growth) - abs(along) / (orbit.size or math.inf))
        return Mesh(
            state.reshape(orbit.nodes.shape), orbit.normals, orbit.durations * np.exp(growth), gates, voltage, 0.0
        )

    def through(self, guess: Mesh) -> OrbitPoint | None:
        """Solve for an orbit from a close guess, and give it its tangent towards a larger voltage."""
        point = self._solved(guess, self.system.scale, self.system.scale, None)
        is_small = point and self.rtol_for(point.state, point.amplitude) < 0.1 * point.orbit.rtol
        point = self._solved(point.orbit, point.amplitude, point.amplitude, None) if point and is_small else point
        return point if point and math.isclose(point.orbit.period, guess.period, rel_tol=0.25) else None

    def renewed(self, point: OrbitPoint) -> OrbitPoint:
        """Give the same point with nodes and sections that suit its orbit."""
        orbit, slopes = point.orbit, point.tangent.reshape(point.orbit.nodes.shape)
        # To lie in its new section, a node's tangent loses its part along the orbit. That is a lead in time.
        leads = (slopes * orbit.velocities).sum(axis=1) / (orbit.velocities**2).sum(axis=1)
        durations = point.duration_slopes + leads - np.roll(leads, -1)
        orbit = replace(orbit, normals=orbit.velocities)
        point = orbit_point(orbit, slopes - leads[:, None] * orbit.velocities, point.voltage_slope, durations)
        if norm(orbit.velocities[0]) < SLOW * orbit.fastest_speed and len(orbit.nodes) < MOST_NODES:
            point = self._with_node(point, orbit.fastest_time, comes_first=True) or point
        while (orbit := point.orbit).gains.max() > MOST_GAIN and len(orbit.nodes) < MOST_NODES:
            node = int(orbit.gains.argmax())
            time = orbit.durations[:node].sum() + min(orbit.grown_times[node], 0.9 * orbit.durations[node])
            if not (added := self._with_node(point, float(time), comes_first=False)):
                break
            point = added
        return _without_idle_node(point)

    def _solved(self, guess: Mesh, amplitude: float, reach: float, normal: Vector | None) -> OrbitPoint | None:
        found = converge(
            self.shooter, guess, self.rtol_for(guess.nodes, amplitude), reach, normal, starts_roughly=normal is not None
        )
        return found and orbit_point(found[0], *found[1])

    def _with_node(self, point: OrbitPoint, time: float, comes_first: bool) -> OrbitPoint | None:
        """Add a node at a time after the first."""
        orbit, starts = point.orbit, np.cumsum(point.orbit.durations) - point.orbit.durations
        cut = int(np.searchsorted(starts, time)) - 1
        before, after = time - starts[cut], starts[cut] + orbit.durations[cut] - time
        try:
            node, velocity = self.shooter.state_after(orbit.nodes[cut], orbit.source, before, orbit.rtol)
        except SolverError:
            return None

        def split(values: Vector, first: Vector | float, second: Vector | float) -> Vector:
            rows = np.array([*values[:cut], first, second, *values[cut + 1 :]])
            return np.roll(rows, -cut - 1, axis=0) if comes_first else rows

        slopes = point.tangent.reshape(orbit.nodes.shape)
        nodes, normals = split(orbit.nodes, orbit.nodes[cut], node), split(orbit.normals, orbit.normals[cut], velocity)
        guess = Mesh(
            nodes,
            normals,
            split(orbit.durations, before, after),
            split(orbit.gates, SURE_GATE, SURE_GATE),
            orbit.source,
            0.0,
        )
        return self._solved(guess, point.amplitude, point.amplitude, split(slopes, slopes[cut], 0 * node))

    def _round_corner(self, start: OrbitPoint) -> OrbitPoint:
        """Step past a place where the tangent or a multiplier jumps, as at a corner of a law."""
        for length in self.shortest * 10.0 ** np.arange(3, -1, -1):
            if length < self._longest_step(start) and (end := self._along(start, start.tangent, length, length)):
                return end
        raise LostCurveError(start)

    def _longest_step(self, start: OrbitPoint) -> float:
        """A step may not pass through the branch's birth, where the amplitude vanishes, nor change the period much."""
        orbit = start.orbit
        is_clear_of_birth = orbit.from_one > NEAR_BIRTH and not orbit.growing_modes  # or else `_coarseness` sees it
        amplitude = orbit.size if is_clear_of_birth else start.amplitude
        room = np.minimum(2 * self.system.scale + 0.2 * np.abs(start.state), 0.3 * amplitude)
        slowing = abs(start.period_slope) / (start.orbit.period * self._angle / 2)
        return 1 / max(float((np.abs(start.tangent) / room).max()), slowing, abs(start.voltage_slope) / self._widest)

    def _coarseness(self, start: OrbitPoint, end: OrbitPoint) -> float:
        """Multipliers near the unit circle must change little, or a narrow window of the other stability is missed."""
        first, last = (complex(each.orbit.multipliers[0]) for each in (start, end))
        is_watched = min(abs(first), abs(last)) < (1e3 if first.real * last.real < 0 else 10)
        change = abs(np.arcsinh(last.real) - np.arcsinh(first.real)) + abs(
            np.arcsinh(abs(last)) - np.arcsinh(abs(first))
        )
        slowing = abs(math.log(end.orbit.period / start.orbit.period)) / self._angle
        # A step through a birth turns back with no change of the stability, or lands on the parent taken twice.
        turns_back = self.turns(start, end) and not (start.orbit.growing_modes or end.orbit.growing_modes)
        is_too_long = (
            turns_back or end.amplitude < 0.01 * start.amplitude or hides_folds(start, end, self.resolution(end))
        )
        return max(change if is_watched else 0.0, slowing, 1.5 if is_too_long else 0.0)


def _without_idle_node(point: OrbitPoint) -> OrbitPoint:
    """Join two segments, if together they stretch small changes by far less than MOST_GAIN, or one of them hardly does.

    So two nodes never drift into each other.
    """
    orbit, each = point.orbit, np.maximum(point.orbit.gains, 1.0)
    gains = each[:-1] * each[1:]
    is_idle = gains <= np.clip(1.1 * np.maximum(each[:-1], each[1:]), MOST_GAIN / 4, 1.1 * MOST_GAIN)
    if not is_idle.any():
        return point
    node = 1 + int(np.where(is_idle, gains, np.inf).argmin())

    def joined(values: Vector) -> Vector:
        return np.add.reduceat(values, np.delete(np.arange(len(values)), node))

    durations, gates = joined(orbit.durations), np.delete(orbit.gates, node)
    gates[node - 1] = 1 - (1 - orbit.gates[node]) * orbit.durations[node] / durations[node - 1]
    kept = {name: np.delete(getattr(orbit, name), node, axis=0) for name in ("nodes", "normals", "velocities", "gains")}
    kept["gains"][node - 1], kept["grown_times"] = gains[node - 1], np.delete(orbit.grown_times, node)
    slopes = np.delete(point.tangent.reshape(orbit.nodes.shape), node, axis=0)
    orbit = replace(orbit, durations=durations, gates=gates, **kept)
    return orbit_point(orbit, slopes, point.voltage_slope, joined(point.duration_slopes))
