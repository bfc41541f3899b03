"""The stored trace of a transient: the times of its samples, and the rows that they become."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.config.schema.grids import evenly_spaced
from slsim.config.schema.run_tables import Transient
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.results.quantities import as_rows, columns
from slsim.solvers.attractors.fronts import MOST_FRONTS
from slsim.studies.device.driven_device import Frames
from slsim.studies.device.profiles import read_states
from slsim.studies.motion.fronts import find_fronts
from slsim.studies.transient.reported import trace

_TIMES_AT_ONCE = 2**14


class Trace:
    """Counts the samples that have been taken. `current` says which current density they hold."""

    def __init__(self, setup: Setup, table: Transient, current: str) -> None:
        self._setup, self._table, self.taken = setup, table, 0
        self.columns = columns(trace(current), setup, front=MOST_FRONTS)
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
        count = len(frames.states)
        self.taken += count
        values = {
            "time": times[:count],
            "voltage": (frames.sources if self._table.current_A_cm2 is None else frames.voltages) / units.VOLT,
            "device_voltage": frames.voltages / units.VOLT,
            **read_states(self._setup, frames.model, frames.states, frames.currents),
            **find_fronts(frames.model, frames.states),
        }
        return as_rows(self.columns, values, count)
