"""The mean and the spectrum of an evenly sampled random signal, each with its standard error.

All come from one tapered periodogram. The error of a mean is given by the spectral density at zero frequency, so it
allows for correlations of any length that the record resolves.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slsim.native.formula import Vector

BLOCKS = 64
"""A record is cut into so many blocks to find where its start has died out."""

OUTLIER = 6.0
"""A block belongs to the start if its mean or its spread lies so many standard deviations from the later blocks'."""

TAPERED_SHARE = 0.125
"""The usual taper rounds off this share of the record at each end, and costs little precision."""

LINE, STRONG_LINE = 100.0, 1e4
"""A peak so many times the density at zero frequency is a line, or a strong one. If it is strong or is seen to leak to
zero frequency, the taper is sin⁴, which leaks far less."""

LEAKING = 30.0
"""Two densities near zero frequency that differ by this factor show a leaking line or a drift, and not chance."""

SIGNIFICANT = 3.6
"""The spectrum is flat as far as its mean stays within so many errors of all means that reach half as far or less."""

SAFE_SHARE = 1 / 5
"""Only this share of the flat part is averaged, so that a curvature that went unnoticed stays well within the error."""

MOST_LINES_POWER = 2 / 3
"""Of n frequencies, at most n^(2/3) are averaged, so that a longer record also reveals weaker slow fluctuations."""

FEWEST_BEFORE_FALL, FEWEST_BEFORE_RISE = 32, 8
"""A spectrum that falls, or rises towards a line, within so many frequencies has a motion too slow for the record."""

FEWEST_LINES = 4
"""A band of the spectrum has at least so many of the periodogram's frequencies."""

BAND_WIDTH = 0.02
"""Beyond the narrowest bands, each is this share of its frequency wide."""


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: float
    error: float


def _outliers(series: Vector, blocks: int) -> Vector:
    """Give the numbers of the blocks in the first half that are unlike those of the second half."""
    cut = series[series.size % blocks :].reshape(blocks, -1)
    early, late = np.split(np.column_stack([cut.mean(axis=1), cut.std(axis=1)]), 2)
    rounding = 1e-9 * np.abs(late[:, 0]).max()
    return np.flatnonzero((np.abs(early - late.mean(axis=0)) > OUTLIER * late.std(axis=0) + rounding).any(axis=1))  # type: ignore[return-value]


def start_length(series: Vector) -> int:
    """Give the number of values to leave out: twice as many as visibly belong to the start, from 1/8 to 1/2."""
    last = int(max(_outliers(series, BLOCKS), default=0))
    return series.size * min(max(2 * (last + 1), BLOCKS // 8), BLOCKS // 2) // BLOCKS


def has_settled(series: Vector) -> bool:
    """Tell whether the third quarter of a record is like the fourth."""
    return _outliers(series[series.size // 2 :], BLOCKS // 2).size == 0


@dataclass(frozen=True)
class Periodogram:
    """The one-sided spectral density of a signal, at the multiples of one over its duration."""

    mean: Estimate
    at_zero: Estimate
    """The spectral density at zero frequency."""
    is_resolved: bool
    """Whether the spectrum is flat at its lowest frequencies. If not, the record is too short for its motion."""
    flat: float
    """The number of those frequencies. It is infinite for white noise."""
    frequencies: Vector
    densities: Vector
    redundancy: float
    """The taper makes so many neighbouring densities count as one independent one."""

    def bands(self) -> tuple[Vector, Vector, Vector]:
        """Give the frequencies, the mean densities and their errors, in bands that widen with the frequency."""
        starts, last = [0], self.densities.size - FEWEST_LINES
        while (start := starts[-1] + max(FEWEST_LINES, int(BAND_WIDTH * starts[-1]))) <= last:
            starts.append(start)
        counts = np.diff([*starts, self.densities.size])
        frequencies, densities, squares = (
            np.add.reduceat(values, starts) / counts for values in (self.frequencies, self.densities, self.densities**2)
        )
        # Each density is exponentially distributed, so its variance is half its mean square, also on a narrow peak.
        return frequencies, densities, np.sqrt(np.maximum(squares / 2, densities**2) * self.redundancy / counts)


def slowest_of(signals: Vector) -> Periodogram:
    """Analyse that column of [time, signal] which has the most variance at low frequencies."""
    means = signals[len(signals) % BLOCKS :].reshape(BLOCKS, -1, signals.shape[1]).mean(axis=1)
    return periodogram(signals[:, means.var(axis=0).argmax()], 1.0)


def periodogram(series: Vector, interval: float, most_flat: float = math.inf) -> Periodogram:
    """Analyse a stationary signal whose values lie `interval` apart.

    If a slow mode is known, which white noise may hide in this signal, `most_flat` frequencies lie below its rate.
    """
    position = (np.arange(series.size) + 0.5) / series.size
    edge = np.minimum(np.minimum(position, 1 - position) / TAPERED_SHARE, 1.0)
    usual = _tapered(series, interval, np.sin(np.pi / 2 * edge) ** 2, 1, most_flat)
    strong = _tapered(series, interval, np.sin(np.pi * position) ** 4, 3, most_flat)
    height = LINE if usual.at_zero.value > LEAKING * strong.at_zero.value else STRONG_LINE
    has_line = usual.densities.max() > height * usual.at_zero.value
    return strong if has_line and usual.densities.argmax() >= FEWEST_LINES else usual  # a drift is no line


def _tapered(series: Vector, interval: float, taper: Vector, first: int, most_flat: float) -> Periodogram:
    """The frequencies below number `first` are left out, since taking off the mean has weakened them."""
    mean, power = float(np.average(series, weights=taper)), float(np.sum(taper**2))
    lowest_of_all, densities = np.split(
        2 * interval / power * np.abs(np.fft.rfft(taper * (series - mean))) ** 2, [first]
    )
    redundancy = series.size * float(np.sum(taper**4)) / power**2
    own_flat = _flat_count(densities, redundancy)
    flat = int(min(own_flat, most_flat))
    safe = max(SAFE_SHARE * flat, min(flat / 2, 2 * FEWEST_LINES), FEWEST_LINES)
    count = int(min(safe, densities.size**MOST_LINES_POWER))
    falls = densities[own_flat : 2 * own_flat].sum() < densities[:own_flat].sum()
    lowest, independent = float(densities[:count].mean()), count / redundancy
    # The errors scale with the true density. A mean of few squares is often too low, and would make them too small.
    level = max(lowest * (1 + 1 / independent), float(densities[: max(count, flat // 2)].mean()))
    drifts = lowest_of_all[1:].sum() > LEAKING * level
    return Periodogram(
        mean=Estimate(mean, math.sqrt(level * power / (2 * interval)) / float(taper.sum())),
        at_zero=Estimate(lowest, level / math.sqrt(independent)),
        is_resolved=own_flat >= (FEWEST_BEFORE_FALL if falls else FEWEST_BEFORE_RISE) and not drifts,
        flat=flat if flat < densities.size else math.inf,
        frequencies=(first + np.arange(densities.size)) / (series.size * interval),
        densities=densities,
        redundancy=redundancy,
    )


def _flat_count(densities: Vector, redundancy: float) -> int:
    """Give the number of the lowest frequencies over which the spectrum is flat, by Lepski's method.

    The cube root of a mean of m densities is nearly Gaussian, with the relative deviation 1/(3√m).
    """
    counts = np.unique(np.geomspace(FEWEST_LINES, densities.size, 4 * densities.size.bit_length()).astype(int))
    roots = np.cbrt(np.cumsum(densities)[counts - 1] / counts)
    for index in range(1, counts.size):
        shorter = 2 * counts <= counts[index]
        deviations = np.sqrt(redundancy * (1 / counts[shorter] - 1 / counts[index])) / 3
        if (np.abs(roots[shorter] - roots[index]) > SIGNIFICANT * deviations * roots[index]).any():
            return int(counts[index - 1])
    return densities.size
