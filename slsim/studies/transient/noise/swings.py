"""Follows the rises and falls of the field profile's first moment through a run of any length.

The moment tells where the high field is, so it swings once to and fro for each front or dipole that crosses the
lattice. Unlike the current, it has no white noise, and no spikelet for each well on the way. Its readings are taken
in blocks, and only a few numbers for each swing are kept.
"""

import math

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import Vector
from slsim.solvers.snapshot import Snapshot
from slsim.studies.device.driven_device import Frames
from slsim.studies.motion.fronts import WEAKEST, find_fronts, wave_kind
from slsim.studies.transient.noise.spikes import (
    MAYBE_ON_THE_BEAT,
    SWING,
    beat_share,
    clear_threshold,
    swings_between,
    turning_points,
)

BLOCK = 2**15
"""Readings are gathered in blocks of BLOCK before they are turned into swings."""

SMALLEST = 1 / 6
"""A swing is kept if it spans at least SMALLEST × the moment's range in the later half of the run so far."""

ROUNDING = 1e-12
"""A change by less than ROUNDING × the moment is no motion."""

MOST_OF_NOISE = 128
"""Of a block whose swings are plainly those of noise, only about the MOST_OF_NOISE largest are kept."""

PLAINLY_NOISE = 0.2
"""Swings are plainly those of noise if, wherever a threshold for spikes is put, the swings near the threshold number
more than PLAINLY_NOISE × the swings above it."""

JUDGED_CYCLES = 9
"""The kind of wave is judged in the last JUDGED_CYCLES cycles of each block."""

ABOVE_NOISE = 4.0
"""A front counts only if its charge is at least ABOVE_NOISE × √n, where √n is the shot noise of a well's n
electrons."""

WAVES = "none", "monopole", "dipole"

# A reading is its number and the moment, then the positions of the accumulation fronts and of the depletion fronts.
NUMBER, MOMENT, FRONTS = range(3)

# A cycle is the time of its end, its smaller swing, and the number of its kind in WAVES.
END = 0


class SwingProbe:
    """Reads the fields at the multiples `first` to `last` of `spacing`. `sign` is that of the bias.

    `electrons` is their number in a well, and infinite without shot noise.
    """

    def __init__(self, first: int, last: int, spacing: float, sign: int = 1, electrons: float = math.inf) -> None:
        self._weakest_front = max(WEAKEST, ABOVE_NOISE / math.sqrt(electrons))
        self.begins, self._spacing, self._sign = first * spacing, spacing, sign
        self._next, self._last = first, last
        self._readings: list[Vector] = []
        self.swings, self._cycles = np.empty(0, SWING), np.empty((0, 3))
        self._last_turn = -1.0  # the number of the reading at which the last kept swing ends

    def next_times(self, most: int) -> Vector:
        """Give the next times. They stop at the end of a block, so that no pause of the run moves that end."""
        stop = min(self._next + most, (self._next // BLOCK + 1) * BLOCK, self._last + 1)
        return np.arange(self._next, stop, dtype=np.float64) * self._spacing

    def take(self, frames: Frames) -> None:
        fields = self._sign * frames.model.fields(frames.states)[:, :: self._sign]
        weights = np.linspace(-0.9, 1.1, fields.shape[1])  # not quite balanced, so that a uniform change shows too
        fronts = find_fronts(frames.model, frames.states, self._weakest_front).values()
        self.add(np.column_stack([self._next + np.arange(len(fields)), (fields * weights).sum(axis=1), *fronts]))

    def add(self, readings: Vector) -> None:
        """Take the readings at the first of `next_times`."""
        self._readings.append(readings)
        self._next += len(readings)
        if self._next % BLOCK == 0 or self._next > self._last:
            self._readings = [self._digest(np.concatenate(self._readings))]

    def wave(self, since: float) -> str:
        """Give the kind of wave that most of the large cycles have. Each cycle was judged alone."""
        _, sizes, kinds = self._cycles[self._cycles[:, END] >= since].T
        if sizes.size:
            return WAVES[np.bincount(kinds[sizes >= sizes.max() / 2].astype(int)).argmax()]
        latest = [rows[rows[:, NUMBER] * self._spacing >= since, MOMENT] for rows in self._readings]
        is_frozen = latest and latest[-1].size > 1 and np.allclose(latest[-1], latest[-1][0], rtol=ROUNDING, atol=0)
        return "none" if is_frozen else "unknown"

    def snapshot(self) -> Snapshot:
        return {
            "swings.next": np.array(self._next),
            "swings.last_turn": np.array(self._last_turn),
            "swings.readings": np.concatenate(self._readings) if self._readings else np.empty(0),
            "swings.kept": self.swings.view(float),
            "swings.cycles": self._cycles,
        }

    def restore(self, saved: Snapshot) -> None:
        self._next, self._last_turn = int(saved["swings.next"]), float(saved["swings.last_turn"])
        self._readings = [saved["swings.readings"]] if len(saved["swings.readings"]) else []
        self.swings, self._cycles = saved["swings.kept"].view(SWING), saved["swings.cycles"]

    def _digest(self, readings: Vector) -> Vector:
        """Keep the swings and the cycles that are complete. Returns the readings that later ones still need."""
        numbers, moments = readings[:, NUMBER], readings[:, MOMENT]
        times = self._spacing * numbers
        halfway = (self.begins + times[-1]) / 2
        earlier = self.swings["end"][np.searchsorted(self.swings["time"], halfway) :]
        reach = float(np.ptp(np.concatenate([earlier, moments[times >= halfway]])))

        start = int(np.searchsorted(numbers, self._last_turn))
        turns, least = _kept_turns(moments[start:], max(SMALLEST * reach, ROUNDING * abs(moments[-1])))
        turns = np.union1d(0, turns if self._next > self._last else turns[:-1]) + start  # the last may still move
        self.swings = np.concatenate([self.swings, swings_between(times, moments, turns, least)])
        self._last_turn = numbers[turns[-1]]

        wide = turning_points(moments, reach / 2)
        self._judge_cycles(times, readings, wide)
        needed = np.append(wide[-4:], turns[-1])
        return _thinned(readings, needed)

    def _judge_cycles(self, times: Vector, readings: Vector, turns: NDArray[np.intp]) -> None:
        judged_until = self._cycles[-1, END] if len(self._cycles) else -math.inf
        for index in range(max(turns.size - 1 - JUDGED_CYCLES, 2), turns.size - 1):
            first, _, last = corners = turns[index - 2 : index + 1]
            if times[last] > judged_until:
                kind = wave_kind(*np.hsplit(readings[first : last + 1, FRONTS:], 2))
                size = np.abs(np.diff(readings[corners, MOMENT])).min()
                self._cycles = np.vstack([self._cycles, [times[last], size, WAVES.index(kind)]])


def _kept_turns(moments: Vector, least: float) -> tuple[NDArray[np.intp], float]:
    """Give the turning points that are worth keeping, and the size from which all swings lie between them."""
    turns = turning_points(moments, least)
    later = turns[turns > moments.size // 2]  # the earlier half may still belong to the start
    is_crowded = least and later.size > 2 * MOST_OF_NOISE and beat_share(later.astype(float)) < MAYBE_ON_THE_BEAT
    if is_crowded and not clear_threshold(moments[later], least, PLAINLY_NOISE):
        while turns.size > MOST_OF_NOISE:
            least *= 1.1
            turns = turns[turning_points(moments[turns], least)]
    return turns, least


def _thinned(readings: Vector, needed: NDArray[np.intp]) -> Vector:
    """Give the readings from just before the first needed one. Those of a very slow cycle are thinned out evenly."""
    first = max(int(needed.min()) - 2, 0)
    numbers = readings[:, NUMBER]
    stride = 1 << (int(numbers[-1] - numbers[first]) // BLOCK).bit_length()
    kept = np.union1d(first + np.flatnonzero(numbers[first:] % stride == 0), needed)
    return readings[kept]
