"""Says which attractor a trajectory has reached. It reads the trajectory, and never changes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from slsim.native.formula import formula
from slsim.progress import Poll
from slsim.solvers.attractors.periodic import Cycle, attracting_cycle
from slsim.solvers.attractors.recurrence import Recurrence, Span
from slsim.solvers.attractors.section import PoincareSection
from slsim.solvers.orbits.segments import Shooter
from slsim.solvers.orbits.shooting import NOISE, Orbit
from slsim.solvers.stationary.solver import FixedPoint, StationarySolver
from slsim.solvers.stepping.trajectory import Trajectory

NEAR = 1e-3
"""A state has arrived at a stationary state if the two differ by at most NEAR × the scale, and their currents by at
most NEAR × the stationary current."""

APERIODIC_AFTER = 0.5
"""The share of the section that is filled before a run with steps to spare gives up on finding a period."""


@dataclass(frozen=True)
class Attractor:
    """A stationary one has a `fixed_point`. A periodic one has a `cycle`, and any other a `span` of many returns,
    if it has made enough.
    """

    state: Literal["stationary", "periodic", "aperiodic", "unsettled"]
    span: Span | None = None
    fixed_point: FixedPoint | None = None
    cycle: Cycle | None = None

    @property
    def orbit(self) -> Orbit | None:
        return self.cycle.orbit if self.cycle else None


UNSETTLED = Attractor("unsettled")


@formula
def stationary_reach(scale: float, rtol: float, largest: float) -> float:
    """Give the distance within which a state counts as stationary. `largest` is the size of its largest component."""
    return NEAR * scale + 3 * rtol * (largest + scale)


class Classifier:
    """Classifies the motion of one trajectory, from its present state and its Poincaré section."""

    def __init__(self, trajectory: Trajectory, section: PoincareSection, shooter: Callable[[Poll], Shooter]) -> None:
        self._shooter = shooter
        self.trajectory, self.section, self.solver = trajectory, section, StationarySolver(trajectory.system)

    def classify(self, poll: Poll, only_periodic: bool = False) -> Attractor:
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
        return self.oscillation(poll, only_periodic, early=False)

    def reach(self) -> float:
        return stationary_reach(self.trajectory.equations.scale, self.trajectory.rtol, self._largest())

    def fixed_point(self, reach: float) -> FixedPoint | None:
        """Find the stationary state within reach of the present one, stable or not."""
        return self.solver.fixed_point_near(self.trajectory.state, self.trajectory.total_current, reach)

    def oscillation(self, poll: Poll, only_periodic: bool = False, early: bool = True) -> Attractor:
        """Classify the motion by its returns: they propose an orbit, and Newton's method decides.

        With `early`, the motion need not repeat closely yet, if it has plainly come near a stable orbit.
        """
        if self.section.count < 3:
            return UNSETTLED
        recurrence = Recurrence(self.trajectory, self.section)
        proposals = recurrence.proposals(early)
        if proposals and (cycle := attracting_cycle(self._shooter(poll), proposals, self.trajectory.rtol)):
            return Attractor("periodic", cycle=cycle)
        if only_periodic:
            return UNSETTLED
        return Attractor("aperiodic" if recurrence.is_aperiodic() else "unsettled", recurrence.recent_span())

    def has_waited_for_period(self) -> bool:
        """Tell whether the returns have reached APERIODIC_AFTER × the section's capacity. A run with time to spare may
        then give up on a period."""
        return self.section.count >= APERIODIC_AFTER * self.section.capacity

    def _largest(self) -> float:
        return float(np.maximum.reduce(np.abs(self.trajectory.state)))
