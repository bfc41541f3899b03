"""Compares the returns of a motion to the section: to propose an orbit, and to see whether it never repeats.

A gap is the distance between two returns, across the direction of motion.
"""

from dataclasses import dataclass

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.attractors.averages import BLOCKS
from slsim.solvers.attractors.motion import cluster_count, covers_evenly
from slsim.solvers.attractors.periodic import REACHED, Proposal
from slsim.solvers.attractors.section import PoincareSection
from slsim.solvers.orbits.shooting import NOISE, ROUGHEST_RTOL, Mesh
from slsim.solvers.stepping.trajectory import Trajectory

SMALLEST_ORBIT = 30.0
"""A swing of less than SMALLEST_ORBIT × `noise` cannot be told from the error of the steps."""

REPEATS, NEARLY_REPEATS = 1e-5, 0.1
"""As shares of the motion's size. A gap below REPEATS, or below the error of the steps, proposes an orbit. Two returns
whose gap is below NEARLY_REPEATS lie in the same part of it."""

FEWEST_APERIODIC = 64
"""Fewer returns cannot show that a motion never repeats."""


def tolerance_hint(rtol: float) -> str:
    """Give words to add to the report of an unsettled run, if the error of its steps may hide a period."""
    return f" (a period may need a smaller solver.rtol than {rtol:g})" if rtol > ROUGHEST_RTOL else ""


@dataclass(frozen=True)
class Span:
    """A stretch of many returns, which stands for a motion without a period."""

    duration: float
    steps: int
    returns: int


class Recurrence:
    """Compares a trajectory's returns with each other. They are numbered backwards, from 0 for the newest."""

    def __init__(self, trajectory: Trajectory, section: PoincareSection) -> None:
        self._times, self._steps, self._excursions, self._states, self._velocities = section.latest()
        self._now, self._system, self._section = trajectory.time, trajectory.system, section
        self._forced = trajectory.system.amplitude != 0
        self.noise = NOISE * trajectory.rtol * (np.abs(trajectory.state).max() + trajectory.equations.scale)
        self._recent = 3 * self._times.size // 4  # the oldest returns may belong to the start

    def proposals(self, early: bool) -> list[Proposal]:
        """Give the shortest stretch that repeats, if there is one, after those of its parts that nearly do."""
        gaps, delays = self._gaps(slice(0, 1), slice(None))
        sizes = np.maximum.accumulate(self._excursions)
        repeats = gaps[1:] <= np.maximum(self.noise, REPEATS * sizes[:-1])
        # By chance, a torus comes back within q returns to about 1/q of its size.
        close = repeats | (early & (gaps[1:] * np.arange(1, gaps.size) ** 2 <= REACHED / 10 * sizes[:-1]))
        if not close.any():
            return []
        lag = int(close.argmax()) + 1
        size, top = float(sizes[lag - 1]), int(self._section.moments(self._states[:lag]).argmax())
        if not self._forced and size < SMALLEST_ORBIT * self.noise:
            return []

        def proposal(part: int) -> Proposal:
            duration, gate = self._times[:1] - self._times[part] + delays[part], np.array([1 - 0.5 / part])
            node, normal = self._states[top, None], self._velocities[top, None]
            mesh = Mesh(node, normal, duration, gate, self._system.offset, float(self._times[top]))
            steps, is_simple = int(self._steps[0] - self._steps[part]), (gaps[1:part] > NEARLY_REPEATS * size).all()
            return Proposal(mesh, size, steps, bool(repeats[part - 1]), bool(is_simple))

        parts = (part for part in range(1, lag) if lag % part == 0 and gaps[part] < NEARLY_REPEATS * size)
        return [proposal(part) for part in (*parts, lag)]

    def recent_span(self) -> Span | None:
        """Give the stretch of the last FEWEST_APERIODIC returns, or None if there are fewer or the motion has
        stopped."""
        times, count, last = self._times, self._recent, FEWEST_APERIODIC - 1
        if times.size <= last or self._excursions[:count].max() < SMALLEST_ORBIT * self.noise:
            return None
        if self._now - times[0] > (times[0] - times[count]) / BLOCKS:
            return None
        return Span(float(times[0] - times[last]), int(self._steps[0] - self._steps[last]), last)

    def is_aperiodic(self) -> bool:
        """Tell whether the motion never repeats, yet keeps its character and keeps coming back to where it was."""
        if self.recent_span() is None:
            return False
        count = self._recent
        size = self._excursions[:count].max()
        # Whatever is converging has a lag at which it nearly repeats, and does so ever more closely.
        recent, lags = min(count, 48), range(1, count // BLOCKS + 1)
        misses = np.array([self._gaps(slice(recent), slice(lag, recent + lag))[0].mean() for lag in lags])
        lag = lags[int(np.argmax(misses <= NEARLY_REPEATS * size))]
        gaps, _ = self._gaps(slice(count), slice(lag, count + lag))
        blocks = np.array([block.mean() for block in np.array_split(gaps, BLOCKS)])
        later, earlier = np.split(blocks, 2)
        if later.max() < earlier.min() or earlier.max() < later.min() or blocks.min() < 3 * self.noise:
            return False
        return covers_evenly(self._states[: count : cluster_count(self._states[:count])])

    def _gaps(self, later: slice, earlier: slice) -> tuple[Vector, Vector]:
        """Give the gaps, and the times by which the later returns fall short along the direction of motion."""
        apart = self._states[earlier] - self._states[later]
        if self._forced:
            return np.abs(apart).max(axis=1), np.zeros(len(apart))
        velocity = self._velocities[later]
        delays = (apart * velocity).sum(axis=1) / np.maximum((velocity * velocity).sum(axis=1), np.finfo(float).tiny)
        return np.abs(apart - delays[:, None] * velocity).max(axis=1), delays
