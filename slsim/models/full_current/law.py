"""The laws of the full current. All models share one compiled library for each form of tunneling."""

from collections.abc import Callable, Sequence
from math import isnan, nan

import numpy as np

from slsim.models.full_current.batch import AFTER, BEFORE, HERE, MOST_BARRIERS, ROW, Batch, new_batch
from slsim.models.full_current.by_edge import by_edge
from slsim.models.full_current.by_energy import POINTS, by_energy
from slsim.models.full_current.passes import batch_currents
from slsim.models.full_current.supplies import VARIANTS, supply_filler
from slsim.models.laws import Flux, Law, Outputs, TableContents, Tables, poisson_density, store_flux
from slsim.models.tables.compiled_curves import entries_of
from slsim.models.tables.potentials import fill_potentials, log_share, potential_at, potential_table
from slsim.models.tables.table import ORDER, Domain, Table, new_table
from slsim.native.formula import ONE, ZERO, Vector, call, formula
from slsim.native.library import Library, shared_library
from slsim.physics.device import Device, barriers_alike
from slsim.physics.forms import form_name, form_of
from slsim.physics.junctions import BETWEEN_WELLS, FROM_EMITTER, TO_COLLECTOR, TO_DEPLETED_COLLECTOR, Fields
from slsim.physics.uniform import UniformBarrier
from slsim.physics.wells import EMPTY, SUPPLY_TAIL

LEAVES_PER_SORT, FEWEST_LEAVES, MOST_BYTES = 2500, 150, 170e6
"""The room in a table. If MOST_BYTES cannot hold FEWEST_LEAVES for each sort of barrier, their cells would push each
other out, and the integral is used instead."""

REACH = 1e3
"""In barrier heights. No drop or Fermi level inside the model comes near it."""
NARROWEST = 1 / 2048
"""In resonance widths. A narrower cell that still does not fit holds a corner, and is left to the integral."""


def _potentials(table: Table, densities: Vector, count: int, out: Vector) -> float:
    for index in range(count):
        potential, _ = potential_at(table, 1 + index % table.device.wells, log_share(table.device, densities[index]))
        out[index] = potential if potential > EMPTY else nan
    return 0.0


def current_library(device: Device) -> Library:
    def entries() -> dict[str, Callable[..., float]]:
        plain = by_energy(form := form_of(device))
        expansion = by_edge(form) if form.mid_barrier else plain
        fills = {"supplies": supply_filler(plain.integrate, expansion), "fill_potentials": fill_potentials}
        return {"currents": batch_currents(form, expansion), "potentials": _potentials, **fills}

    return shared_library(f"{form_name(device)}-current", entries)


def stored_potentials(device: Device, tables: Tables, densities: Vector) -> Vector:
    """μ for densities [..., well]. It is NaN for an empty well."""
    densities, potentials = np.ascontiguousarray(densities), np.empty(densities.shape)
    current_library(device)["potentials"](
        tables.potential, densities.ctypes.data, densities.size, potentials.ctypes.data
    )
    return potentials


def _supply_table(device: Device, barriers: Sequence[int], sides: int, local: bool, tolerance: float) -> Table:
    """Each barrier has a reader for each side."""
    reach, kT, width = REACH * device.barrier_height, device.thermal_energy, 2 * device.half_widths[0]
    domains = {
        each: Domain(
            -reach / device.period,
            reach / device.period,
            UniformBarrier(device, each, sides).corners(),
            -SUPPLY_TAIL * kT,
            reach,
        )
        for each in dict.fromkeys(barriers)
    }
    components, variants = (1, 1) if local else (ORDER, VARIANTS)
    leaves = min(LEAVES_PER_SORT * len(domains), _most_leaves(local))
    function = {"device": device, "sides": sides, "given": POINTS, "components": components, "rows": ORDER}
    rule = {
        "u_resolution": width / device.period,
        "x_resolution": width + 4 * kT,
        "narrowest": NARROWEST,
        "has_fallback": True,
    }
    entries = entries_of(device, current_library(device), "supplies")
    return new_table(
        np.repeat(barriers, 2).tolist(), domains, variants, leaves, tolerance=tolerance, **function, **rule, **entries
    )


def _most_leaves(local: bool) -> int:
    return int(MOST_BYTES / (8 * ORDER * ORDER * (1 if local else ORDER)))


def _shared_tables(device: Device) -> TableContents:
    library = current_library(device)
    potential = potential_table(device, **entries_of(device, library, "fill_potentials"))
    return {"currents_entry": library.addresses["currents"], "potential": potential, "batch": new_batch()}


def bulk_tables(device: Device, tolerance: float, *, local: bool) -> TableContents:
    barriers = barriers_alike(device)
    bulk = _supply_table(device, barriers, BETWEEN_WELLS, local, tolerance)
    return _shared_tables(device) | {
        "bulk": bulk,
        "integrates": FEWEST_LEAVES * len(set(barriers)) > _most_leaves(local),
    }


def contact_tables(device: Device, tolerance: float, *, local: bool) -> TableContents:
    return _shared_tables(device) | {
        "emitter": _supply_table(device, [0], FROM_EMITTER, local, tolerance),
        "collector": _supply_table(
            device, [device.wells], TO_DEPLETED_COLLECTOR if local else TO_COLLECTOR, local, tolerance
        ),
    }


@formula
def _answer(tables: Tables, table: Table, first: int, count: int, derive: int) -> None:
    tables.batch.first, tables.batch.count = first, count
    call(tables.currents_entry, (table, tables.potential, tables.batch, derive, tables.integrates))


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
        batch = tables.batch
        batch.profile[0], batch.profile[1], batch.profile[2] = fields
        batch.densities[0], batch.densities[1] = left, right
        table = tables.bulk if sides == BETWEEN_WELLS else tables.emitter if sides == FROM_EMITTER else tables.collector
        _answer(tables, table, barrier, ONE, derive)
        return _flux_at(batch, ZERO)

    return law


@formula
def in_batches(device: Device, tables: Tables, first_barrier: int, x: Vector, out: Outputs) -> bool:
    """The same for all barriers between wells. See `InLanes`."""
    batch, end = tables.batch, device.wells - first_barrier
    for row in range(1, end, MOST_BARRIERS):
        count, batch.profile[0] = min(MOST_BARRIERS, end - row), x[row - 1]
        for at in range(count + 1):
            batch.profile[at + 1] = x[row + at]
            batch.densities[at] = poisson_density(
                device, device.dopings[row + first_barrier + at], x[row + at - 1], x[row + at]
            )
        _answer(tables, tables.bulk, row + first_barrier, count, out.derive)
        for at in range(count):
            if isnan(batch.fluxes[at]):
                return False
            store_flux(device, _flux_at(batch, at), row + at, out)
    return True
