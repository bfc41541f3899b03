"""Samples the current and the fronts closely, at even intervals, as an experiment runs on.

Samples of a smooth current hold all its charge. But where the source changes its sign, the contacts trade roles, and a
pulse of current flows that no sample meets. So the current is then also kept as the two parts of Ampère's law, averaged
over the barriers between wells: the electrons' conduction current, which has no pulses, and the rate of change of the
stored charge, whose differences from sample to sample miss nothing.
"""

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import Vector
from slsim.progress import Poll
from slsim.studies.device.experiment import Experiment
from slsim.studies.motion.fronts import find_fronts

PARTS = 16
"""The shape of the profile is kept as the mean fields of PARTS equal parts of the lattice."""


class Observation:
    """The samples so far. They have the laboratory's sign."""

    def __init__(self, experiment: Experiment, start: float, interval: float, keeps_shapes: bool) -> None:
        self._keeps_shapes = keeps_shapes
        self._experiment, self._start, self.interval, self.count = experiment, start, interval, 0
        self._currents: list[Vector] = []
        self.has_pulses = experiment.drive.keeps_changing_sign
        self._conduction: list[Vector] = []
        self._stored: list[Vector] = []
        self._fronts: list[dict[str, Vector]] = []
        self._shapes: list[NDArray[np.float32]] = []

    @property
    def duration(self) -> float:
        return self.count * self.interval

    @property
    def currents(self) -> Vector:
        """The source's current at each sample."""
        return np.concatenate(self._currents)

    @property
    def conduction(self) -> Vector:
        """The part of the source's current that `displacement` leaves, at each sample. Without pulses it is all."""
        return np.concatenate(self._conduction if self.has_pulses else self._currents)

    @property
    def displacement(self) -> Vector:
        """The mean current into the stored charge, from each sample to the next and from the last to the first."""
        if not self.has_pulses:
            return np.zeros(self.count)
        stored = np.concatenate(self._stored)
        return (np.roll(stored, -1) - stored) / self.interval

    @property
    def currents_with_pulses(self) -> Vector:
        """The source's current, with each pulse spread over its interval. For means, use it instead of `currents`."""
        return self.conduction + self.displacement

    @property
    def fronts(self) -> dict[str, Vector]:
        """The positions [sample, front] of the fronts of each sign."""
        return {name: np.concatenate([part[name] for part in self._fronts]) for name in self._fronts[0]}

    @property
    def shapes(self) -> NDArray[np.float32]:
        """The fields [sample, part] less their mean, which a sine moves directly."""
        return np.concatenate(self._shapes)

    def extend(self, count: int, poll: Poll, profiles: int = 1) -> Vector:
        """Take `count` more samples. Gives the fields at `profiles` of them, a number that must divide `count`."""
        times = self._start + self.interval * np.arange(self.count, self.count + count)
        fields, first, stride = [], self.count, count // profiles
        for frames in self._experiment.observe(times, poll):
            self._currents.append(frames.currents)
            self._fronts.append(find_fronts(frames.model, frames.states))
            each = frames.model.fields(frames.states)
            fields.append(each[(first - self.count) % stride :: stride].copy())
            if self.has_pulses:
                in_device = (each * frames.model.inner_weights).sum(axis=1)
                self._stored.append(in_device + self._experiment.drive.capacitance * frames.voltages)
                self._conduction.append(frames.conduction)
            if self._keeps_shapes:
                starts = np.unique(np.arange(PARTS) * each.shape[1] // PARTS)
                means = np.add.reduceat(each, starts, axis=1) / np.diff(starts, append=each.shape[1])
                self._shapes.append((means - means.mean(axis=1, keepdims=True)).astype(np.float32))
            self.count += len(frames.states)
        return np.concatenate(fields)
