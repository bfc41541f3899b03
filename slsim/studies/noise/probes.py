"""What a noisy run keeps for its summary: readings at times of their own, which do not depend on the stored samples."""

import math
from collections.abc import Callable

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.stochastic import power_of_two
from slsim.studies.driven_device import Frames
from slsim.studies.fronts import find_fronts

FEWEST_INTERVALS, MOST_INTERVALS = 256, 2**17
"""A record of the current has between so many values. The most keeps the memory flat, however long the run."""

MOST_REFINEMENT = 16
"""A short run's record is finer than the resolution, by up to this factor."""

PROFILES, MOST_GROUPS = 4096, 64
"""At up to so many times, the fronts are kept, and the field summed over at most so many groups of barriers."""

SECTION_RETURNS = 256


class Probe:
    """Keeps `read(frames)`, which gives one row for each frame, at `count` evenly spaced times that end at `last`."""

    def __init__(self, last: float, spacing: float, count: int, read: Callable[[Frames], Vector]) -> None:
        self.spacing, self.times, self._read = spacing, last - spacing * np.arange(count)[::-1], read
        self._rows: list[Vector] = []
        self._taken = 0

    @property
    def values(self) -> Vector:
        return np.concatenate(self._rows) if self._rows else np.empty(0)

    @values.setter
    def values(self, values: Vector) -> None:
        self._rows, self._taken = [values] if len(values) else [], len(values)

    @property
    def means(self) -> Vector:
        """For a probe that reads an integral, the integrand's mean over each interval."""
        return np.diff(self.values) / self.spacing

    def next_times(self) -> Vector:
        return self.times[self._taken :]

    def take(self, frames: Frames) -> None:
        self._rows.append(self._read(frames))
        self._taken += len(frames.states)


def _integral(frames: Frames) -> Vector:
    return frames.integrals


def _fields(frames: Frames) -> Vector:
    return frames.model.fields(frames.states)


def _coarse_profile(frames: Frames) -> Vector:
    fields = _fields(frames)
    return np.add.reduceat(fields, np.arange(0, fields.shape[1], -(-fields.shape[1] // MOST_GROUPS)), axis=1)


def _fronts(frames: Frames) -> Vector:
    return np.stack([*find_fronts(frames.model, frames.states).values()], axis=1)


def _voltage(frames: Frames) -> Vector:
    return frames.voltages


def steady_since(drive: Drive) -> float:
    """Give the time from which the drive, apart from its sine, keeps its last value."""
    changing = [index for index, value in enumerate(drive.values) if value != drive.values[-1]]
    return drive.times[changing[-1] + 1] if changing else 0.0


def plan_probes(drive: Drive, duration: float, resolution: float) -> dict[str, Probe]:
    """Give the probes of a run, by name.

    "record" has the current's integral for as long as the drive is steady, and is missing if that is too short. If it
    must be coarser than the resolution, "detail" has its last part at the resolution.
    """
    closing, start = min(resolution, duration), steady_since(drive)
    probes = {"last_current": Probe(duration, closing, 2, _integral), "last_voltage": Probe(duration, 0.0, 1, _voltage)}
    finest = (duration - start) / (FEWEST_INTERVALS + 2)
    if finest < resolution / MOST_REFINEMENT:
        return probes
    spacing = min(resolution, power_of_two(finest))
    first, last = math.ceil(start / spacing), math.floor(duration / spacing)
    count, end = last - first, last * spacing
    merged = -(-count // MOST_INTERVALS)
    probes["record"] = Probe(end, merged * spacing, count // merged + 1, _integral)
    if merged > 1:
        probes["detail"] = Probe(end, spacing, MOST_INTERVALS + 1, _integral)
    stride = -(-count // PROFILES) | 1  # an odd one does not keep step with a sine
    probes["fronts"] = Probe(end, stride * spacing, count // stride, _fronts)
    probes["profiles"] = Probe(end, stride * spacing, count // stride, _coarse_profile)
    if drive.amplitude:
        probes |= _stroboscope(drive, (start + end) / 2, end, spacing)
    return probes


def _stroboscope(drive: Drive, start: float, end: float, width: float) -> dict[str, Probe]:
    """Give the probes for the fields after whole cycles of the sine, and for the mean current around those times."""
    period = math.tau / drive.angular_frequency
    last = math.floor((end - width) / period)
    count = min(last - math.ceil(start / period) + 1, SECTION_RETURNS)
    if count < 1:
        return {}
    return {
        "section_field": Probe(last * period, period, count, _fields),
        "section_before": Probe(last * period - width / 2, period, count, _integral),
        "section_after": Probe(last * period + width / 2, period, count, _integral),
    }
