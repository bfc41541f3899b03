"""Compares the returns of a motion to the section: to propose an orbit, and to see whether it never repeats.

A gap is the distance between two returns, across the direction of motion.
"""

from dataclasses import dataclass

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.attractors.periodic import REACHED, Proposal
from slsim.solvers.attractors.section import PoincareSection
from slsim.solvers.orbits.shooting import NOISE, Mesh
from slsim.solvers.stepping.trajectory import Trajectory

SMALLEST_ORBIT = 30.0
"""A swing of less than SMALLEST_ORBIT × `noise` cannot be told from the error of the steps."""

REPEATS, NEARLY_REPEATS = 1e-5, 0.1
"""As shares of the motion's size. A gap below REPEATS, or below the error of the steps, proposes an orbit. Two returns
whose gap is below NEARLY_REPEATS lie in the same part of it."""

FEWEST_APERIODIC = 64
"""Fewer returns cannot show that a motion never repeats."""

BLOCKS = 6
"""The returns are cut into BLOCKS blocks, whose mean gaps must show no trend."""

STEADY = 1.25
"""The mean gap of the later blocks over that of the earlier blocks must lie between 1/STEADY and STEADY."""

COLLAPSED = 3.0
"""If the newest block's mean gap is below 1/COLLAPSED of the other blocks', chaos is giving way to a period."""

FAR, NEAR, FEWEST_COMEBACKS = 0.6, 0.3, 3
"""In a comeback, a return's gap to the newest return rises above FAR × the largest such gap, and then falls below
NEAR × the largest. A motion without a period must make at least FEWEST_COMEBACKS comebacks."""

LOW_ORDER = 4
"""A slow drift at a lag of up to LOW_ORDER returns may be on its way to locking. Any torus drifts slowly at some longer
lag."""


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
            return Proposal(mesh, size, int(self._steps[0] - self._steps[part]), bool(repeats[part - 1]))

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
        recent = min(count, 48)
        lags = range(1, min(count // BLOCKS, 128) + 1)
        misses = np.array([self._gaps(slice(recent), slice(lag, recent + lag))[0].mean() for lag in lags])
        lag = lags[int(np.argmax(misses <= max(NEARLY_REPEATS * size, misses.min())))]
        blocks = self._block_means(lag, count)
        if misses.min() > NEARLY_REPEATS * size:  # chaos, in which the best lag is chance and its gaps scatter widely
            if blocks[0] < blocks[1:].mean() / COLLAPSED:
                return False
            lag, blocks = 1, self._block_means(1, count)
        ratio = blocks[: BLOCKS // 2].mean() / blocks[BLOCKS // 2 :].mean()
        one_way = abs(np.sign(np.diff(blocks)).sum()) == BLOCKS - 1
        if one_way or not 1 / STEADY < ratio < STEADY or blocks.min() < 3 * self.noise:
            return False
        return self._comebacks(lag if lag <= LOW_ORDER else 1, count) >= FEWEST_COMEBACKS

    def _block_means(self, lag: int, count: int) -> Vector:
        gaps, _ = self._gaps(slice(count), slice(lag, count + lag))
        return np.array([block.mean() for block in np.array_split(gaps, BLOCKS)])

    def _comebacks(self, lag: int, count: int) -> int:
        """Count how often every `lag`th return goes far from the newest and then comes near it again."""
        gaps, _ = self._gaps(slice(0, 1), slice(0, count, lag))
        far = (gaps > FAR * gaps.max())[(gaps > FAR * gaps.max()) | (gaps < NEAR * gaps.max())]
        return int((far[:-1] & ~far[1:]).sum())

    def _gaps(self, later: slice, earlier: slice) -> tuple[Vector, Vector]:
        """Give the gaps, and the times by which the later returns fall short along the direction of motion."""
        apart = self._states[earlier] - self._states[later]
        if self._forced:
            return np.abs(apart).max(axis=1), np.zeros(len(apart))
        velocity = self._velocities[later]
        delays = (apart * velocity).sum(axis=1) / np.maximum((velocity * velocity).sum(axis=1), np.finfo(float).tiny)
        return np.abs(apart - delays[:, None] * velocity).max(axis=1), delays
