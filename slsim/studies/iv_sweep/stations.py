"""What a device has settled into at one voltage of a sweep, and whether two such things are the same."""

import math
from dataclasses import dataclass

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.attractors.classifier import Attractor
from slsim.solvers.orbits.shooting import Orbit
from slsim.solvers.snapshot import Snapshot, group, save, saved_values
from slsim.studies.device.experiment import Experiment

SAME = 1e-3
"""Two stationary states are one if they differ by less than SAME × scale, and two periods if by less than SAME."""

SIMILAR_PERIOD = 1.25
"""A step that changes the period by a factor above SIMILAR_PERIOD may have jumped to another oscillation."""

_FIELDS = "voltage state total_current period duration gate"


@dataclass(frozen=True)
class Station:
    """A voltage and a state on the attractor there, in the frame of their polarity.

    The period is 0 at rest, and NaN if none is known. On an orbit the state is its first node, so that what follows
    from it does not depend on when the wait for the period happened to end.
    """

    voltage: float
    state: Vector
    total_current: float
    period: float = 0.0
    duration: float = 0.0
    """A time in which the motion goes through all its phases: the period, or else that of its latest returns."""
    gate: float = 0.9
    """Of an orbit; see `Mesh.gates`."""

    @staticmethod
    def on_orbit(voltage: float, orbit: Orbit, period: float) -> "Station":
        gate = 1 - (1 - orbit.gates[-1]) * orbit.durations[-1] / orbit.period
        return Station(voltage, orbit.nodes[0], orbit.currents[0], period, period, gate)

    @staticmethod
    def reached(experiment: Experiment, voltage: float, found: Attractor) -> "Station":
        """Describe the attractor at which the experiment stands."""
        if found.fixed_point:
            return Station(voltage, *found.fixed_point)
        trajectory = experiment.trajectory
        if cycle := found.cycle:
            return Station.on_orbit(voltage, cycle.orbit, cycle.period)
        times = experiment.section.latest(16).times
        duration = float(np.ptp(times)) if times.size else 0.0
        return Station(voltage, trajectory.state.copy(), trajectory.total_current, math.nan, duration)

    @property
    def is_at_rest(self) -> bool:
        return self.period == 0

    @property
    def state_word(self) -> str:
        return "stationary" if self.is_at_rest else "aperiodic" if math.isnan(self.period) else "periodic"

    def distance(self, other: "Station") -> float:
        return float(np.abs(self.state - other.state).max())

    def is_like(self, other: "Station", scale: float) -> bool:
        """Tell whether one may have changed into the other, at a nearby voltage, without a jump."""
        if self.is_at_rest or other.is_at_rest:
            return self.is_at_rest and other.is_at_rest and self.distance(other) <= scale
        ratio = self.period / other.period
        return math.isnan(ratio) or 1 / SIMILAR_PERIOD <= ratio <= SIMILAR_PERIOD

    def is_same(self, other: "Station", scale: float, period_tolerance: float = SAME) -> bool:
        """Tell whether two at one voltage are one attractor. A motion without a known period may be any other."""
        if self.is_at_rest and other.is_at_rest:
            return self.distance(other) < SAME * scale or math.isclose(self.total_current, other.total_current)
        if math.isnan(self.period) or math.isnan(other.period):
            return not (self.is_at_rest or other.is_at_rest)
        return math.isclose(self.period, other.period, rel_tol=period_tolerance)

    def snapshot(self, prefix: str) -> Snapshot:
        return save(self, group(prefix, _FIELDS))

    @staticmethod
    def restored(snapshot: Snapshot, prefix: str) -> "Station | None":
        return Station(**saved_values(snapshot, group(prefix, _FIELDS))) if f"{prefix}.state" in snapshot else None
