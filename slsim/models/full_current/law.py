"""The laws of the full current. All models share one compiled library for each form of tunneling."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf, isnan, nan

import numpy as np

from slsim.models.batch import AFTER, BEFORE, HERE, MOST_BARRIERS, ROW, Batch, new_batch
from slsim.models.full_current.by_edge import EDGE_RANGES, by_edge
from slsim.models.full_current.by_energy import POINTS, SPANS, by_energy, reference_filler
from slsim.models.full_current.passes import batch_currents
from slsim.models.full_current.supplies import supply_filler
from slsim.models.laws import Flux, Law, Outputs, TableContents, Tables, poisson_density, store_flux
from slsim.models.potentials import fill_potentials, potential_table, potentials_at
from slsim.models.tables.compiled_curves import entries_of
from slsim.models.tables.table import ORDER, Domain, Table, new_table
from slsim.native.formula import LANES, ONE, ZERO, Real, Vector, call, formula, load, shifted, store
from slsim.native.library import Library, shared_library
from slsim.physics.device import Device, barriers_alike
from slsim.physics.forms import form_name, form_of
from slsim.physics.junctions import BETWEEN_WELLS, FROM_EMITTER, TO_COLLECTOR, TO_DEPLETED_COLLECTOR, Fields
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
    table = tables.bulk_batch.potential_table
    current_library(device)["potentials"](table, densities.ctypes.data, densities.size, potentials.ctypes.data)
    return potentials


def _batch(device: Device, barriers: Sequence[int], sides: int, local: bool, tolerance: float) -> Batch:
    """Make a batch for these barriers, with its empty tables."""
    entries, kT = partial(entries_of, device, current_library(device)), device.thermal_energy
    width, period, usual = 2 * device.half_widths[0], device.period, device.barrier_height / device.period
    fields = Domain(-REACH * usual, REACH * usual, [-usual, 0.0, usual])  # these corners shorten the usual searches
    patch, sorts = fields._replace(x_low=-SUPPLY_TAIL * kT, x_high=2 * device.barrier_height), {}
    for each in sorted({*barriers}):
        sorts[each] = patch._replace(corners=[*fields.corners, *UniformBarrier(device, each, sides).corners()])
    components, variants = (1, 1) if local else (ORDER, EDGE_RANGES if device.mid_barrier else SPANS)
    leaves = min(LEAVES_PER_SORT * len(sorts), int(MOST_BYTES / (8 * components * ORDER * ORDER)))
    make = partial(new_table, device=device, sides=sides, given=POINTS, components=components, variants=variants)
    make = partial(
        make, u_resolution=width / period, x_resolution=width + 4 * kT, narrowest=NARROWEST, has_fallback=True
    )
    supplies, references = (
        make([*barriers] * 2, sorts, leaves, rows=ORDER, tolerance=tolerance, **entries("supplies")),
        None,
    )
    if not (local or device.mid_barrier):
        domains = dict.fromkeys(sorts, fields)
        references = make(barriers, domains, leaves // 4, tolerance=tolerance / 100, **entries("references"))
    scale = min(width / period, device.collector_critical_field if sides >= TO_COLLECTOR else inf)
    facts = {"device": device, "sides": sides, "local": local, "integrates": leaves < FEWEST_LEAVES * len(sorts)}
    tables = {"supply_table": supplies, "reference_table": references}
    wells = potential_table(device, **entries("wells"))
    return new_batch(field_step=FIELD_STEP * scale, potential_table=wells, **facts, **tables)


def bulk_tables(device: Device, tolerance: float, *, local: bool) -> TableContents:
    batch = _batch(device, barriers_alike(device), BETWEEN_WELLS, local, tolerance)
    return {"currents_entry": current_library(device).addresses["currents"], "bulk_batch": batch}


def contact_tables(device: Device, tolerance: float, *, local: bool) -> TableContents:
    emitter = _batch(device, [0], FROM_EMITTER, local, tolerance)
    collector = _batch(device, [device.wells], TO_DEPLETED_COLLECTOR if local else TO_COLLECTOR, local, tolerance)
    entry = current_library(device).addresses["currents"]
    return {"currents_entry": entry, "emitter_batch": emitter, "collector_batch": collector}


@formula
def _answer(tables: Tables, batch: Batch, first: int, count: int, derive: int) -> None:
    batch.first, batch.count = first, count
    call(tables.currents_entry, (batch, derive, tables.integrates | batch.integrates))


@formula
def _flux_at(batch: Batch, at: int) -> Flux:
    fluxes, by_left, by_right = shifted(batch.fluxes, at), batch.by_sides[at], batch.by_sides[ROW + at]
    by_field, by_before, by_after = fluxes[HERE * ROW], fluxes[BEFORE * ROW], fluxes[AFTER * ROW]
    return Flux(fluxes[0], by_left, by_right, by_field, by_before, by_after, batch.intensities[at])


def integral_law(sides: int) -> Law:
    """The full tunneling current through one barrier."""

    @formula
    def law(device: Device, tables: Tables, barrier: int, left: Real, right: Real, fields: Fields, derive: int) -> Flux:
        batch = (tables.bulk_batch, tables.emitter_batch, tables.collector_batch, tables.collector_batch)[sides]
        batch.profile[0], batch.profile[1], batch.profile[2] = fields
        batch.densities[0], batch.densities[1] = left, right
        _answer(tables, batch, barrier, ONE, derive)
        return _flux_at(batch, ZERO)

    return law


@formula
def in_batches(device: Device, tables: Tables, first_barrier: int, x: Vector, out: Outputs) -> bool:
    """The same for all barriers between wells. See `InLanes`."""
    batch, end = tables.bulk_batch, device.wells - first_barrier
    for row in range(1, end, MOST_BARRIERS):
        count, profile = min(MOST_BARRIERS, end - row), batch.profile
        for at in range(count + 2):
            profile[at] = x[row + at - 1]
        for start in range(0, count + 1, LANES):
            dopings = load(device.dopings, row + first_barrier + start)
            store(
                batch.densities, start, poisson_density(device, dopings, load(profile, start), load(profile, start + 1))
            )
        _answer(tables, batch, row + first_barrier, count, out.derive)
        for at in range(count):
            if isnan(batch.fluxes[at]):
                return False
            store_flux(device, _flux_at(batch, at), row + at, out)
    return end > 1
