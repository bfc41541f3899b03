"""The contacts' coefficients j_e, w_b and w_f of Eqs. (54) to (58), for any kind of contact."""

from dataclasses import replace
from math import nan
from types import SimpleNamespace
from typing import Any, NamedTuple

from slsim.models.laws import Flux, local_flux
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics.device import Device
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
    device: Device, tables: Any, barrier: int, left: float, right: float, fields: Fields, derive: int
) -> Flux:
    """It stands in for the model's law between neutral wells, whose values the caller has put in `tables.bulk`."""
    return local_flux(tables.bulk.reshape(fields.here.shape), 0.0, 0.0, 0.0)


def contact_fluxes(setup: Setup, field: Vector, drift: Vector) -> ContactFluxes:
    """`drift` is the flux between neutral wells at the same fields. A law is made linear by its tangent."""
    device = setup.device
    if barriers := setup.contact.barriers(device):
        (injected, returned), (collected, _) = (barrier.fluxes(field) for barrier in barriers)
        return ContactFluxes(injected, returned, collected)
    laws = replace(setup, transport=replace(setup.transport, bulk=_given_drift)).contact_laws
    tables: Any = SimpleNamespace(contact=setup.contact_numbers, bulk=drift)
    fields, first, last = Fields(field, field, field), device.dopings[1], device.dopings[device.wells]
    collected = laws.collector(device, tables, device.wells, last, last, fields, True).value + 0 * field
    if laws.emitter is None:
        return ContactFluxes(nan * field, nan * field, collected)
    flux = laws.emitter(device, tables, 0, first, first, fields, True)
    returned = 0 * field - first * flux.by_right
    return ContactFluxes(flux.value + returned, returned, collected)
