"""A barrier between neutral wells in a uniform field. Its two fluxes give all the transport coefficients.

Between wells they are N_w v_f/l and N_w v_b/l, Eqs. (44), (48) and (49). At the emitter they are j_e and N_w w_b/l,
Eqs. (56) and (57), and at the collector the first is N_w w_f/l, Eq. (58).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from slsim.native.formula import Real, Vector
from slsim.physics import narrow_line
from slsim.physics.device import Device, levels_of, well_at
from slsim.physics.fluxes import opposed_fluxes
from slsim.physics.forms import form_of
from slsim.physics.junctions import (
    BETWEEN_WELLS,
    FROM_EMITTER,
    TO_DEPLETED_COLLECTOR,
    Fields,
    Junction,
    filled_to,
    headroom,
    junction_at,
)

_GRID = np.arange(257)[:, None] / 256


@dataclass(frozen=True)
class UniformBarrier:
    device: Device
    barrier: int = 1
    sides: int = BETWEEN_WELLS

    outside: ClassVar[str] = "pulls a barrier's edge below the Fermi level, which is outside the model"
    """What a field beyond `field_limits` does, for messages."""
    remedy: ClassVar[str] = "a higher barrier"
    """What would move that limit."""

    @property
    def dark(self) -> "UniformBarrier":
        """The same without radiation."""
        return self

    @property
    def symmetric(self) -> bool:
        """Whether it is its own mirror image, so that reversing the field swaps the two fluxes, Eq. (64)."""
        left, right = (well_at(self.device, self.barrier + step) for step in (0, 1))
        before, after = self.device.drops_before[self.barrier], self.device.drops_after[self.barrier]
        alike = (left.width, left.doping, before) == (right.width, right.doping, after)
        return self.sides == BETWEEN_WELLS and alike

    def potentials(self) -> tuple[float, float]:
        """The chemical potentials of the wells on the left and on the right."""
        left, right = self.device.neutral_potentials[self.barrier : self.barrier + 2]
        return left, right

    def junction(self, field: Real) -> Junction:
        return junction_at(self.device, self.sides, self.barrier, *self.potentials(), Fields(field, field, field))

    def fluxes(self, field: Vector) -> Vector:
        """The fluxes towards the collector and towards the emitter, as two rows."""
        if not self.symmetric:
            return self._fluxes(self.junction(field))
        fluxes = self._fluxes(self.junction(np.abs(field)))
        return np.where(field < 0, fluxes[::-1], fluxes)

    def headroom(self, field: Real) -> Real:
        return headroom(self.junction(field))

    def field_limits(self) -> tuple[float, float]:
        """The fields, below and above zero, at which a barrier's edge reaches the Fermi level."""
        return _field_limits(self.device, self.barrier, self.sides, self.potentials())

    def corners(self) -> list[float]:
        """The fields at which the fluxes have a corner or a resonance."""
        device, barrier = self.device, self.barrier
        if self.sides not in (BETWEEN_WELLS, FROM_EMITTER):
            return [0.0, device.collector_critical_field]
        left, right = levels_of(device, barrier), levels_of(device, barrier + 1)
        drops = [0.0, 2 * device.alignments[barrier], *(right - left[0]), *(right[0] - left[1:])]
        return [drop / device.periods[barrier] for drop in drops]

    def _fluxes(self, junction: Junction) -> Vector:
        return opposed_fluxes(self.device, junction)


def field_bound(device: Device, barrier: int) -> float:
    """A field that is sure to lie outside the model, with either sign."""
    return float(
        8 * device.barrier_height / min(device.barrier_drops[barrier], *device.well_drops[barrier : barrier + 2])
    )


@lru_cache(maxsize=256)
def _field_limits(device: Device, barrier: int, sides: int, potentials: tuple[float, float]) -> tuple[float, float]:
    ends = np.array([[0.0, 0.0], [-1.0, 1.0]]) * field_bound(device, barrier)
    # The headroom is all but piecewise linear, so a few fine grids and a chord are quicker than `find_roots`.
    for _ in range(3):
        fields = ends[0] + (ends[1] - ends[0]) * _GRID
        room = headroom(junction_at(device, sides, barrier, *potentials, Fields(fields, fields, fields)))
        around = np.argmax(room <= 0, axis=0) + np.array([[-1], [0]]), [0, 1]
        ends, (inside, outside) = fields[around], room[around]
    low, high = ends[0] + (ends[1] - ends[0]) * inside / (inside - outside)
    return float(low), float(high)


class NarrowLineBarrier(UniformBarrier):
    """The same for the narrow-line model. Its electrons tunnel at the first levels, so those are its Fermi levels."""

    def potentials(self) -> tuple[float, float]:
        left, right = (well_at(self.device, self.barrier + step).levels[0] for step in (0, 1))
        return left, right

    def _fluxes(self, junction: Junction) -> Vector:
        device, kT = self.device, self.device.thermal_energy
        step = junction.left_fermi - junction.right_fermi
        densities = []
        for well, climb in ((self.barrier, -step), (self.barrier + 1, step)):
            densities.append(narrow_line.returning_density(device, device.dopings[well], np.maximum(climb, 0), kT)[0])
        coupling = form_of(device).coupling(device, junction, filled_to(junction))
        return np.multiply(narrow_line.escape_rate(device, junction, coupling), densities)


def contact_barriers(device: Device) -> tuple[UniformBarrier, UniformBarrier]:
    """The barriers of the emitter and of the collector, which the field models take as depleted."""
    return UniformBarrier(device, 0, FROM_EMITTER), UniformBarrier(device, device.wells, TO_DEPLETED_COLLECTOR)


def bulk_fluxes(device: Device, barrier: int, left: Vector, right: Vector, field: Vector) -> Vector:
    """The two fluxes between wells with these chemical potentials, in a uniform field. NaN outside the model."""
    junction = junction_at(device, BETWEEN_WELLS, barrier, left, right, Fields(field, field, field))
    return opposed_fluxes(device, junction) if (headroom(junction) > 0).all() else np.full((2, field.size), np.nan)
