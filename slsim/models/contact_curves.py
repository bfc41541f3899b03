"""The contacts' coefficients j_e, w_b and w_f of Eqs. (54) to (58), for any kind of contact."""

from dataclasses import replace
from math import nan
from typing import Any, NamedTuple

from slsim.config.schema import Config
from slsim.models.kinds import contact_laws, contact_numbers, contact_of, transport_of
from slsim.models.laws import Filling, Flux, local_flux
from slsim.models.tables.polynomials import Tables
from slsim.native.formula import Vector
from slsim.physics.device import Device, well_at
from slsim.physics.junctions import Fields


class ContactFluxes(NamedTuple):
    """Beside neutral wells. The emitter's two are NaN if it has no law."""

    injected: Vector
    """j_e"""
    returned: Vector
    """N_w w_b/l"""
    collected: Vector
    """N_w w_f/l"""


def _given_drift(
    device: Device, tables: Any, barrier: int, left: Filling, right: Filling, fields: Fields, derive: int
) -> Flux:
    """It stands in for the model's law between neutral wells, whose values the caller has put in `tables.bulk`."""
    return local_flux(tables.bulk.reshape(fields.here.shape), 0.0, 0.0, 0.0)


def contact_fluxes(config: Config, device: Device, field: Vector, drift: Vector) -> ContactFluxes:
    """`drift` is the flux between neutral wells at the same fields. A law is made linear by its tangent."""
    contact = contact_of(config)
    if barriers := contact.barriers(device):
        (injected, returned), (collected, _) = (barrier.fluxes(field) for barrier in barriers)
        return ContactFluxes(injected, returned, collected)
    laws = contact_laws(contact, replace(transport_of(config), bulk=_given_drift))
    tables, fields = Tables(contact=contact_numbers(config), bulk=drift), Fields(field, field, field)
    first, last = (
        Filling(well.doping, well.neutral_potential, 0.0)
        for well in (well_at(device, 1), well_at(device, device.wells))
    )
    collected = laws.collector(device, tables, device.wells, last, last, fields, True).value + 0 * field
    if laws.emitter is None:
        return ContactFluxes(nan * field, nan * field, collected)
    flux = laws.emitter(device, tables, 0, first, first, fields, True)
    returned = 0 * field - first.density * flux.by_right
    return ContactFluxes(flux.value + returned, returned, collected)
