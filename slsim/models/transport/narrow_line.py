"""The narrow-line model: a closed form between wells, with the local-field model's contacts.

J_i = r(F_i) {n_i − n_0 ln[1 + e^(−(U − U*)/kT) (e^(n_i+1/n_0) − 1)]} for U ≥ U*, and the mirror image below.
"""

from slsim.models.full_current.law import integral_tables
from slsim.models.laws import (
    WITH_NOISE,
    ContactLaws,
    Filling,
    Flux,
    Transport,
    local_flux,
    thermal_intensity,
    with_intensity,
)
from slsim.models.potentials import filling_from, potential_pack
from slsim.models.tables.fluxes import bulk_pack
from slsim.models.tables.polynomials import Tables, look_up
from slsim.models.transport.local_field import COLLECTOR, EMITTER
from slsim.native.formula import ONE, ZERO, Vector, formula
from slsim.physics import narrow_line
from slsim.physics.device import Device
from slsim.physics.junctions import Fields, alignment
from slsim.physics.uniform import NarrowLineBarrier
from slsim.physics.wells import density_of_states

ROUNDING = 5e-5
"""The least kT, over a neutral well's Fermi energy. At 0 K the current has a corner, which all the wells of a uniform
lattice reach at once, and no continuation gets through that."""


@formula
def _between_wells(
    device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, fields: Fields, derive: int
) -> Flux:
    rate, _, rate_slope, _ = look_up(tables.bulk, barrier - 1, fields.here)
    period = device.periods[barrier]
    step = period * fields.here - alignment(device, barrier)
    uphill, downhill = (left.density, right.density) if step >= 0 else (right.density, left.density)
    kT = max(device.thermal_energy, ROUNDING * device.doping / density_of_states(device))
    fermi, fermi_slope = narrow_line.sharp_fermi_energy(device, downhill, kT)
    returning, returning_slope = narrow_line.returning_density(device, fermi - abs(step), kT)
    by_downhill, by_step = rate * returning_slope * fermi_slope, rate * returning_slope * period
    if step >= 0:
        flux = local_flux(rate * (uphill - returning), rate, -by_downhill, rate_slope * (uphill - returning) + by_step)
    else:
        flux = local_flux(rate * (returning - uphill), by_downhill, -rate, rate_slope * (returning - uphill) + by_step)
    if derive != WITH_NOISE:
        return flux
    drop = narrow_line.sharp_fermi_energy(device, uphill, kT)[0] - fermi + abs(step)
    return with_intensity(flux, thermal_intensity(device, flux.value, drop, rate * returning_slope))


@formula
def _emitter(
    device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, fields: Fields, derive: int
) -> Flux:
    first = filling_from(device, tables, ZERO, right.density)
    return EMITTER(device, tables, barrier, first, first, fields, derive)


@formula
def _collector(
    device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, fields: Fields, derive: int
) -> Flux:
    last = filling_from(device, tables, ONE, left.density)
    return COLLECTOR(device, tables, barrier, last, last, fields, derive)


class _EscapingBarrier(NarrowLineBarrier):
    """Both its fluxes are r times the doping. The returning density stays out of the table: at 0 K it has a corner."""

    def fluxes(self, field: Vector) -> Vector:
        dopings = self.device.dopings[self.barrier : self.barrier + 2, None]
        return dopings * narrow_line.escape_rate(self.device, self.junction(field))


def _bulk_tables(device: Device, tolerance: float) -> dict[str, Vector]:
    return {"bulk": bulk_pack(device, _EscapingBarrier)}


def _contact_tables(device: Device, tolerance: float) -> dict[str, Vector]:
    return integral_tables(device, tolerance) | {"potential": potential_pack(device, [1, device.wells])}


TRANSPORT = Transport(
    _between_wells, ContactLaws(_emitter, _collector, _contact_tables), _bulk_tables, NarrowLineBarrier
)
