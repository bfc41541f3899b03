"""Samples the current and the fronts closely, at even intervals, as an experiment runs on."""

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import Vector
from slsim.progress import Poll
from slsim.studies.device.experiment import Experiment
from slsim.studies.motion.fronts import find_fronts

PARTS = 16
"""The shape of the profile is kept as the mean fields of so many parts of the lattice."""


class Observation:
    """The samples so far. They have the laboratory's sign."""

    def __init__(self, experiment: Experiment, start: float, interval: float, keeps_shapes: bool) -> None:
        self._keeps_shapes = keeps_shapes
        self._experiment, self._start, self.interval, self.count = experiment, start, interval, 0
        self._currents: list[Vector] = []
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
    def fronts(self) -> dict[str, Vector]:
        """The positions [sample, front] of the fronts of each sign."""
        return {name: np.concatenate([part[name] for part in self._fronts]) for name in self._fronts[0]}

    @property
    def shapes(self) -> NDArray[np.float32]:
        """The fields [sample, part] less their mean, which a sine moves directly."""
        return np.concatenate(self._shapes)

    def extend(self, count: int, poll: Poll, profiles: int = 1) -> Vector:
        """Take so many more samples. Gives the fields at `profiles` of them, which must divide their number."""
        times = self._start + self.interval * np.arange(self.count, self.count + count)
        fields, first, stride = [], self.count, count // profiles
        for frames in self._experiment.observe(times, poll):
            self._currents.append(frames.currents)
            self._fronts.append(find_fronts(frames.model, frames.states))
            each = frames.model.fields(frames.states)
            fields.append(each[(first - self.count) % stride :: stride].copy())
            if self._keeps_shapes:
                starts = np.unique(np.arange(PARTS) * each.shape[1] // PARTS)
                means = np.add.reduceat(each, starts, axis=1) / np.diff(starts, append=each.shape[1])
                self._shapes.append((means - means.mean(axis=1, keepdims=True)).astype(np.float32))
            self.count += len(frames.states)
        return np.concatenate(fields)
