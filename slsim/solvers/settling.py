"""Says what a trajectory has come to, and runs it until that can be said."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.newton import new_newton
from slsim.solvers.recurrence import History, Span
from slsim.solvers.trajectory import Trajectory, ripple

NEAR = 1e-3
"""Within this share of the scale, a state belongs to the stationary one beside it."""

FINE_RTOL = 1e-9
"""Beside an unstable state. The implicit method damps whatever is smaller than its tolerance, even if that grows."""

FIRST_LOOK = 4
"""Steps before the first look at the state, and the fewest between two looks."""

APERIODIC_AFTER = 0.5
"""The share of the landmarks' ring that is filled before a run with steps to spare gives up on a period."""


@dataclass(frozen=True)
class Verdict:
    state: Literal["stationary", "periodic", "aperiodic", "unsettled"]
    span: Span | None = None
    rest: Vector | None = None
    """The stationary state, and below its J."""
    total: float = math.nan


@dataclass
class Wait:
    """How far the wait for a verdict has come. Steps are counted as the trajectory counts them."""

    first_step: int
    last_step: int
    next_look: int
    reach: float
    judged_landmarks: int = 2
    disturbed: bool = False


SAVED_WAIT = {
    "wait.first_step": "first_step",
    "wait.last_step": "last_step",
    "wait.next_look": "next_look",
    "wait.reach": "reach",
    "wait.returns_seen": "judged_landmarks",
    "wait.perturbed": "disturbed",
}


class Judge:
    def __init__(self, trajectory: Trajectory) -> None:
        self.trajectory = trajectory
        self.newton = new_newton(trajectory.equations.size)
        self._solution = self.newton.state[: trajectory.equations.size]

    def verdict(self) -> Verdict:
        """On the motion so far."""
        trajectory, system, newton = self.trajectory, self.trajectory.system, self.newton
        if system.slope != 0:
            return Verdict("unsettled")
        if system.amplitude == 0 and self._distance_to_rest(self._reach()) < math.inf and self._is_stable():
            # At a small bias every state is near, so the current must have settled too.
            noise = 10 * trajectory.rtol * self._size() * np.abs(newton.jacobian).max()
            if abs(trajectory.stepper.total - newton.total) <= NEAR * abs(newton.total) + noise:
                return self._stationary()
        return self._oscillation(patient=False) or Verdict("unsettled")

    def begin_wait(self, max_steps: int) -> Wait:
        first = self.trajectory.control.steps
        self.trajectory.control.vigilant = False  # an unstable state is found and disturbed here, which is quicker
        return Wait(first, first + max_steps, first + min(FIRST_LOOK, max_steps), self._reach())

    def keep_waiting(self, wait: Wait) -> Verdict | None:
        """One burst under a constant source, until the verdict is certain or the steps are used up.

        Once there is a verdict, a further call gives the same and changes nothing.
        """
        trajectory, control = self.trajectory, self.trajectory.control
        if control.steps < wait.next_look:
            trajectory.run(math.inf, wait.next_look - control.steps)
        if (steps := control.steps) < wait.next_look:
            return None
        resting = self._distance_to_rest(wait.reach) < math.inf
        if resting and self._is_stable():
            return self._stationary()
        if steps == wait.last_step:
            return self._oscillation(patient=False) or Verdict("unsettled")
        if resting and not wait.disturbed:
            self._disturb(wait.reach)
            wait.disturbed, wait.judged_landmarks = True, 2
        elif trajectory.landmarks.count > wait.judged_landmarks:
            if verdict := self._oscillation(patient=True):
                return verdict
            wait.judged_landmarks = trajectory.landmarks.count
        wait.next_look = min(steps + max(FIRST_LOOK, (steps - wait.first_step) // 4), wait.last_step)
        return None

    def settle(self, max_steps: int, poll: Callable[[], None]) -> Verdict:
        wait = self.begin_wait(max_steps)
        while not (verdict := self.keep_waiting(wait)):
            poll()
        return verdict

    def _size(self) -> float:
        return float(np.abs(self.trajectory.state).max()) + self.trajectory.equations.scale

    def _reach(self) -> float:
        return NEAR * self.trajectory.equations.scale + 3 * self.trajectory.rtol * self._size()

    def _distance_to_rest(self, reach: float) -> float:
        self._solution[:], self.newton.total = self.trajectory.state, self.trajectory.stepper.total
        return self.trajectory.kernels["converge"](self.trajectory.system, self.newton, reach, 0)

    def _is_stable(self) -> bool:
        return self.trajectory.kernels["count_growing_modes"](self.trajectory.system, self.newton) == 0

    def _stationary(self) -> Verdict:
        return Verdict("stationary", rest=self._solution.copy(), total=self.newton.total)

    def _disturb(self, size: float) -> None:
        """As noise does in an experiment."""
        trajectory = self.trajectory
        size = min(size, 0.1 * trajectory.equations.neighbour_scale)
        trajectory.start(0.0, self._solution + size * ripple(self._solution.size))
        trajectory.control.rtol = min(trajectory.rtol, FINE_RTOL)

    def _oscillation(self, patient: bool) -> Verdict | None:
        history, landmarks = History(self.trajectory), self.trajectory.landmarks
        if period := history.period():
            return Verdict("periodic", period)
        if patient and landmarks.count < APERIODIC_AFTER * landmarks.capacity:
            return None
        span = history.irregular_span()
        return Verdict("aperiodic", span) if span else None
