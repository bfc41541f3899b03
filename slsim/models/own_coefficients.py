"""`model.coefficients`: drift-diffusion or drift with the user's own v(F) and D(F), and perhaps their contact curves.

The table gives the fluxes between neutral wells, N_w (v + D/l)/l forward and N_w D/l² backward, Eq. (44). At negative
fields the two trade places, Eq. (64). The model's laws then read them as they read slsim's own.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from slsim.config.schema import Config
from slsim.errors import InputError
from slsim.measured.cells import read_bytes
from slsim.measured.coefficients import CoefficientTable, parse_coefficients
from slsim.models.laws import Contact, TableContents, Transport
from slsim.models.tables.compiled_curves import own_table
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.build import build_device, nominal
from slsim.physics.device import Device
from slsim.physics.junctions import BETWEEN_WELLS, FROM_EMITTER
from slsim.physics.layers import has_own_layers
from slsim.physics.radiation import lit_barriers
from slsim.physics.uniform import UniformBarrier

_COLUMNS = {
    "bulk": ("drift_velocity", "diffusivity"),
    "emitter": ("emitter_current", "emitter_backward_velocity"),
    "collector": ("collector_velocity",),
}
_CONTACTS = ("emitter", "collector")

_SAME = 1e-5
"""Two curves that differ by less than _SAME × their largest value are one curve, rounded to six digits or so."""

_ASYMMETRY = 0.01
"""Rows at negative fields are worth a warning if they differ from the mirror image of the rows at positive fields by
more than _ASYMMETRY × the peak."""

_END_MARGIN = 1e-9
"""The table's first and last field count as inside it, in spite of rounding."""


def with_own_coefficients(config: Config, transport: Transport, contact: Contact) -> tuple[Transport, Contact]:
    """Put the curves of the config's table into its kinds of model and contact."""
    path, device = Path(config.model.coefficients or ""), build_device(nominal(config))
    try:
        table = parse_coefficients(path, read_bytes(path))
        if transport.diffuses and "diffusivity" not in table.curves:
            raise InputError(f'{path} has no column diffusivity_cm2_s. Add it, or set model.kind = "drift".')
        if transport.diffuses:
            _check_forward_velocity(table, device)
    except InputError as error:
        raise InputError(f"model.coefficients: {error}") from None
    return _own_model(transport, contact, table, _contacts_from_table(table, contact, device))


def _check_forward_velocity(table: CoefficientTable, device: Device) -> None:
    """The drift velocity may be negative, as under radiation, but no electron hops at a negative rate."""
    field = table.field[(table.field > 0) & (table.field <= _limits_kV_cm(table, "bulk")[1])]
    forward, backward = _fluxes(table, UniformBarrier(device), field * units.KV_PER_CM)
    if (is_negative := forward < -_SAME * backward).any():
        raise InputError(
            f"{table.path}: at {field[is_negative][0]:g} kV/cm the forward velocity v + D/l is negative. A negative v "
            'needs a diffusivity of at least l|v|, or else model.kind = "drift".'
        )


def _warnings(table: CoefficientTable, contacts: tuple[str, ...], config: Config) -> Iterator[str]:
    """Say which parts of the config the table overrules, and which parts of the table are not used."""
    yield from table.remarks
    if config.contacts.kind != "tunneling" and any(_COLUMNS[part][0] in table.curves for part in _CONTACTS):
        yield f'The contact columns of {table.path.name} are not used. They need contacts.kind = "tunneling".'
    if contacts:
        yield (
            f"The curves of the {' and the '.join(contacts)} come from {table.path.name} too, whatever the "
            "contacts' doping. To use slsim's own, delete those columns."
        )
    if has_own_layers(config):
        yield (
            f"Every barrier has the v and D of {table.path.name}. Unequal layers then change the donors' charge and "
            "each period's share of the voltage, but not the rates of tunneling between wells."
        )
    mirrored = (table.field < 0) & (table.field >= _limits_kV_cm(table, "bulk")[0])
    drift, diffusivity = (table.at(name, -table.field[mirrored]) for name in _COLUMNS["bulk"])
    period_cm = build_device(config).period * units.CM_PER_S / units.CM2_PER_S
    for name, values in zip(_COLUMNS["bulk"], (-drift, diffusivity + period_cm * drift), strict=True):
        given = table.columns.get(name)
        if given is not None and (np.abs(given[mirrored] - values) > _ASYMMETRY * np.nanmax(given)).any():
            yield (
                f"The {name.replace('_', ' ')} of {table.path.name} at negative fields is not used. The model has "
                "v(−F) = −v(F) and D(−F) = D(F) + l v(F), and those rows differ from that."
            )


def _part(barrier: UniformBarrier) -> str:
    return {BETWEEN_WELLS: "bulk", FROM_EMITTER: "emitter"}.get(barrier.sides, "collector")


def _limits_kV_cm(table: CoefficientTable, part: str) -> tuple[float, float]:
    low, high = table.limits(*_COLUMNS[part])
    return -high if part == "bulk" else low, high


def _fluxes(table: CoefficientTable, barrier: UniformBarrier, field: Vector) -> Vector:
    """Return the table's fluxes through this barrier, towards the collector and towards the emitter."""
    device, part, field_kV_cm = barrier.device, _part(barrier), field / units.KV_PER_CM
    left, right = device.dopings[barrier.barrier : barrier.barrier + 2] / device.period
    first, *second = (table.at(name, np.abs(field_kV_cm) if part == "bulk" else field_kV_cm) for name in _COLUMNS[part])
    if part == "emitter":
        return np.array([first * units.A_PER_CM2, right * second[0] * units.CM_PER_S])
    if part == "collector":
        return np.array([left * first * units.CM_PER_S, 0 * first])
    drift, backward = first * units.CM_PER_S, second[0] * units.CM2_PER_S / device.period
    return np.array([left * (backward + drift * (field > 0)), right * (backward + drift * (field < 0))])


@lru_cache(maxsize=16)
def _contacts_from_table(table: CoefficientTable, contact: Contact, device: Device) -> tuple[str, ...]:
    """Columns that only repeat slsim's own curves, as exported ones do, give way to those, which reach further."""
    taken = []
    for part, barrier in zip(_CONTACTS, contact.barriers(device), strict=False):
        if _COLUMNS[part][0] in table.curves:
            low, high = barrier.field_limits()
            field = table.curves[_COLUMNS[part][0]].x * units.KV_PER_CM
            inside = low < field[0] and field[-1] < high
            own, given = barrier.fluxes(field if inside else 0 * field), _fluxes(table, barrier, field)
            if not inside or (np.abs(given - own) > _SAME * own.max(axis=1, keepdims=True)).any():
                taken.append(part)
    return tuple(taken)


@lru_cache(maxsize=16)
def _own_model(
    transport: Transport, contact: Contact, table: CoefficientTable, contacts: tuple[str, ...]
) -> tuple[Transport, Contact]:
    """`contacts` names those of the emitter and the collector whose curves come from the table."""
    ranges = [f"{'{:.4g} to {:.4g}'.format(*_limits_kV_cm(table, part))} kV/cm" for part in ("bulk", *contacts)]
    at_contacts = "".join(f", and {span} at the {part}" for part, span in zip(contacts, ranges[1:], strict=True))

    class TabulatedBarrier(UniformBarrier):
        outside = f"goes outside the table {table.path.name}, which covers {ranges[0]}{at_contacts}"
        remedy = "a table that reaches further"

        def fluxes(self, field: Vector) -> Vector:
            return _fluxes(table, self, field)

        def field_limits(self) -> tuple[float, float]:
            low, high = np.multiply(_limits_kV_cm(table, _part(self)), units.KV_PER_CM)
            return float(low - _END_MARGIN * high), float(high + _END_MARGIN * high)

        def corners(self) -> list[float]:
            nodes = (table.field[table.field > 0] if _part(self) == "bulk" else table.field) * units.KV_PER_CM
            return [0.0, *nodes, *(-nodes if _part(self) == "bulk" else ())]

    def barriers(device: Device) -> tuple[UniformBarrier, ...]:
        return tuple(
            TabulatedBarrier(device, each.barrier, each.sides) if _part(each) in contacts else each
            for each in contact.barriers(device)
        )

    def contact_tables(device: Device, tolerance: float) -> TableContents:
        own = {} if contacts == _CONTACTS else transport.tunneling_contacts.tables(device, tolerance)
        return own | {_part(each): own_table([each]) for each in barriers(device) if _part(each) in contacts}

    def bulk_tables(device: Device, tolerance: float) -> TableContents:
        return {"bulk": own_table([TabulatedBarrier(device)] * device.wells)}  # all have the same rates

    def irradiated_tables(device: Device, tolerance: float) -> TableContents:
        return {"bulk": own_table(lit_barriers(TabulatedBarrier, device))}

    tabulated = replace(
        transport,
        uniform=TabulatedBarrier,
        tables=bulk_tables,
        irradiated_tables=irradiated_tables if transport.irradiated_tables else None,
        tunneling_contacts=replace(transport.tunneling_contacts, tables=contact_tables),
        linearised=False,
        warnings=partial(_warnings, table, contacts),
    )
    return tabulated, replace(contact, barriers=barriers)
