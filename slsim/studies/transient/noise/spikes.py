"""Tells the spikes among the swings of a noisy signal, and gives the statistics of the intervals between them.

A swing is a rise or a fall from one turning point to the next, as in rainflow counting, and a spike is a rise and a
fall. Plain noise has swings of every size, whereas spikes have a size of their own. So a signal spikes if a threshold
parts its large swings from the rest with hardly any near it. It also does if its swings keep a beat: a resonance that
noise excites dies down now and then, and an oscillation never does.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import Vector
from slsim.studies.transient.noise.series import Estimate, widened

SWING = np.dtype([(name, float) for name in ("time", "blur", "end", "least")])
"""When a swing is halfway, and how far the spacing of the readings may put that off; the value at which it ends; and
the size below which swings were passed over at that time."""

NEAR = 1.25
"""A swing is near a threshold if the larger is below NEAR × the smaller. The thresholds tried are its powers."""

CLEAR = 0.1
"""A threshold is clear if (swings near it)/(swings above it) ≤ CLEAR. Gaussian noise has 0.25 or more."""

APART = 4.0
"""The largest swings also stand apart if the gap below them exceeds APART × their own spread."""

FEWEST_SPIKES, FEWEST_WITHOUT_FRONTS = 5, 40
"""A few swings of a smooth noise can leave a gap by chance. So unless fronts travel, or the swings are nearly equal,
it takes many more."""

ON_THE_BEAT, MAYBE_ON_THE_BEAT = 0.98, 0.9
"""A signal oscillates if its `beat_share` exceeds ON_THE_BEAT. That of Gaussian noise is about 0.8 at most, since its
swings are too small to be kept for the rest of the time. From MAYBE_ON_THE_BEAT to ON_THE_BEAT, slsim cannot tell."""

MOST_CYCLES = 32
"""A period has at most MOST_CYCLES unequal cycles."""

PATTERN_GAIN, PATTERN_CHANCE = 4.0, 1e-4
"""A pattern of unequal cycles must divide the intervals' variance by PATTERN_GAIN or more, and the probability that
chance explains as much must not exceed PATTERN_CHANCE."""

EXACT = 1e-3
"""A pattern that leaves less than EXACT × the variance is believed even if what is left drifts."""

STEP_ERROR = 3e-4
"""The error of the time steps can make a cycle longer or shorter by STEP_ERROR × its length."""

JACKKNIFE_BLOCKS = 20
"""Errors come from leaving out each of JACKKNIFE_BLOCKS runs of intervals, which allows for correlated neighbours."""


class Spikes(NamedTuple):
    """The number of spikes, the mean interval, and its standard deviation over its mean."""

    number: int
    interval: Estimate
    variation: Estimate


def turning_points(values: Vector, least: float) -> NDArray[np.intp]:
    """Give the places of the alternate peaks and troughs that differ by more than `least`.

    The last is only the extreme so far, since the signal has not yet turned back from it.
    """
    rises = np.diff(values) > 0
    places = [0, *(np.flatnonzero(rises[1:] != rises[:-1]) + 1).tolist(), values.size - 1]
    turns, direction = [], 0
    low = high = float(values[0])
    lowest = highest = 0
    for place, value in zip(places, values[places].tolist(), strict=True):
        if value > high:
            high, highest = value, place
        elif value < low:
            low, lowest = value, place
        if direction <= 0 and value > low + least:
            turns.append(lowest)
            direction, high, highest = 1, value, place
        elif direction >= 0 and value < high - least:
            turns.append(highest)
            direction, low, lowest = -1, value, place
    return np.array([*turns, highest if direction > 0 else lowest])


def swings_between(times: Vector, values: Vector, turns: NDArray[np.intp], least: float) -> NDArray[np.void]:
    """Describe the swing from each turning point to the next. Parabolas give its ends, and a cubic its time."""
    padded = np.pad(values, 1, mode="edge")
    bends, slopes = np.diff(padded, 2), (padded[turns + 2] - padded[turns]) / 2
    is_peak = np.abs(slopes) < np.abs(bends[turns]) / 2
    ends = values[turns] - np.divide(slopes**2, 2 * bends[turns], out=np.zeros(turns.size), where=is_peak)
    levels = (ends[1:] + ends[:-1]) / 2
    after = _first_passages(values, turns, levels)
    early, late, step = bends[after - 1], bends[after], values[after] - values[after - 1]
    step[step == 0] = math.inf
    share = straight = np.clip((levels - values[after - 1]) / step, 0, 1)
    for _ in range(4):
        share = np.clip(straight + share * (1 - share) * ((2 - share) * early + (1 + share) * late) / (6 * step), 0, 1)
    roughness = np.abs([early, late, bends[turns[:-1]], bends[turns[1:]]]).max(axis=0)
    swings, spacings = np.empty(levels.size, SWING), times[after] - times[after - 1]
    swings["time"] = times[after - 1] + share * spacings
    swings["blur"] = 0.6 * spacings * np.minimum(roughness / np.abs(step), 1) ** 2  # a jump may be anywhere in its step
    swings["end"], swings["least"] = ends[1:], least
    return swings


def _first_passages(values: Vector, turns: NDArray[np.intp], levels: Vector) -> NDArray[np.intp]:
    """Give, for each swing, the first place at which it has reached its level."""
    lengths, signs = np.diff(turns), np.sign(np.diff(values[turns]))
    beyond = np.repeat(signs, lengths) * (values[turns[0] + 1 : turns[-1] + 1] - np.repeat(levels, lengths)) >= 0
    places = np.union1d(turns[0] + 1 + np.flatnonzero(beyond), turns[1:])
    return places[np.searchsorted(places, turns[:-1], side="right")]


def clear_threshold(extremes: Vector, least: float, clear: float = CLEAR, enough: int = FEWEST_SPIKES) -> float | None:
    """Give the threshold below the largest swings that stand apart from the rest, or None if there is none.

    `extremes` has all swings above `least`. The smallest spike must be half their mean or more, since a smooth noise
    has hardly any very small swings either.
    """
    sizes, fewest = _rainflow(extremes), 2 * FEWEST_SPIKES - 1
    if sizes.size < fewest or not 0 < least < sizes[0]:
        return None
    thresholds = NEAR ** np.arange(math.floor(math.log(sizes[0], NEAR)) + 1, math.log(least, NEAR), -1)
    counts = np.searchsorted(-sizes, -thresholds)
    thresholds, counts, near = thresholds[1:-1], counts[1:-1], counts[2:] - counts[:-2]
    is_large = np.cumsum(sizes)[counts - 1] <= 2 * sizes[counts - 1] * counts
    if (is_clear := (counts >= 2 * enough - 1) & (near <= clear * counts) & is_large).any():
        first = is_clear.argmax()
        return float(thresholds[first + near[first : first + 3].argmin()])
    # A long period has swings of many sizes, but its largest is always the same. The two at the ends may be cut short.
    lowest, below = sizes[fewest - 1 :], np.maximum(np.pad(sizes, (0, 3))[fewest + 2 :], least)
    is_apart = lowest - below > APART * (sizes[0] - lowest)
    return float((lowest + below)[is_apart][0] / 2) if is_apart.any() else None


def _rainflow(extremes: Vector) -> Vector:
    """Give the sizes of the swings, the largest first. A small one within a large one does not cut that in two."""
    sizes: list[float] = []
    kept: list[float] = []
    for value in extremes[turning_points(extremes, 0.0)].tolist() if extremes.size else ():
        kept.append(value)
        while len(kept) > 3:
            if (inner := abs(kept[-2] - kept[-3])) > min(abs(value - kept[-2]), abs(kept[-3] - kept[-4])):
                break
            sizes += inner, inner
            del kept[-3:-1]
    return np.sort([*sizes, *np.abs(np.diff(kept))])[::-1]


def beat_share(times: Vector) -> float:
    """Give the share of the time that cycles near the median length take, from the times of successive swings."""
    lengths = np.diff(times[::2])
    if lengths.size < FEWEST_WITHOUT_FRONTS:
        return 0.0
    return float(lengths[np.abs(np.log(lengths / np.median(lengths))) < math.log(NEAR)].sum() / lengths.sum())


def beat_since(swings: NDArray[np.void], since: float) -> float:
    """Give the `beat_share` of the swings after a time that are large enough to have been kept throughout."""
    late = swings[swings["time"] >= since]
    return beat_share(late["time"][turning_points(late["end"], late["least"].max())]) if late.size > 1 else 0.0


def find_spikes(swings: NDArray[np.void], since: float, fronts_travel: bool) -> Spikes | None:
    """Give the spikes after a time, or None if the signal does not spike."""
    first, ends = int(np.searchsorted(swings["time"], since)), swings["end"]
    least, enough = swings["least"][first:].max(initial=0.0), FEWEST_SPIKES if fronts_travel else FEWEST_WITHOUT_FRONTS
    threshold = clear_threshold(ends[max(first - 1, 0) :], least, enough=enough)
    if not threshold and beat_since(swings, since) > ON_THE_BEAT:
        threshold = least  # in an oscillation, every swing that was kept is part of a spike
    if not threshold:
        return None
    # Of the small swings that make up a large one, the one that passes its middle gives the time.
    turns = turning_points(ends, threshold)
    large = swings[_first_passages(ends, turns, (ends[turns[1:]] + ends[turns[:-1]]) / 2)]
    number, timed = int((large["time"] >= since).sum() + 1) // 2, large[:-1]  # the last one may not be complete
    if number < FEWEST_SPIKES:
        return None
    trains = [train[train["time"] >= since] for train in (timed[::2], timed[1::2])]
    cycles = max(_cycles_in_period(np.diff(train["time"]), train["blur"].mean()) for train in trains)
    choices = [np.diff(train["time"][offset::cycles]) for train in trains for offset in range(cycles)]
    intervals = min((each for each in choices if each.size > 2), key=lambda each: each.var(ddof=1))
    return Spikes(round(number / cycles), *interval_figures(intervals))


def _cycles_in_period(intervals: Vector, blur: float) -> int:
    """Give the length of a pattern that the intervals repeat throughout, as after a doubling of the period."""
    best, unexplained = 1, intervals.var(ddof=1)
    resolved = max(blur, STEP_ERROR * intervals.mean()) ** 2
    for cycles in range(2, min(intervals.size // 4, MOST_CYCLES) + 1):
        periods = intervals[: intervals.size - intervals.size % cycles].reshape(-1, cycles)
        places = np.arange(intervals.size) % cycles  # with the last, unfinished period, which may hold an outlier
        pattern = np.bincount(places, intervals) / np.bincount(places)
        left = np.square(intervals - pattern[places]).sum() / (intervals.size - cycles)
        if unexplained < PATTERN_GAIN * left or unexplained - left < resolved:
            continue
        from scipy.special import fdtrc  # slow to import, and few runs come here

        ratio = len(periods) * (unexplained - left) / max(left, resolved * EXACT)
        is_chance = fdtrc(cycles - 1, periods.size - cycles, ratio) > PATTERN_CHANCE
        if not is_chance and (left < EXACT * unexplained or not _drifts(periods)):
            best, unexplained = cycles, left
    return best


def _drifts(periods: Vector) -> bool:
    """Tell whether rows differ more the further apart they are. On a torus, a pattern that nearly repeats does so."""
    lags = max(len(periods) // 8, 1), len(periods) // 2
    close, far = (np.mean((periods[lag:] - periods[:-lag]) ** 2) for lag in lags)
    return bool(far > 1.8 * close)


def interval_figures(intervals: Vector) -> tuple[Estimate, Estimate]:
    """Give the mean and the coefficient of variation."""
    variation, error = _jackknife(lambda x: x.std(ddof=1) / x.mean(), intervals)
    # Few intervals often lack the rare long ones, and then seem surer than those of a Gamma distribution are.
    least_error = variation * math.sqrt((1 + variation**2) / (2 * intervals.size))
    return widened(*_jackknife(np.mean, intervals)), widened(variation, max(error, least_error))


def _jackknife(statistic: Callable[[Vector], float], values: Vector) -> Estimate:
    blocks = np.array_split(np.arange(values.size), min(JACKKNIFE_BLOCKS, values.size))
    without = [statistic(np.delete(values, block)) for block in blocks]
    freedom = len(blocks) - 1
    student = 1 / (1 - 1.2 / freedom)  # with it, two errors span 95 % of Student's distribution
    return Estimate(float(statistic(values)), float(np.std(without)) * math.sqrt(freedom) * student)
