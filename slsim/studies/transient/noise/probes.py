"""What a noisy run keeps for its summary: readings at times of their own, which do not depend on the stored samples."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slsim.config.schema.run_tables import Transient
from slsim.native.formula import Vector
from slsim.solvers.attractors.section import EARLY
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stochastic.trajectory import power_of_two
from slsim.studies.device.driven_device import Frames
from slsim.studies.transient.noise.swings import SwingProbe

FEWEST_INTERVALS, MOST_INTERVALS = 256, 2**17
"""A record of the current has between FEWEST_INTERVALS and MOST_INTERVALS values. The upper limit keeps the memory
flat, however long the run."""

MOST_REFINEMENT = 16
"""A short run's record has intervals shorter than the resolution, down to resolution/MOST_REFINEMENT."""

PROFILES, MOST_GROUPS = 4096, 64
"""The field is kept at up to PROFILES times, summed over at most MOST_GROUPS groups of barriers."""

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

    @property
    def means(self) -> Vector:
        """For a probe that reads an integral, the integrand's mean over each interval."""
        return np.diff(self.values) / self.spacing

    def next_times(self, most: int) -> Vector:
        return self.times[self._taken : self._taken + most]

    def take(self, frames: Frames) -> None:
        self._rows.append(self._read(frames))
        self._taken += len(frames.states)

    def restore(self, values: Vector) -> None:
        self._rows, self._taken = [values] if len(values) else [], len(values)


class Probes(NamedTuple):
    """All probes of a run. There is none for the swings if the drive is not steady for long enough."""

    even: dict[str, Probe]
    swings: SwingProbe | None
    unread_until: float
    """The swings and the section are read only after this time, at which a run of release 0.2.0 was stopped."""

    def all(self) -> list[Probe | SwingProbe]:
        return [*self.even.values(), self.swings] if self.swings else [*self.even.values()]

    def snapshot(self) -> Snapshot:
        saved = {f"probe.{name}": probe.values for name, probe in self.even.items()}
        saved["probe.unread_until"] = np.array(self.unread_until)
        return saved | self.swings.snapshot() if self.swings else saved

    def restore(self, snapshot: Snapshot) -> None:
        for name, probe in self.even.items():
            probe.restore(snapshot[f"probe.{name}"])
        if self.swings and snapshot["time"] > self.unread_until:
            self.swings.restore(snapshot)


def _integral(frames: Frames) -> Vector:
    return frames.integrals


def _fields(frames: Frames) -> Vector:
    return frames.model.fields(frames.states)


def _coarse_profile(frames: Frames) -> Vector:
    fields = _fields(frames)
    return np.add.reduceat(fields, np.arange(0, fields.shape[1], -(-fields.shape[1] // MOST_GROUPS)), axis=1)


def _voltage(frames: Frames) -> Vector:
    return frames.voltages


def steady_since(drive: Drive) -> float:
    """Give the time from which the drive, apart from its sine, keeps its last value."""
    changing = [index for index, value in enumerate(drive.values) if value != drive.values[-1]]
    return drive.times[changing[-1] + 1] if changing else 0.0


def plan_probes(drive: Drive, table: Transient, resolution: float, electrons: float, unread_until: float) -> Probes:
    """Give the probes of a run.

    "record" has the current's integral for as long as the drive is steady, and is missing if that is too short. If it
    must be coarser than the resolution, "detail" has its last part at the resolution. A run that waits for its
    device to switch keeps no record.
    """
    duration = table.duration_ns
    closing, start = min(resolution, duration), steady_since(drive)
    probes = {"last_current": Probe(duration, closing, 2, _integral), "last_voltage": Probe(duration, 0.0, 1, _voltage)}
    finest = (duration - start) / (FEWEST_INTERVALS + 2)
    if finest < resolution / MOST_REFINEMENT or table.until == "switched":
        return Probes(probes, None, unread_until)
    spacing = min(resolution, power_of_two(finest))
    first, last = math.ceil(start / spacing), math.floor(duration / spacing)
    count, end = last - first, last * spacing
    merged = -(-count // MOST_INTERVALS)
    probes["record"] = Probe(end, merged * spacing, count // merged + 1, _integral)
    if merged > 1:
        probes["detail"] = Probe(end, spacing, MOST_INTERVALS + 1, _integral)
    stride = -(-count // PROFILES) | 1  # an odd one does not keep step with a sine
    probes["profiles"] = Probe(end, stride * spacing, count // stride, _coarse_profile)
    if drive.amplitude:
        probes |= _stroboscope(drive, max((start + end) / 2, unread_until + spacing), end, spacing)
    unread = math.floor(max(unread_until, -spacing) / spacing)
    sign = -1 if drive.values[-1] < 0 else 1
    return Probes(probes, SwingProbe(max(first, unread + 1), last, spacing, sign, electrons), unread_until)


def _stroboscope(drive: Drive, start: float, end: float, width: float) -> dict[str, Probe]:
    """Give the probes for the fields where the sine rises through zero, and for the mean current around then."""
    period, origin = math.tau / drive.angular_frequency, -(drive.phase + math.tau * EARLY) / drive.angular_frequency
    cycles = math.floor((end - width - origin) / period)
    count = min(cycles - math.ceil((start - origin) / period) + 1, SECTION_RETURNS)
    last = origin + cycles * period
    if count < 1:
        return {}
    return {
        "section_field": Probe(last, period, count, _fields),
        "section_before": Probe(last - width / 2, period, count, _integral),
        "section_after": Probe(last + width / 2, period, count, _integral),
    }
