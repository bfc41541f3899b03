"""With `until = "switched"`: watches for the first barrier between wells whose field crosses the switching field."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from slsim.config.schema.run_tables import Transient
from slsim.errors import InputError, SolverError
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.solvers.snapshot import Snapshot, group, restore, save
from slsim.studies.device.driven_device import DrivenDevice
from slsim.studies.iv_sweep.crossings import first_fall_kV_cm

CLEARANCE = 0.05
"""No barrier may start within CLEARANCE × the range of the fields from its middle, or a ripple would count as a hop."""

_SAVED = group("passage", "level sides exit_time is_stored")
_KEY = "transient.switch_field_kV_cm"


def _changes(table: Transient) -> list[tuple[float, float]]:
    """Give the times at which each change of the source begins and ends. For a step they are the same."""
    return [(start, end) for (start, before), (end, after) in pairwise(table.waveform_ns_V or ()) if before != after]


class SwitchWatch:
    """`sides` tells for barriers 0 to N whether their field began above (1) or below (−1) the `level`, or is not
    watched (0). Fields have the laboratory's sign. `is_stored` tells whether the moment of switching is in the rows.
    """

    def __init__(self, device: DrivenDevice[Any], table: Transient) -> None:
        if device.setup.device.wells < 2:
            raise InputError('transient.until = "switched" needs a barrier between two wells. Give the device more.')
        self._device, self._given, self._changes = device, table.switch_field_kV_cm, _changes(table)
        self._duration, self._steps = table.duration_ns, [start for start, end in self._changes if start == end]
        self.since = max(self._steps, default=0.0)
        if self.since >= table.duration_ns:
            raise InputError(
                f"The switching time counts from the waveform's last step, at {self.since:g} ns. Give a longer "
                "transient.duration_ns, or leave that step out."
            )
        self.level, self.sides, self.is_stored = math.nan, np.zeros(device.setup.device.wells + 1), False
        device.after_corner = self._after_corner

    @property
    def exit_time(self) -> float:
        """The time of switching, which is infinite until that has been seen."""
        return float(self._device.trajectory.exit_time)

    @exit_time.setter
    def exit_time(self, time: float) -> None:
        self._device.trajectory.exit_time = time

    def figures(self, end: float, fields: Vector | None = None) -> dict[str, Any]:
        """Give the summary's figures for a run that ends at this time, with these fields if it has switched."""
        found = {"switch_field": self.level / units.KV_PER_CM, "switching_watched": end - self.since}
        if fields is None:
            return found
        barrier = np.where(self.sides, np.abs(fields - self.level), np.inf).argmin()
        return found | {"state": "switched", "switching_time": end - self.since, "switched_barrier": barrier}

    def warnings(self) -> Iterator[str]:
        """Say so if the user may have meant another moment than the last step."""
        if any(self.since <= start < min(end, self.exit_time, self._duration) for start, end in self._changes):
            yield (
                f"The switching time counts from {self.since:g} ns, since the ramp after that is no step. To count "
                "from a later moment, write a step there: two corners with the same time."
            )
        if self._steps[1:] and self.exit_time == math.inf:
            yield (
                f"The device is watched only after the waveform's last step, at {self.since:g} ns, and may have "
                "switched before. To time an earlier step, end the waveform with it."
            )

    def end(self) -> None:
        """Let the trajectory go on freely, as the analysis of its motion needs."""
        self._device.after_corner = None
        self._device.trajectory.stop_outside(None)

    def snapshot(self) -> Snapshot:
        return save(self, _SAVED)

    def restore(self, snapshot: Snapshot) -> None:
        restore(self, snapshot, _SAVED)
        self._set_bounds()

    def _after_corner(self) -> None:
        device = self._device
        fields = device.model.fields(device.trajectory.state)
        if math.isnan(self.level) and device.time >= self.since:
            self.level = self._chosen_level(fields[1:-1] / units.KV_PER_CM) * units.KV_PER_CM
            self.sides[1:-1] = np.where(fields[1:-1] > self.level, 1.0, -1.0)
        if (self.sides * (fields - self.level) < 0).any():  # the contacts have traded roles, with a jump of the fields
            self.exit_time = device.time
        self._set_bounds()

    def _set_bounds(self) -> None:
        if self.sides.any():
            model = self._device.model
            sides, level = model.state(self.sides), model.sign * self.level
            self._device.trajectory.stop_outside(np.where([sides > 0, sides < 0], level, [[-np.inf], [np.inf]]))

    def _chosen_level(self, fields: Vector) -> float:
        """The fields are those between wells. All are in kV/cm."""
        low, high = float(fields.min()), float(fields.max())
        if self._given is not None:  # under a negative bias, a size will do
            return -self._given if self._device.model.sign < 0 and self._given > max(high, 0) else self._given
        middle, nearest = (low + high) / 2, int(np.abs(fields - (low + high) / 2).argmin())
        if high - low < first_fall_kV_cm(self._device.setup) / 2:
            fault = "there is no domain wall"
            remedy = f"Start from a state with one (transient.initial), or give the field to cross as {_KEY}."
        elif abs(fields[nearest] - middle) < CLEARANCE * (high - low):
            fault = f"barrier {nearest + 1} is already at the middle, with {fields[nearest]:.4g} kV/cm"
            remedy = f"Give another field to cross as {_KEY}."
        else:
            return middle
        when = f"Just after the step at {self.since:g} ns" if self.since else "At the start"
        message = f"{when}, the fields range from {low:.4g} to {high:.4g} kV/cm, and {fault}. {remedy}"
        raise SolverError(message) if self.since else InputError(message)
