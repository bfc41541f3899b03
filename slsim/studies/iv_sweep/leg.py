"""The maxima of the current along one leg of a sweep, and whether the steps resolve them.

A tooth ends when a barrier crosses to the next domain. The field profiles count the barriers that have crossed, however
large the steps are, so they show where a tooth may have been missed.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = NDArray[Any]
Places = NDArray[np.intp]

CURRENT_PRECISION = 1e-3
"""The relative difference below which currents count as equal. The mean of an oscillation is not much better."""

RESOLUTION = 0.15
"""A figure is stated only if the steps leave it uncertain by less than RESOLUTION × its size."""

JUMP = 0.25
"""A step is a jump if one barrier makes more than a quarter of its crossing in it."""

SUDDEN = 0.05
"""A jump within SUDDEN × a tooth's width leaves no room for a tooth that was missed."""


class SweepLeg:
    """Points of one way and one sign, with the sizes of their voltages rising. A place is an index among them.

    `table` has the columns of `SweepFeatures`. Step number i leads from place i to place i + 1.
    """

    def __init__(self, table: Table, points: Places, sign: float) -> None:
        self.rows, self.sign = table[points], float(sign)
        self.voltage, self.current = sign * self.rows["voltage"], sign * self.rows["current_density"]
        self.level = self.current - min(self.current.min(), 0.0)
        """The current above its lowest value, if that flows against the bias. Ratios of currents are taken of this."""
        self.steps = table[np.maximum(points[:-1], points[1:])]
        self.is_at_rest = self.rows["state"] == b"stationary"
        # The profile of an oscillating point is that of one moment, and says nothing of teeth.
        self.is_static = self.is_at_rest[:-1] & self.is_at_rest[1:]
        self._is_jump = self.is_static & (self.steps["hop"] > JUMP)
        self.maxima = self._maxima()
        self.minima = self._lowest_after(self.maxima)
        self._may_hide_a_tooth = self._unexplained_jumps()

    @property
    def starts_before_first_peak(self) -> bool:
        return bool(self.voltage[0] == 0 or (self.rows["crossed"][0] == 0 and self.current[1] > self.current[0]))

    def misses_no_tooth(self, place: int, last: int) -> bool:
        """Tell whether every tooth shows, from the maximum before `place` up to the place `last`."""
        first = self.maxima[self.maxima < place].max(initial=0)
        return not self._may_hide_a_tooth[first:last].any()

    def locates(self, place: int) -> bool:
        """Tell whether the steps beside a place are small against its voltage, and no tooth was missed before it."""
        step = np.diff(self.voltage[max(place - 1, 0) : place + 2]).max()
        return bool(step < RESOLUTION * self.voltage[place]) and self.misses_no_tooth(place, place)

    def crossed(self, first: int, last: int) -> int:
        """Count the barriers that cross between two places."""
        return round(float(self.rows["crossed"][last] - self.rows["crossed"][first]))

    def variance_of_sum(self, low_V: float, high_V: float) -> float:
        """Give the variance of the sum of the currents in a range, since a jump may lie anywhere within its step."""
        within = (low_V <= self.voltage[:-1]) & (self.voltage[1:] <= high_V)
        return float((np.diff(self.current)[self._is_jump & within] ** 2).sum() / 12)

    def _lowest_after(self, maxima: Places) -> Places:
        stretches = pairwise([*maxima, self.current.size])
        return np.array([first + self.current[first:stop].argmin() for first, stop in stretches], np.intp)

    def _maxima(self) -> Places:
        """Leave out ripples: shallow maxima of a static curve, after the first, at which no barrier crosses."""
        changes = np.diff(self.current)
        tops = np.flatnonzero((changes[1:] < 0) & (changes[:-1] >= 0)) + 1
        tops = tops[self.level[self._lowest_after(tops)] < (1 - CURRENT_PRECISION) * self.level[tops]]
        is_deep = self.level[self._lowest_after(tops)] < (1 - RESOLUTION) * self.level[tops]
        following = np.append(tops, self.current.size - 1)[1:]
        is_static = self.is_at_rest[tops] & self.is_at_rest[following]
        hopped = np.append(0, np.nancumsum(self.steps["hop"].clip(min=0)))
        is_ripple = is_static & ~is_deep & (np.round(hopped[following] - hopped[tops]) == 0)
        is_ripple[:1] = False
        return np.asarray(tops[~is_ripple])

    def _unexplained_jumps(self) -> NDArray[np.bool_]:
        """Mark the steps of each unbroken run of jumps that may hold more teeth than it shows.

        If the current falls in a run, it shows one tooth. That is all if at most one barrier crosses, or if the run is
        narrow, so that the barriers cross together.
        """
        unexplained = np.array(self._is_jump, bool)
        for first, last in np.flatnonzero(np.diff(self._is_jump, prepend=False, append=False)).reshape(-1, 2):
            width, tooth = self.voltage[last] - self.voltage[first], self.rows["contrast_V"][[first, last]].max()
            if (np.diff(self.current[first : last + 1]) < 0).any():
                unexplained[first:last] = self.crossed(first, last) > 1 and width > RESOLUTION * tooth
            else:
                unexplained[first:last] = width > SUDDEN * tooth
        return unexplained
