"""The test for a period: tells periodic, aperiodic and still changing motion apart by its returns to the section.

A gap is the distance between two returns, across the direction of motion. A motion is periodic if some earlier return
has a very small gap to the newest, has itself repeated one before it, and the gap does not add up over many periods.
"""

from dataclasses import dataclass

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.attractors.section import Returns
from slsim.solvers.circuit.linearised import capacitor_charge
from slsim.solvers.stepping.trajectory import Trajectory

NOISE = 10.0
"""Two passes of one orbit differ by up to NOISE × the tolerance of a step. That difference is `noise` below."""

SMALLEST_ORBIT = 30.0
"""A swing of less than SMALLEST_ORBIT × `noise` cannot be told from the error of the steps."""

LEAST_DRIFT, MOST_DRIFT = 1e-5, 1e-4
"""The drift allowed in one period, as a share of the orbit's size, is NOISE × rtol, but at least LEAST_DRIFT and at
most MOST_DRIFT. An oscillation that dies more slowly counts as lasting."""

MOST_CHARGING = 1e-4
"""The share of the current that may still go into a capacitance across the device. A large one drifts very slowly."""

STANDS_OUT = 1e-2
"""The gap after a period is at most STANDS_OUT × the smallest gap at any shorter lag. On a torus the gaps shrink
gradually instead."""

NEARLY_REPEATS = 0.1
"""Two returns whose gap is below NEARLY_REPEATS × the orbit's size lie in the same part of the orbit."""

OVERDUE = 1.5
"""If the last return is more than OVERDUE periods ago, the motion has changed since."""

FEWEST_PERIODIC = 3
"""The fewest returns in which a period can have come twice."""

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


def tolerance_hint(rtol: float) -> str:
    """Give words to add to the report of an unsettled run, if the error of its steps may hide a period."""
    return f" (a period may need a smaller solver.rtol than {rtol:g})" if rtol > MOST_DRIFT else ""


@dataclass(frozen=True)
class Span:
    """A stretch of the motion that stands for all of it: one period, or many returns."""

    duration: float
    steps: int
    returns: int
    drift: float = 0.0
    """The gap after a period, as a share of the orbit's size."""
    approach: float = 0.0
    """How many times larger that gap has been, on the way to the orbit."""


class Recurrence:
    """Compares a trajectory's returns with each other. They are numbered backwards, from 0 for the newest."""

    def __init__(self, trajectory: Trajectory, returns: Returns) -> None:
        self._times, self._steps, self._excursions, self._states, self._velocities = returns
        self._now, self._forced = trajectory.time, trajectory.system.amplitude != 0
        self.noise = NOISE * trajectory.rtol * (np.abs(trajectory.state).max() + trajectory.equations.scale)
        self._recent = 3 * self._times.size // 4  # the oldest returns may belong to the start
        self._allowed_drift = min(max(NOISE * trajectory.rtol, LEAST_DRIFT), MOST_DRIFT)
        self._trajectory = trajectory

    def period(self) -> Span | None:
        """Find the shortest lag whose gap is much smaller than any before it, has come twice, and does not drift."""
        times = self._times
        if times.size < FEWEST_PERIODIC:
            return None
        gaps, delays = self._gaps(slice(0, 1), slice(None))
        sizes = np.maximum.accumulate(self._excursions)
        closest = np.minimum.accumulate(np.append(np.inf, gaps[1:]))
        allowed = np.minimum(np.maximum(self.noise, self._allowed_drift * sizes[:-1]), STANDS_OUT * closest[:-1])
        if not (close := gaps[1:] <= allowed).any():
            return None
        lag = int(close.argmax()) + 1
        size, period = sizes[lag - 1], times[0] - times[lag] + delays[lag]
        if not self._forced and (size < SMALLEST_ORBIT * self.noise or self._now - times[0] > OVERDUE * period):
            return None
        second = self._return_before(2 * period)
        if second <= lag or gaps[second] > NEARLY_REPEATS * size:
            return None
        # Over many periods, noise does not add up and drift does.
        for periods in (1, max(1, int((times[0] - times[-1]) / period) // 2)):
            earlier = self._return_before(periods * period)
            duration = times[0] - times[earlier] + delays[earlier]
            change = self._states[earlier] - self._states[0] - delays[earlier] * self._velocities[0]
            if gaps[earlier] <= periods * self._allowed_drift * size and self._is_charged(change, duration):
                drift = float(gaps[earlier] / (periods * size)) if size else 0.0
                earlier_gaps, _ = self._gaps(slice(-lag), slice(lag, None))
                approach = float(earlier_gaps.max() / max(gaps[lag], self.noise))
                return Span(float(duration / periods), int(self._steps[0] - self._steps[lag]), lag, drift, approach)
        return None

    def miss(self, lag: float) -> tuple[float, float]:
        """Give the gap to the return that came about a time `lag` before the newest, and the exact time between."""
        earlier = self._return_before(lag)
        (gap,), (delay,) = self._gaps(slice(0, 1), slice(earlier, earlier + 1))
        return float(gap), float(self._times[0] - self._times[earlier] + delay)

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

    def _is_charged(self, change: Vector, duration: float) -> bool:
        """Tell whether a change of the state in this time has taken next to no current into a capacitance."""
        trajectory = self._trajectory
        current = max(abs(trajectory.total_current), abs(trajectory.source_current))
        return abs(capacitor_charge(trajectory.system, change)) <= MOST_CHARGING * current * duration

    def _block_means(self, lag: int, count: int) -> Vector:
        gaps, _ = self._gaps(slice(count), slice(lag, count + lag))
        return np.array([block.mean() for block in np.array_split(gaps, BLOCKS)])

    def _comebacks(self, lag: int, count: int) -> int:
        """Count how often every `lag`th return goes far from the newest and then comes near it again."""
        gaps, _ = self._gaps(slice(0, 1), slice(0, count, lag))
        far = (gaps > FAR * gaps.max())[(gaps > FAR * gaps.max()) | (gaps < NEAR * gaps.max())]
        return int((far[:-1] & ~far[1:]).sum())

    def _return_before(self, duration: float) -> int:
        return int(np.abs(self._times[0] - duration - self._times).argmin())

    def _gaps(self, later: slice, earlier: slice) -> tuple[Vector, Vector]:
        """Give the gaps, and the times by which the later returns fall short along the direction of motion."""
        apart = self._states[earlier] - self._states[later]
        if self._forced:
            return np.abs(apart).max(axis=1), np.zeros(len(apart))
        velocity = self._velocities[later]
        delays = (apart * velocity).sum(axis=1) / np.maximum((velocity * velocity).sum(axis=1), np.finfo(float).tiny)
        return np.abs(apart - delays[:, None] * velocity).max(axis=1), delays
