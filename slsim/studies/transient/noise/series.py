"""The mean and the spectrum of an evenly sampled random signal, each with its standard error.

All come from one tapered periodogram. The error of a mean is given by the spectral density at zero frequency, so it
allows for correlations of any length that the record resolves.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from slsim.native.formula import Vector

BLOCKS = 64
"""A record is cut into BLOCKS blocks to find where its start has died out."""

OUTLIER = 6.0
"""A block belongs to the start if its mean or its spread lies more than OUTLIER standard deviations from that of the
later blocks."""

TAPERED_SHARE = 0.125
"""The usual taper rounds off TAPERED_SHARE × the record's length at each end, and costs little precision."""

LINE, STRONG_LINE = 100.0, 1e4
"""A peak above LINE × S(0), the density at zero frequency, is a line. A peak above STRONG_LINE × S(0) is a strong line.
If a line is strong or is seen to leak to zero frequency, the taper is sin⁴, which leaks far less."""

LEAKING = 30.0
"""Two densities near zero frequency whose ratio exceeds LEAKING show a leaking line or a drift, and not chance."""

SIGNIFICANT = 3.6
"""The spectrum is flat as far as its mean stays within SIGNIFICANT errors of all means that reach half as far or
less."""

MOST_LINES_POWER = 0.7
"""Of n frequencies, at most n^0.7 give S(0), so that a longer record also reveals weaker slow fluctuations."""

FEWEST_FITTED = 48
"""At least FEWEST_FITTED frequencies give S(0), unless a line comes first. Fewer could all be low by chance."""

LOG_RATIOS = np.arange(-40, 25) / 8
"""The logarithms of the ratios by which a step in their spectrum may fall or rise."""

LOWEST_CORNER = 1 / 6
"""The corner of a step in the spectrum lies above LOWEST_CORNER × the range of frequencies over which the slowest mode
seems flat."""

FEWEST_BEFORE_FALL, FEWEST_BEFORE_RISE = 32, 8
"""A motion is too slow for the record if its spectrum falls within the first FEWEST_BEFORE_FALL frequencies, or rises
towards a line within the first FEWEST_BEFORE_RISE."""

FEWEST_LINES = 4
"""A band of the spectrum has at least FEWEST_LINES of the periodogram's frequencies."""

BAND_WIDTH = 0.02
"""Beyond the narrowest bands, a band's width is BAND_WIDTH × its frequency."""

NEIGHBOURS = 3
"""The level for a band's error is the median over the band and NEIGHBOURS bands on each side."""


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
    """The number of neighbouring densities that count as one independent density, because the taper correlates them."""

    def bands(self) -> tuple[Vector, Vector, Vector]:
        """Give the frequencies, the mean densities and their errors, in bands that widen with the frequency."""
        starts, last = [0], self.densities.size - FEWEST_LINES
        while (start := starts[-1] + max(FEWEST_LINES, int(BAND_WIDTH * starts[-1]))) <= last:
            starts.append(start)
        counts = np.diff([*starts, self.densities.size])
        frequencies, densities, squares = (
            np.add.reduceat(values, starts) / counts for values in (self.frequencies, self.densities, self.densities**2)
        )
        # An error scales with the true density. The neighbours tell that better than a band that is low by chance.
        around = np.median(sliding_window_view(np.pad(densities, NEIGHBOURS, "reflect"), 2 * NEIGHBOURS + 1), axis=1)
        # Each density is exponentially distributed, so its variance is half its mean square, also on a narrow peak.
        levels = np.maximum(around, np.sqrt(squares / 2))
        return frequencies, densities, levels * np.sqrt(self.redundancy / counts)


def slowest_of(signals: Vector) -> Periodogram:
    """Analyse that column of [time, signal] which has the most variance at low frequencies."""
    means = signals[len(signals) % BLOCKS :].reshape(BLOCKS, -1, signals.shape[1]).mean(axis=1)
    return periodogram(signals[:, means.var(axis=0).argmax()], 1.0)


def variance_of(series: Vector, spectrum: Periodogram, slowest: float | None = None) -> Estimate:
    """Give the variance of a signal whose periodogram is known."""
    value, error = periodogram((series - spectrum.mean.value) ** 2, 1.0, slowest).mean
    return widened(value + spectrum.mean.error**2, error)  # taking off the estimated mean takes off its variance too


def widened(value: float, error: float) -> Estimate:
    """Allow for an error that scales with a positive estimate, and so is too small whenever that is too low."""
    return Estimate(value, error * (1 + error / value) if value > 0 else error)


def periodogram(series: Vector, interval: float, slowest: float | None = None) -> Periodogram:
    """Analyse a stationary signal whose values lie `interval` apart.

    White noise may hide a slow mode in it. If the slowest is known, its spectrum is flat over `slowest` frequencies.
    Otherwise one is allowed for that is flat over only √n of the n frequencies.
    """
    slowest = slowest or math.sqrt(series.size / 2)
    position = (np.arange(series.size) + 0.5) / series.size
    edge = np.minimum(np.minimum(position, 1 - position) / TAPERED_SHARE, 1.0)
    usual = _tapered(series, interval, np.sin(np.pi / 2 * edge) ** 2, 1, slowest)
    peak = usual.densities.argmax()
    if peak < FEWEST_LINES or usual.densities[peak] <= LINE * usual.at_zero.value:  # a drift is no line
        return usual
    strong = _tapered(series, interval, np.sin(np.pi * position) ** 4, 3, slowest)
    leaks = usual.at_zero.value > LEAKING * strong.at_zero.value
    return strong if leaks or usual.densities[peak] > STRONG_LINE * usual.at_zero.value else usual


def _tapered(series: Vector, interval: float, taper: Vector, first: int, slowest: float) -> Periodogram:
    """The frequencies below number `first` are left out, since taking off the mean has weakened them."""
    mean, power = float(np.average(series, weights=taper)), float(np.sum(taper**2))
    lowest_of_all, densities = np.split(
        2 * interval / power * np.abs(np.fft.rfft(taper * (series - mean))) ** 2, [first]
    )
    redundancy = series.size * float(np.sum(taper**4)) / power**2
    flat = _flat_count(densities, redundancy)
    falls = densities[flat : 2 * flat].sum() < densities[:flat].sum()
    at_zero = _at_zero(densities[: _fitted_count(densities, flat)], first, redundancy, min(slowest, flat))
    drifts = lowest_of_all[1:].sum() > LEAKING * sum(at_zero)
    return Periodogram(
        mean=Estimate(mean, math.sqrt(at_zero.value * power / (2 * interval)) / float(taper.sum())),
        at_zero=at_zero,
        is_resolved=flat >= (FEWEST_BEFORE_FALL if falls else FEWEST_BEFORE_RISE) and not drifts,
        flat=flat if flat < densities.size else math.inf,
        frequencies=(first + np.arange(densities.size)) / (series.size * interval),
        densities=densities,
        redundancy=redundancy,
    )


def _fitted_count(densities: Vector, flat: int) -> int:
    """Give the number of the lowest frequencies from which S(0) is found."""
    count = max(min(flat, int(densities.size**MOST_LINES_POWER)), FEWEST_FITTED)
    meets_line = (densities[flat:count] > LEAKING * densities[:flat].mean()).any()
    return flat if meets_line else count


def _at_zero(densities: Vector, first: int, redundancy: float, slowest: float) -> Estimate:
    """Give S(0) from the densities at the frequencies number `first` and up, by Bayes's rule.

    A mode that relaxes puts a step into the spectrum: S(f) = S(0) [r + (1 − r)/(1 + f²/c²)], with the corner c and the
    ratio r. Each step of a grid counts by its likelihood (Whittle's), so the error includes those that the record
    cannot rule out. For one step, ln S(0) has the variance 1/m, if there are m independent densities.
    """
    if not densities.any():
        return Estimate(0.0, 0.0)
    edges = np.unique(np.geomspace(1, densities.size + 1, 32).round().astype(int)) - 1
    counts, sums = np.diff(edges) / redundancy, np.add.reduceat(densities, edges[:-1]) / redundancy
    frequencies, independent = first + (edges[1:] + edges[:-1] - 1) / 2, counts.sum()
    corners = np.geomspace(LOWEST_CORNER * slowest, 2 * max(slowest, densities.size), 16)[:, None, None]
    ratios = np.exp(LOG_RATIOS)[:, None]
    shapes = ratios + (1 - ratios) / (1 + (frequencies / corners) ** 2)
    logs = np.log((sums / shapes).sum(axis=-1) / independent)
    likelihoods = -independent * logs - (np.log(shapes) * counts).sum(axis=-1)
    weights = np.exp(likelihoods - likelihoods.max())
    centre = np.average(logs, weights=weights)
    variance = np.average((logs - centre) ** 2, weights=weights) + 1 / independent
    value = math.exp(centre + variance / 2)
    # The interval is wider above the value than below it. Two errors reach its upper end.
    return Estimate(value, value * math.expm1(2 * math.sqrt(variance)) / 2)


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
