"""The laws of the full current. All models share one compiled library for each form of tunneling."""

from collections.abc import Callable
from functools import partial
from math import inf, isnan, nan

import numpy as np

from slsim.models.batch import AFTER, BEFORE, HERE, MOST_BARRIERS, ROW, Batch, new_batch
from slsim.models.full_current.by_edge import EDGE_RANGES, by_edge
from slsim.models.full_current.by_energy import POINTS, SPANS, by_energy, reference_filler
from slsim.models.full_current.passes import batch_currents
from slsim.models.full_current.supplies import supply_filler
from slsim.models.laws import ContactLaws, Flux, Outputs, TableContents, Tables, no_shifts, poisson_density, store_flux
from slsim.models.potentials import fill_potentials, potential_table, potentials_at
from slsim.models.tables.compiled_curves import entries_of
from slsim.models.tables.table import ORDER, Domain, Table, new_table
from slsim.native.formula import LANES, ONE, ZERO, Real, Vector, call, formula, load, shifted, store
from slsim.native.library import Library, shared_library
from slsim.physics.device import Device, barriers_alike
from slsim.physics.forms import form_name, form_of
from slsim.physics.junctions import FROM_EMITTER, TO_COLLECTOR, TO_DEPLETED_COLLECTOR, Fields
from slsim.physics.uniform import UniformBarrier
from slsim.physics.wells import EMPTY, SUPPLY_TAIL

LEAVES_PER_SORT, FEWEST_LEAVES, MOST_BYTES = 2500, 150, 170e6
"""The room in a supply table. If MOST_BYTES cannot hold FEWEST_LEAVES for each sort of barrier, their cells would push
each other out, and the integral is used instead."""

REACH = 1e3
"""In barrier heights. No drop inside the model comes near it."""
NARROWEST = 1 / 2048
"""In resonance widths. A narrower cell that still does not fit holds a corner, and is left to the integral."""
FIELD_STEP = 1e-6
"""The step of forward differences in the field, against its scale."""


def _potentials(table: Table, densities: Vector, count: int, out: Vector) -> float:
    for index in range(count):
        potential, _ = potentials_at(table, 1 + index % table.device.wells, ONE, densities[index])
        out[index] = potential if potential > EMPTY else nan
    return 0.0


def current_library(device: Device) -> Library:
    def entries() -> dict[str, Callable[..., float]]:
        plain = by_energy(form := form_of(device))
        expansion, more = (by_edge(form), {}) if form.mid_barrier else (plain, {"references": reference_filler(form)})
        fills = {"supplies": supply_filler(plain.integrate, expansion), "wells": fill_potentials, **more}
        return {"currents": batch_currents(form, expansion), "potentials": _potentials, **fills}

    return shared_library(f"{form_name(device)}-current", entries)


def stored_potentials(device: Device, tables: Tables, densities: Vector) -> Vector:
    """μ for densities [..., well]. It is NaN for an empty well."""
    densities, potentials = np.ascontiguousarray(densities), np.empty(densities.shape)
    table = tables.batch.potential_table
    current_library(device)["potentials"](table, densities.ctypes.data, densities.size, potentials.ctypes.data)
    return potentials


def full_tables(
    device: Device, tolerance: float, *, local: bool, with_bulk: bool = True, with_contacts: bool = False
) -> TableContents:
    """Make a batch with its empty tables, for the barriers between wells, for those of tunneling contacts, or both."""
    barriers = [1, *barriers_alike(device)] if with_bulk else [0] * (device.wells + 1)
    sides, width = np.zeros(device.wells + 1 + LANES), 2 * device.half_widths[0]
    if with_contacts:
        barriers[0], barriers[-1] = 0, device.wells
        sides[0], sides[device.wells] = FROM_EMITTER, TO_DEPLETED_COLLECTOR if local else TO_COLLECTOR
    entries, kT = partial(entries_of, device, current_library(device)), device.thermal_energy
    usual, sorts = device.barrier_height / device.period, {}
    fields = Domain(-REACH * usual, REACH * usual, [-usual, 0.0, usual])  # these corners shorten the usual searches
    patch = fields._replace(x_low=-SUPPLY_TAIL * kT, x_high=2 * device.barrier_height)
    for each in (UniformBarrier(device, barrier, int(sides[barrier])) for barrier in sorted({*barriers})):
        sorts[each.barrier] = patch._replace(corners=[*fields.corners, *each.corners()], sides=each.sides)
    components, variants = (1, 1) if local else (ORDER, EDGE_RANGES if device.mid_barrier else SPANS)
    leaves = min(LEAVES_PER_SORT * len(sorts), int(MOST_BYTES / (8 * components * ORDER * ORDER)))
    make = partial(new_table, device=device, given=POINTS, components=components, variants=variants, has_fallback=True)
    make = partial(make, u_resolution=width / device.period, x_resolution=width + 4 * kT, narrowest=NARROWEST)
    references = None
    if not (local or device.mid_barrier):
        domains = {barrier: fields._replace(sides=each.sides) for barrier, each in sorts.items()}
        references = make(barriers, domains, leaves // 4, tolerance=tolerance / 100, **entries("references"))
    batch = new_batch(
        device=device,
        sides=sides,
        shifts=no_shifts(device),
        local=local,
        field_step=FIELD_STEP * min(width / device.period, device.collector_critical_field if with_contacts else inf),
        potential_table=potential_table(device, **entries("wells")),
        supply_table=make(barriers * 2, sorts, leaves, rows=ORDER, tolerance=tolerance, **entries("supplies")),
        reference_table=references,
    )
    entry = current_library(device).addresses["currents"]
    return {"batch": batch, "currents_entry": entry, "integrates": leaves < FEWEST_LEAVES * len(sorts)}


def tunneling_contacts(*, local: bool, with_bulk: bool = True) -> ContactLaws:
    tables = partial(full_tables, local=local, with_bulk=with_bulk, with_contacts=True)
    return ContactLaws(full_current, full_current, tables, with_bulk=with_bulk)


@formula
def _answer(tables: Tables, first: int, count: int, derive: int) -> None:
    tables.batch.first, tables.batch.count = first, count
    call(tables.currents_entry, (tables.batch, derive, tables.integrates))


@formula
def _flux_at(batch: Batch, at: int) -> Flux:
    fluxes, by_left, by_right = shifted(batch.fluxes, at), batch.by_sides[at], batch.by_sides[ROW + at]
    by_field, by_before, by_after = fluxes[HERE * ROW], fluxes[BEFORE * ROW], fluxes[AFTER * ROW]
    return Flux(fluxes[0], by_left, by_right, by_field, by_before, by_after, batch.intensities[at])


@formula
def full_current(
    device: Device, tables: Tables, barrier: int, left: Real, right: Real, fields: Fields, derive: int
) -> Flux:
    """The law of any one barrier."""
    batch = tables.batch
    batch.profile[0], batch.profile[1], batch.profile[2] = fields
    batch.densities[0], batch.densities[1] = left, right
    _answer(tables, barrier, ONE, derive)
    return _flux_at(batch, ZERO)


@formula
def in_batches(device: Device, tables: Tables, first_barrier: int, x: Vector, out: Outputs) -> bool:
    """The same for all barriers between wells, and for those of tunneling contacts. See `InLanes`."""
    batch, last = tables.batch, device.wells - first_barrier
    first, end = (0, last + 1) if batch.sides[0] == FROM_EMITTER else (1, last)
    for row in range(first, end, MOST_BARRIERS):
        count, profile = min(MOST_BARRIERS, end - row), batch.profile
        profile[0], profile[count + 1] = x[max(row - 1, 0)], x[min(row + count, last)]
        for at in range(count):
            profile[at + 1] = x[row + at]
        for start in range(0, count + 1, LANES):
            dopings, before = load(device.dopings, row + first_barrier + start), load(profile, start)
            store(batch.densities, start, poisson_density(device, dopings, before, load(profile, start + 1)))
        _answer(tables, row + first_barrier, count, out.derive)
        for at in range(count):
            if isnan(batch.fluxes[at]):
                return False
            store_flux(device, _flux_at(batch, at), row + at, out)
    return end > first
