"""Finds the spikes of a noisy signal, and gives the statistics of the intervals between them.

A spike is a passage from the lower part of the signal's range to the upper part (a Schmitt trigger). Plain noise makes
such passages too, but ever fewer as the two thresholds move apart, whereas spikes have a size of their own. So a signal
spikes if nearly as many passages cross a wide pair of thresholds as a narrow one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slsim.native.formula import Vector
from slsim.studies.noise.series import Estimate

TAILS = 0.0, 0.02
"""The range leaves out this share of the values at each end: none for rare spikes, some for spikes of uneven height."""

NARROW, WIDE = 0.3, 0.15
"""The thresholds lie these shares of the range inside its ends."""

CLEAR = 0.8
"""At least this share of the passages must cross the wide thresholds too. Of Gaussian noise's, at most half do."""

FEWEST_SPIKES = 5

FEWEST_AVERAGES = 256
"""The signal is smoothed over at most one in so many of its values. Fewer Gaussian numbers could pass for spikes."""

JACKKNIFE_BLOCKS = 20
"""Errors come from leaving out each of so many runs of intervals, which allows for correlations between neighbours."""


class Spikes(NamedTuple):
    """The number of spikes, the mean interval, and its standard deviation over its mean."""

    number: int
    interval: Estimate
    variation: Estimate


def find_spikes(series: Vector, interval: float) -> Spikes | None:
    """Give the spikes at the smoothing that shows them most clearly, or None if the signal does not spike."""
    clearest, times = CLEAR, None
    sums = np.concatenate([[0.0], np.cumsum(series - series.mean())])
    for doublings in range((series.size // FEWEST_AVERAGES).bit_length()):
        width = 1 << doublings
        stride = max(1, width // 4)
        smooth = (sums[width:] - sums[:-width])[::stride]
        for ends in np.quantile(smooth, [[tail, 1 - tail] for tail in TAILS]):
            passages, wide = _passages(smooth, ends, NARROW), _passages(smooth, ends, WIDE).size
            if wide >= FEWEST_SPIKES and wide / passages.size > clearest:
                clearest, times = wide / passages.size, passages * stride * interval
    if times is None:
        return None
    intervals = np.diff(times)
    return Spikes(times.size, _jackknife(np.mean, intervals), _jackknife(lambda x: x.std(ddof=1) / x.mean(), intervals))


def _passages(series: Vector, ends: Vector, margin: float) -> Vector:
    """Give the places at which the signal reaches the upper threshold after it has been below the lower one."""
    low, high = ends + margin * np.ptp(ends) * np.array([1, -1])
    beyond = np.flatnonzero((series < low) | (series > high))
    is_high = series[beyond] > high
    after = beyond[1:][is_high[1:] & ~is_high[:-1]]
    return np.asarray(after - (series[after] - high) / (series[after] - series[after - 1]))


def _jackknife(statistic: Callable[[Vector], float], values: Vector) -> Estimate:
    blocks = np.array_split(np.arange(values.size), min(JACKKNIFE_BLOCKS, values.size))
    without = [statistic(np.delete(values, block)) for block in blocks]
    return Estimate(float(statistic(values)), float(np.std(without) * np.sqrt(len(blocks) - 1)))
