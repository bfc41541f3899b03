"""Ohmic contacts: eJ_0 = σF_0 and eJ_N = σF_N n_N/N_w,N. Their noise is R = J coth(eFl/2kT)."""

from slsim.config.schema import Config
from slsim.models.laws import (
    WITH_NOISE,
    Contact,
    ContactLaws,
    Flux,
    Tables,
    local_flux,
    thermal_intensity,
    with_intensity,
)
from slsim.native.formula import formula, where
from slsim.physics import units
from slsim.physics.device import Device
from slsim.physics.junctions import Fields

DRAINED = 0.01
"""A first well with fewer electrons than DRAINED × its doping gives back to the emitter only in proportion to the
electrons that it holds."""


@formula
def _with_noise(device: Device, barrier: int, field: float, flux: Flux, derive: int) -> Flux:
    if derive != WITH_NOISE:
        return flux
    period = device.periods[barrier]
    return with_intensity(flux, thermal_intensity(device, flux.value, field * period, flux.by_field / period))


@formula
def _emitter(
    device: Device, tables: Tables, barrier: int, left: float, right: float, fields: Fields, derive: int
) -> Flux:
    least = DRAINED * device.dopings[1]
    drained = (fields.here < 0) & (right < least)
    mobility = where(drained, tables.contact[0] / least, 0.0)
    conductivity = where(drained, mobility * right, tables.contact[0])
    flux = local_flux(conductivity * fields.here, 0.0, mobility * fields.here, conductivity)
    return _with_noise(device, barrier, fields.here, flux, derive)


@formula
def _collector(
    device: Device, tables: Tables, barrier: int, left: float, right: float, fields: Fields, derive: int
) -> Flux:
    # In a reversed field, a density that a step's error has left below zero would feed on itself without bound.
    mobility = where((fields.here < 0) & (left < 0), 0.0, tables.contact[0] / device.dopings[barrier])
    flux = local_flux(mobility * fields.here * left, mobility * fields.here, 0.0, mobility * left)
    return _with_noise(device, barrier, fields.here, flux, derive)


def _conductivity(config: Config) -> list[float | None]:
    return [(config.contacts.conductivity_S_m or 0.0) * units.S_PER_M]


CONTACT = Contact(lambda transport: ContactLaws(_emitter, _collector), _conductivity)
