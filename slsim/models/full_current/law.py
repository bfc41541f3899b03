"""The laws of the full current. All models share one compiled library for each form of tunneling."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from math import isnan, nan
from threading import get_ident
from typing import Any

import numpy as np

from slsim.models.full_current.batch import AFTER, BEFORE, HERE, MOST_BARRIERS, ROW, Batch, new_batch
from slsim.models.full_current.by_edge import by_edge
from slsim.models.full_current.by_energy import POINTS, by_energy, reference_filler
from slsim.models.full_current.passes import batch_currents
from slsim.models.full_current.supplies import Expansion, supply_filler
from slsim.models.laws import Flux, Law, Outputs, TableContents, Tables, poisson_density, store_flux
from slsim.models.tables.compiled_curves import entries_of
from slsim.models.tables.potentials import fill_potentials, potential_table, potentials_at
from slsim.models.tables.table import ORDER, Domain, Table, new_table
from slsim.native.formula import ONE, ZERO, Vector, call, formula
from slsim.native.library import Library, shared_library
from slsim.physics.device import Device, barriers_alike
from slsim.physics.form import Form
from slsim.physics.forms import form_name, form_of
from slsim.physics.junctions import BETWEEN_WELLS, FROM_EMITTER, TO_COLLECTOR, TO_DEPLETED_COLLECTOR, Fields
from slsim.physics.uniform import UniformBarrier
from slsim.physics.wells import EMPTY, SUPPLY_TAIL

LEAVES_PER_SORT, FEWEST_LEAVES, MOST_BYTES = 2500, 150, 170e6
"""The room in a supply table. If MOST_BYTES cannot hold FEWEST_LEAVES for each sort of barrier, their cells would push
each other out, and the integral is used instead."""

REACH = 1e3
"""In barrier heights. No drop or Fermi level inside the model comes near it."""
NARROWEST = 1 / 2048
"""In resonance widths. A narrower cell that still does not fit holds a corner, and is left to the integral."""
FIELD_STEP = 2e-6
"""The step of forward differences in the field, against its scale."""


def _potentials(table: Table, densities: Vector, count: int, out: Vector) -> float:
    for index in range(count):
        potential, _ = potentials_at(table, 1 + index % table.device.wells, ONE, densities[index])
        out[index] = potential if potential > EMPTY else nan
    return 0.0


@cache
def _expansion(form: Form) -> Expansion:
    return by_edge(form) if form.mid_barrier else by_energy(form)


def current_library(device: Device) -> Library:
    def entries() -> dict[str, Callable[..., float]]:
        form = form_of(device)
        expansion = _expansion(form)
        supplies = supply_filler((by_energy(form) if form.mid_barrier else expansion).integrate, expansion)
        references = {} if form.mid_barrier else {"references": reference_filler(form)}
        wells = {"potentials": _potentials, "fill_potentials": fill_potentials}
        return {"currents": batch_currents(form, expansion), "supplies": supplies, **references, **wells}

    return shared_library(f"{form_name(device)}-current", entries)


def stored_potentials(device: Device, tables: Tables, densities: Vector) -> Vector:
    """μ for densities [..., well]. It is NaN for an empty well."""
    densities, potentials = np.ascontiguousarray(densities), np.empty(densities.shape)
    table = tables.bulk_batch.potential_table
    current_library(device)["potentials"](table, densities.ctypes.data, densities.size, potentials.ctypes.data)
    return potentials


def _batch(device: Device, barriers: Sequence[int], sides: int, local: bool, tolerance: float) -> Batch:
    library, kT, width = current_library(device), device.thermal_energy, 2 * device.half_widths[0]
    reach, scale = REACH * device.barrier_height, device.half_widths[0] / device.period
    sorts = {each: UniformBarrier(device, each, sides).corners() for each in dict.fromkeys(barriers)}
    domains = {
        each: Domain(-reach / device.period, reach / device.period, sorts[each], -SUPPLY_TAIL * kT, reach)
        for each in sorts
    }
    shared: dict[str, Any] = {"device": device, "sides": sides, "given": POINTS, "components": 1 if local else ORDER}
    shared |= {"variants": 1 if local else _expansion(form_of(device)).variants, "has_fallback": True}
    shared |= {"u_resolution": width / device.period, "x_resolution": width + 4 * kT, "narrowest": NARROWEST}
    leaves = min(LEAVES_PER_SORT * len(sorts), _most_leaves(local))
    supplies = new_table(
        [*barriers] * 2,
        domains,
        leaves,
        rows=ORDER,
        tolerance=tolerance,
        **shared,
        **entries_of(device, library, "supplies"),
    )
    references: Any = None
    if not (local or device.mid_barrier):
        domains = {each: Domain(-reach / device.period, reach / device.period, [0.0]) for each in sorts}
        references = new_table(
            barriers,
            domains,
            leaves // 4,
            tolerance=tolerance / 100,
            **shared,
            **entries_of(device, library, "references"),
        )
    step = FIELD_STEP * (
        scale if sides in (BETWEEN_WELLS, FROM_EMITTER) else min(scale, device.collector_critical_field)
    )
    tables = {
        "potential_table": _potential_table(device, get_ident()),
        "supply_table": supplies,
        "reference_table": references,
    }
    return new_batch(device=device, sides=sides, local=local, field_step=step, **tables)


def _most_leaves(local: bool) -> int:
    return int(MOST_BYTES / (8 * ORDER * ORDER * (1 if local else ORDER)))


@lru_cache(maxsize=1)
def _potential_table(device: Device, thread: int) -> Table:
    return potential_table(device, **entries_of(device, current_library(device), "fill_potentials"))


def bulk_tables(device: Device, tolerance: float, *, local: bool) -> TableContents:
    barriers = barriers_alike(device)
    return {
        "currents_entry": current_library(device).addresses["currents"],
        "bulk_batch": _batch(device, barriers, BETWEEN_WELLS, local, tolerance),
        "integrates": FEWEST_LEAVES * len(set(barriers)) > _most_leaves(local),
    }


def contact_tables(device: Device, tolerance: float, *, local: bool) -> TableContents:
    return {
        "currents_entry": current_library(device).addresses["currents"],
        "emitter_batch": _batch(device, [0], FROM_EMITTER, local, tolerance),
        "collector_batch": _batch(
            device, [device.wells], TO_DEPLETED_COLLECTOR if local else TO_COLLECTOR, local, tolerance
        ),
    }


@formula
def _answer(tables: Tables, batch: Batch, first: int, count: int, derive: int) -> None:
    batch.first, batch.count = first, count
    call(tables.currents_entry, (batch, derive, tables.integrates))


@formula
def _flux_at(batch: Batch, at: int) -> Flux:
    by_fields = batch.fluxes[HERE * ROW + at], batch.fluxes[BEFORE * ROW + at], batch.fluxes[AFTER * ROW + at]
    by_left, by_right = batch.by_sides[at], batch.by_sides[ROW + at]
    return Flux(batch.fluxes[at], by_left, by_right, by_fields[0], by_fields[1], by_fields[2], batch.intensities[at])


def integral_law(sides: int) -> Law:
    """The full tunneling current through one barrier."""

    @formula
    def law(
        device: Device, tables: Tables, barrier: int, left: float, right: float, fields: Fields, derive: int
    ) -> Flux:
        batch = (
            tables.bulk_batch
            if sides == BETWEEN_WELLS
            else tables.emitter_batch
            if sides == FROM_EMITTER
            else tables.collector_batch
        )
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
        count, batch.profile[0] = min(MOST_BARRIERS, end - row), x[row - 1]
        for at in range(count + 1):
            batch.profile[at + 1] = x[row + at]
            batch.densities[at] = poisson_density(
                device, device.dopings[row + first_barrier + at], x[row + at - 1], x[row + at]
            )
        _answer(tables, batch, row + first_barrier, count, out.derive)
        for at in range(count):
            if isnan(batch.fluxes[at]):
                return False
            store_flux(device, _flux_at(batch, at), row + at, out)
    return True
