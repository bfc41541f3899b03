"""Wiener processes W(t) that are functions of a seed and the time alone.

W at the middle of an interval is the mean of its two ends plus a Gaussian number (Lévy's construction, or the Brownian
bridge). The Gaussian comes from the counter-based generator Philox4x32-10, with the interval as the counter: Salmon,
Moraes, Dror and Shaw, Parallel random numbers: as easy as 1, 2, 3 (SC 2011). So no generator has a state, and neither
the steps nor the samples nor an interruption changes the noise.
"""

from math import pi

import numpy as np

from slsim.native.formula import LANES, Vector, cos, formula, load, log, routine, sqrt, store
from slsim.native.struct import Struct
from slsim.solvers.circuit.vectors import row

LEVELS = 128
"""The whole span of time is halved at most LEVELS times, which reaches far below any step."""

_WORD = 2**32 - 1
_MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
_KEY_STEPS = 0x9E3779B9, 0xBB67AE85
_ROUNDS = 10
_BATCH = 2 * LANES


class BrownianPath(Struct):
    """Independent processes on the times from 0 to `span`, and the last value found at each level of halving."""

    seed: int
    stream: int  # paths with one seed and different streams are independent
    span: float  # a power of two
    length: int  # the number of processes
    times: Vector
    values: Vector


def new_path(seed: int, stream: int, span: float, count: int) -> BrownianPath:
    length = -(-count // _BATCH) * _BATCH
    times, values = np.full(LEVELS + 1, -1.0), np.zeros((LEVELS + 2) * length)  # the last row is W(0)
    return BrownianPath(seed=seed, stream=stream, span=span, length=length, times=times, values=values)


@formula
def _product(multiplier: int, word: int) -> tuple[int, int]:
    """Give the high and the low word of a product. Taking 2³² off the multiplier keeps it within a signed integer."""
    reduced = word * (multiplier - _WORD - 1)
    return (reduced >> 32) + word, reduced & _WORD


@formula
def philox(counter: tuple[int, int, int, int], seed: int) -> tuple[int, int, int, int]:
    """Turn a counter of four 32-bit words into four random ones."""
    first, second, third, fourth = counter
    low_key, high_key = seed & _WORD, (seed >> 32) & _WORD
    for _ in range(_ROUNDS):
        high, low = _product(_MULTIPLIERS[0], first)
        other_high, other_low = _product(_MULTIPLIERS[1], third)
        first, second, third, fourth = other_high ^ second ^ low_key, other_low, high ^ fourth ^ high_key, low
        low_key, high_key = (low_key + _KEY_STEPS[0]) & _WORD, (high_key + _KEY_STEPS[1]) & _WORD
    return first, second, third, fourth


@routine
def _draw(path: BrownianPath, level: int, index: int, out: Vector) -> None:
    """Fill `out` with the standard Gaussian numbers of one interval, by the method of Box and Muller."""
    for batch in range(0, path.length, _BATCH):
        for place in range(batch, batch + LANES, 2):
            words = philox((place, 256 * path.stream + level, index & _WORD, index >> 32), path.seed)
            out[place], out[place + 1] = words[0], words[1]
            out[place + LANES], out[place + LANES + 1] = words[2], words[3]
        radius = sqrt(-2.0 * log((load(out, batch) + 0.5) * (1 / (_WORD + 1))))
        angle = load(out, batch + LANES) * (2 * pi / (_WORD + 1))
        store(out, batch, radius * cos(angle))
        store(out, batch + LANES, radius * cos(angle - pi / 2))


@routine
def wiener(path: BrownianPath, time: float) -> Vector:
    """Give W(time), which is valid until the next call. It is cheapest at multiples of a large power of two."""
    length, start, width = path.length, 0.0, path.span
    before = after = found = row(path.values, LEVELS + 1, length)
    for level in range(LEVELS + 1):
        if time == start:
            return before
        middle, found = start + width, row(path.values, level, length)
        if path.times[level] != middle:
            path.times[level] = middle
            _draw(path, level, int(middle / width), found)
            spread = sqrt(width / 2 if level else width)  # level 0 is the end of the span, which has no bridge
            for block in range(0, length, LANES):
                store(found, block, 0.5 * (load(before, block) + load(after, block)) + spread * load(found, block))
        if time < middle:
            after = found
        else:
            before, start = found, middle
        width /= 2
    return found
