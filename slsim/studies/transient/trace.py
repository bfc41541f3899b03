"""The stored trace of a transient: the times of its samples, and the rows that they become."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.config.schema import Transient
from slsim.config.schema.grids import evenly_spaced
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.runs.job import Column, as_rows
from slsim.studies.device.driven_device import Frames
from slsim.studies.device.profiles import Readings
from slsim.studies.motion.fronts import find_fronts, front_columns

_TIMES_AT_ONCE = 2**14


class Trace:
    """Counts the samples that have been taken. `current` says which current density they hold."""

    def __init__(self, table: Transient, readings: Readings, current: str = "total current density") -> None:
        self._table, self._readings, self.taken = table, readings, 0
        self.columns = {"time": Column("ns", "time"), **readings.columns(current), **front_columns()}
        self._first, self._times = 0, np.empty(0)

    @property
    def complete(self) -> bool:
        return self.taken >= self._table.samples

    def next_times(self) -> Vector:
        """Give the times of the next samples, at least one unless the trace is complete."""
        if not 0 <= self.taken - self._first < self._times.size:
            numbers = np.arange(self.taken, min(self.taken + _TIMES_AT_ONCE, self._table.samples))
            self._first = self.taken
            self._times = evenly_spaced(0.0, self._table.duration_ns, self._table.samples, numbers)
        return self._times[self.taken - self._first :]

    def rows(self, times: Vector, frames: Frames) -> NDArray[Any]:
        """Turn frames into rows. They were taken at the first of `times`."""
        count, readings = len(frames.states), self._readings
        self.taken += count
        values = {
            "time": times[:count],
            "voltage": (frames.sources if self._table.current_A_cm2 is None else frames.voltages) / units.VOLT,
            "device_voltage": frames.voltages / units.VOLT,
            **readings.currents(frames.total_currents),
            **readings.profiles(frames.model, frames.states),
            **find_fronts(frames.model, frames.states),
        }
        return as_rows(self.columns, values, count)
