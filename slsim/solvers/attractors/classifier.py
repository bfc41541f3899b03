"""Says which attractor a trajectory has reached. It reads the trajectory, and never changes it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from slsim.native.formula import formula
from slsim.solvers.attractors.recurrence import FEWEST_PERIODIC, NOISE, Recurrence, Span
from slsim.solvers.attractors.section import PoincareSection
from slsim.solvers.stationary.solver import FixedPoint, StationarySolver
from slsim.solvers.stepping.trajectory import Trajectory

NEAR = 1e-3
"""A state has arrived at a stationary state if the two differ by at most NEAR × the scale, and their currents by at
most NEAR × the stationary current."""

APERIODIC_AFTER = 0.5
"""The share of the section that is filled before a run with steps to spare gives up on finding a period."""


@dataclass(frozen=True)
class Attractor:
    """A stationary one has a `fixed_point`. A moving one has a `span`, if it has made enough returns."""

    state: Literal["stationary", "periodic", "aperiodic", "unsettled"]
    span: Span | None = None
    fixed_point: FixedPoint | None = None


UNSETTLED = Attractor("unsettled")


@formula
def stationary_reach(scale: float, rtol: float, largest: float) -> float:
    """Give the distance within which a state counts as stationary. `largest` is the size of its largest component."""
    return NEAR * scale + 3 * rtol * (largest + scale)


class Classifier:
    """Classifies the motion of one trajectory, from its present state and its Poincaré section."""

    def __init__(self, trajectory: Trajectory, section: PoincareSection) -> None:
        self.trajectory, self.section, self.solver = trajectory, section, StationarySolver(trajectory.system)

    def classify(self, only_periodic: bool = False) -> Attractor:
        """Give the attractor that the motion so far has reached, under the source as it stands."""
        trajectory, system = self.trajectory, self.trajectory.system
        if system.slope != 0:
            return UNSETTLED
        if system.amplitude == 0 and (found := self.fixed_point(self.reach())) and self.solver.is_stable():
            # At a small bias every state is near, so the current must have settled too.
            size = self._largest() + system.scale
            noise = NOISE * trajectory.rtol * size * np.abs(self.solver.newton.jacobian).max()
            if abs(trajectory.source_current - found.total_current) <= NEAR * abs(found.total_current) + noise:
                return Attractor("stationary", fixed_point=found)
        return self.oscillation(only_periodic)

    def reach(self) -> float:
        return stationary_reach(self.trajectory.equations.scale, self.trajectory.rtol, self._largest())

    def fixed_point(self, reach: float) -> FixedPoint | None:
        """Find the stationary state within reach of the present one, stable or not."""
        return self.solver.fixed_point_near(self.trajectory.state, self.trajectory.total_current, reach)

    def oscillation(self, only_periodic: bool = False) -> Attractor:
        """Classify the motion by its returns alone."""
        if only_periodic and self.section.count < FEWEST_PERIODIC:
            return UNSETTLED
        if period := Recurrence(self.trajectory, self.section.latest()).period():
            return Attractor("periodic", period)
        return UNSETTLED if only_periodic else self.without_period()

    def without_period(self) -> Attractor:
        """Classify a motion that is known to have no period."""
        recurrence = Recurrence(self.trajectory, self.section.latest())
        return Attractor("aperiodic" if recurrence.is_aperiodic() else "unsettled", recurrence.recent_span())

    def has_waited_for_period(self) -> bool:
        """Tell whether the returns have reached APERIODIC_AFTER × the section's capacity. A run with time to spare may
        then give up on a period."""
        return self.section.count >= APERIODIC_AFTER * self.section.capacity

    def _largest(self) -> float:
        return float(np.maximum.reduce(np.abs(self.trajectory.state)))
