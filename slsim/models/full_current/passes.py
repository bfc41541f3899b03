"""The full current through a batch of barriers, from tables instead of an integral over energy.

The current is the flux that one side supplies, less the flux that the other sends back:

    J = Φ(u, x_left) − Φ(u, x_right),    Φ(u, x) = supply_size(x) Σ_k ρ_k W_k(u, x).

u is the drop over one period, as a field, and x is a side's Fermi level above the higher band bottom. `supplies` has the
tabulated W_k and the weights ρ_k. Both sides read the same table with the same weights, so equal Fermi levels give no
current, whatever the table's error.

Each step is a pass along the batch, in which no barrier waits for another. The tables are read one barrier at a time,
and all else takes LANES at once. Where the tables do not serve they leave NaN, which the integral then replaces.
"""

from collections.abc import Callable
from math import isnan, nan

from slsim.models.full_current.batch import ROW, STILL, Batch, field_step, is_asked, is_local, junctions_at
from slsim.models.full_current.direct import direct_current
from slsim.models.full_current.supplies import Expansion, supply_size
from slsim.models.laws import WITH_NOISE, thermal_intensity
from slsim.models.tables.potentials import log_share, potential_at
from slsim.models.tables.table import Table, patch_at, surface_at
from slsim.native.formula import (
    LANES,
    NO,
    YES,
    ZERO,
    Layers,
    Real,
    block,
    formula,
    lane_sum,
    maximum,
    minimum,
    routine,
    where,
)
from slsim.physics.form import Form
from slsim.physics.junctions import headroom, higher_bottom
from slsim.physics.wells import NEGLIGIBLE_TAIL, SUPPLY_TAIL


@routine
def fill_wells(potentials: Table, batch: Batch) -> None:
    for start in range(0, batch.count + 1, LANES):
        batch.log_shares[block(start)] = log_share(potentials.device, batch.densities[block(start)])
    for at in range(batch.count + 1):
        batch.potentials[at], batch.potential_slopes[at] = potential_at(
            potentials, batch.first + at, batch.log_shares[at]
        )


@formula
def _place_side(table: Table, batch: Batch, at: Layers, x: Real, other_x: Real, room: Real) -> None:
    kT = table.device.thermal_energy
    size, batch.size_slopes[at] = supply_size(x, kT)
    batch.sizes[at] = where(room > 0, where(x > minimum(other_x, 0.0) - NEGLIGIBLE_TAIL * kT, size, 0.0), nan)
    batch.x[at] = maximum(x, -SUPPLY_TAIL * kT)  # below that the supply is Boltzmann's, and W_k no longer changes


@formula
def _read_tables(table: Table, batch: Batch, derive: int) -> None:
    first_reader = 2 * (batch.first - table.sites[1].layer)
    for side in range(2):
        for barrier in range(batch.count):
            at, u = side * ROW + barrier, batch.u[barrier]
            if batch.sizes[at] > 0:
                x, reader = batch.x[at], table.readers[first_reader + 2 * barrier + side]
                cell = patch_at(table, reader, int(batch.variants[barrier]), u, x)
                for k in range(int(batch.terms[barrier])):
                    batch.parts[at], by_u, by_x = surface_at(table, cell, k, u, x)
                    if derive:
                        batch.parts_by_u[at], batch.parts_by_x[at] = by_u, by_x
                    at += 2 * ROW


@formula
def _supplied(batch: Batch, parts: Real, start: int, side: int, move: int) -> Real:
    """Give size × Σ_k ρ_k W_k of one side, or the same with a derivative of ρ_k or of W_k."""
    at, size = block(start + side * ROW), batch.sizes[block(start + side * ROW)]
    total = batch.weights[block(start + move * ROW)] * parts[at]
    for k in range(1, int(batch.terms[start])):
        total = total + batch.weights[block(start + (4 * k + move) * ROW)] * parts[at + 2 * k * ROW]
    return where(size > 0, size * total, size)


@formula
def _net(batch: Batch, parts: Real, start: int, move: int) -> Real:
    return _supplied(batch, parts, start, ZERO, move) - _supplied(batch, parts, start, ZERO + 1, move)


@formula
def _by_fermi_level(batch: Batch, start: int, side: int) -> Real:
    at = block(start + side * ROW)
    growth = where(batch.sizes[at] > 0, batch.size_slopes[at] / batch.sizes[at], 0.0)
    return _supplied(batch, batch.parts_by_x, start, side, ZERO) + growth * _supplied(
        batch, batch.parts, start, side, ZERO
    )


@routine
def _add_slopes(table: Table, batch: Batch) -> None:
    """A field moves u, both x and the weights. The chain rule adds these up."""
    for start in range(0, batch.count, LANES):
        at, still = block(start), junctions_at(table, batch, start, ZERO + STILL)
        by_left, by_right = _by_fermi_level(batch, start, ZERO), -_by_fermi_level(batch, start, ZERO + 1)
        batch.by_sides[at], batch.by_sides[at + ROW], by_u = (
            by_left,
            by_right,
            _net(batch, batch.parts_by_u, start, ZERO),
        )
        for move in range(1, batch.moves + 1):
            moved = junctions_at(table, batch, start, move)
            rise = moved.right_bottom - still.right_bottom
            lift = where(still.right_bottom > 0, rise, 0.0)  # of the higher band bottom
            change = by_left * (moved.left_fermi - still.left_fermi - lift) + by_right * (
                moved.right_fermi - still.right_fermi - lift
            )
            if is_local(table):
                slope = change * (1 / field_step(table)) + by_u
            else:
                change = change - by_u * rise / table.device.periods[still.barrier]
                slope = change * (1 / field_step(table)) + _net(batch, batch.parts, start, move)
            batch.fluxes[at + move * ROW] = slope


@formula
def _by_densities(table: Table, batch: Batch, derive: int) -> None:
    for start in range(0, batch.count, LANES):
        at = block(start)
        if derive == WITH_NOISE:
            batch.intensities[at] = thermal_intensity(
                table.device, batch.fluxes[at], batch.drops[at], batch.by_sides[at]
            )
        for side in range(2):
            slope = batch.potential_slopes[at + side] / maximum(batch.densities[at + side], 1e-100)
            batch.by_sides[at + side * ROW] = batch.by_sides[at + side * ROW] * slope


def batch_currents(form: Form, expansion: Expansion) -> Callable[..., float]:
    choose, weigh, integrate = expansion.choose, expansion.weigh, direct_current(form)

    @formula
    def place(table: Table, batch: Batch, integrates: int) -> None:
        device = table.device
        for start in range(0, batch.count, LANES):
            at, junction = block(start), junctions_at(table, batch, start, ZERO + STILL)
            left, right = junction.left_fermi - higher_bottom(junction), junction.right_fermi - higher_bottom(junction)
            room, batch.drops[at] = headroom(junction) * (0.0 if integrates else 1.0), left - right
            if is_local(table):
                batch.u[at] = batch.profile[at + 1]
            else:
                batch.u[at] = -junction.right_bottom / device.periods[junction.barrier]
                batch.variants[at], batch.extents[at], in_range = choose(device, junction, maximum(left, right))
                room = minimum(room, in_range)
            _place_side(table, batch, at, left, right, room)
            _place_side(table, batch, at + ROW, right, left, room)

    def currents(table: Table, potentials: Table, batch: Batch, derive: int, integrates: int) -> float:
        """Answer the batch, up to the first barrier that lies outside the model. Its flux is NaN."""
        batch.moves = (1 if is_local(table) else 3) if derive else 0
        fill_wells(potentials, batch)
        place(table, batch, integrates)
        for start in range(0, 0 if is_local(table) or integrates else batch.count, LANES):
            batch.terms[block(start)] = weigh(table, batch, start) + 0.0 * batch.terms[block(start)]
        if derive:  # two inlined copies, so that plain evaluations do not pay for slopes
            _read_tables(table, batch, YES)
            _add_slopes(table, batch)
        else:
            _read_tables(table, batch, NO)
        for start in range(0, batch.count, LANES):
            batch.fluxes[block(start)] = fluxes = _net(batch, batch.parts, start, ZERO)
            if isnan(lane_sum(where(is_asked(batch, start), fluxes, 0.0))):
                for at in range(start, min(start + LANES, batch.count)):
                    if isnan(batch.fluxes[at]) and not integrate(table, batch, at):
                        return 0.0
        if derive:
            _by_densities(table, batch, derive)
        return 0.0

    return currents
