"""The full current through a batch of barriers, from tables instead of an integral over energy.

The current is the flux that one side supplies, less the flux that the other sends back:

    J = Φ(u, x_left) − Φ(u, x_right),    Φ(u, x) = supply_size(x) Σ_k ρ_k W_k(u, x).

u is the drop over one period, as a field, and x is a side's Fermi level above the higher band bottom. `supplies` has
the tabulated W_k and the weights ρ_k. Both sides read the same table with the same weights, so equal Fermi levels give
no current, whatever the table's error.

Each step is a pass along the batch, in which no barrier waits for another. The tables are read one barrier at a time,
and all else takes LANES at once. Where the tables do not serve they leave NaN, which the integral then replaces.
"""

from collections.abc import Callable
from math import isnan, nan

from slsim.models.batch import (
    AFTER,
    BEFORE,
    HERE,
    ROW,
    STILL,
    Batch,
    fields_at,
    in_all_lanes,
    is_among,
    junctions_at,
    sides_at,
    store_junctions,
    u_of,
    weight_of,
)
from slsim.models.full_current.direct import direct_current
from slsim.models.full_current.supplies import Expansion, supply_size
from slsim.models.laws import WITH_NOISE, thermal_intensity
from slsim.models.potentials import potentials_at
from slsim.models.tables.table import ORDER, section_at, sections_at, visit_variant, x_positions
from slsim.native.formula import (
    LANES,
    NO,
    YES,
    ZERO,
    Layers,
    Real,
    any_lane,
    block,
    formula,
    maximum,
    minimum,
    shifted,
    store,
    where,
)
from slsim.physics.form import Form
from slsim.physics.junctions import BETWEEN_WELLS, headroom, higher_bottom
from slsim.physics.wells import NEGLIGIBLE_TAIL, SUPPLY_TAIL

_SQUARE = LANES * ORDER
_BY_X, _POSITIONS = 4 * _SQUARE, 5 * _SQUARE
"""`Batch.work` holds a block's sections for each move, then their derivatives by x, and then the positions in x."""


@formula
def _fill_wells(batch: Batch, start: int) -> None:
    at, count, table = block(start), min(batch.count + 1 - start, LANES), batch.potential_table
    densities = where(is_among(count), batch.densities[at], nan)
    batch.potentials[at], batch.potential_slopes[at] = potentials_at(table, at + batch.first, count, densities)


@formula
def _place_side(batch: Batch, at: Layers, x: Real, other_x: Real, room: Real) -> None:
    kT = batch.device.thermal_energy
    size, batch.size_slopes[at] = supply_size(x, kT)
    batch.sizes[at] = where(room > 0, where(x > minimum(other_x, 0.0) - NEGLIGIBLE_TAIL * kT, size, 0.0), nan)
    batch.x[at] = maximum(x, -SUPPLY_TAIL * kT)  # below that the supply is Boltzmann's, and W_k no longer changes


@formula
def _moved(weights: Real, section: Real) -> tuple[Real, Real, Real]:
    return weights[HERE * LANES] * section, weights[BEFORE * LANES] * section, weights[AFTER * LANES] * section


@formula
def _sum_sections(batch: Batch, reader: int, lane: int, is_local: int, derive: int) -> None:
    """Sum one barrier's sections over k, with the weights and with their derivatives."""
    table, work, position = batch.supply_table, shifted(batch.work, lane * ORDER), batch.work[_POSITIONS + lane]
    total, total_by_x = section_at(table, reader + lane, ZERO, position, True)
    if not is_local:
        weights = shifted(batch.weights, lane)
        here, before, after = _moved(weights, total)
        total, total_by_x = weights[0] * total, weights[0] * total_by_x
        for k in range(1, int(batch.terms[lane])):
            weights = shifted(batch.weights, weight_of(k, STILL) + lane)
            section, by_x = section_at(table, reader + lane, k, position, k < batch.terms[LANES + lane])
            total, total_by_x = total + weights[0] * section, total_by_x + weights[0] * by_x
            more = _moved(weights, section)
            here, before, after = here + more[0], before + more[1], after + more[2]
        for move in range(3 if derive else 0):
            store(work, (1 + move) * _SQUARE, (here, before, after)[move])
    store(work, 0, total)
    if derive:
        store(work, _BY_X, total_by_x)


@formula
def _add_side(batch: Batch, start: int, side: int, derive: int) -> None:
    """Add what one side supplies to a block's fluxes and, if `derive`, to their derivatives at fixed u and x."""
    table, at, own, count = batch.supply_table, block(start), block(start + side * ROW), min(batch.count - start, LANES)
    size, reader = (1 - 2 * side) * batch.sizes[own], batch.first + start + side * (table.reader_count >> 1)
    supplies, readers, u = is_among(count) & (batch.sizes[own] > 0), block(reader), batch.u[at]
    batch.by_sides[own] = size
    if not any_lane(supplies):
        batch.fluxes[at] = batch.fluxes[at] + size
        return
    visit_variant(table, readers, count, batch.variants[at], where(supplies, u, nan), batch.x[own])
    store(batch.work, _POSITIONS, x_positions(table, readers, batch.x[own]))
    for lane in range(count if batch.local else 0):  # a copy for the field models, which have no weights
        _sum_sections(batch, reader, lane, YES, derive)
    for lane in range(0 if batch.local else count):
        _sum_sections(batch, reader, lane, NO, derive)
    value, by_u = sections_at(table, readers, batch.work, u)
    batch.fluxes[at] = batch.fluxes[at] + where(supplies, size * value, size)
    if derive:
        by_x = sections_at(table, readers, shifted(batch.work, _BY_X), u)[0] * table.visits.x_scale[readers]
        batch.by_sides[own] = where(supplies, size * by_x + (1 - 2 * side) * batch.size_slopes[own] * value, size)
        batch.by_u[at] = batch.by_u[at] + where(supplies, size * by_u, size)
        for move in range(1, 1 if batch.local else batch.moves + 1):
            by_field = sections_at(table, readers, shifted(batch.work, move * _SQUARE), u)[0]
            batch.fluxes[at + move * ROW] = batch.fluxes[at + move * ROW] + where(supplies, size * by_field, size)


@formula
def _add_slopes(batch: Batch, at: Layers) -> None:
    """A field also moves u and both x. The chain rule adds that."""
    still, by_left, by_right = junctions_at(batch, at, STILL), batch.by_sides[at], batch.by_sides[at + ROW]
    for move in range(1, batch.moves + 1):
        moved = junctions_at(batch, at, move)
        lift = where(still.right_bottom > 0, moved.right_bottom - still.right_bottom, 0.0)  # of the higher band bottom
        left, right = moved.left_fermi - still.left_fermi - lift, moved.right_fermi - still.right_fermi - lift
        u = in_all_lanes(batch.field_step) if batch.local else u_of(batch, moved) - u_of(batch, still)
        change = by_left * left + by_right * right + batch.by_u[at] * u
        batch.fluxes[at + move * ROW] = batch.fluxes[at + move * ROW] + change * (1 / batch.field_step)


def batch_currents(form: Form, expansion: Expansion) -> Callable[..., float]:
    choose, weigh, integrate = expansion.choose, expansion.weigh, direct_current(form)

    @formula
    def place(batch: Batch, at: Layers, integrates: int) -> None:
        device, junction = batch.device, junctions_at(batch, at, STILL)
        left, right = junction.left_fermi - higher_bottom(junction), junction.right_fermi - higher_bottom(junction)
        room = headroom(junction) * (0.0 if integrates else 1.0)
        if batch.local:
            batch.u[at] = fields_at(batch, at, STILL, 0.0).here
        else:
            batch.u[at] = u_of(batch, junction)
            batch.variants[at], batch.places[at], in_range = choose(device, junction, maximum(left, right))
            room = minimum(room, in_range)
        _place_side(batch, at, left, right, room)
        _place_side(batch, at + ROW, right, left, room)

    def currents(batch: Batch, derive: int, integrates: int) -> float:
        """Answer the batch, up to the first barrier that lies outside the model. That barrier's flux is NaN."""
        batch.moves = (1 if batch.local else 3) if derive else 0
        for start in range(0, batch.count + 1, LANES):
            _fill_wells(batch, start)
        for move in range(batch.moves + 1):
            for start in range(0, batch.count, LANES):
                store_junctions(batch, block(start), BETWEEN_WELLS, move)
            for end in (0, batch.count - 1):
                if sides_at(batch, end) != BETWEEN_WELLS:
                    store_junctions(batch, end, sides_at(batch, end), move)
        for start in range(0, batch.count, LANES):
            place(batch, block(start), integrates)
        for start in range(0, batch.count, LANES):
            if not (batch.local or integrates):
                weigh(batch, start)
            for move in range(batch.moves + 1):
                batch.fluxes[block(start + move * ROW)] = batch.by_u[block(start)] = in_all_lanes(0.0)
            for side in range(2):
                if derive:  # inlined copies, so that plain evaluations pay for no slopes
                    _add_side(batch, start, side, YES)
                else:
                    _add_side(batch, start, side, NO)
        for start in range(0, batch.count, LANES):
            at = block(start)
            if derive:
                _add_slopes(batch, at)
            if any_lane(is_among(batch.count - start) & (batch.fluxes[at] != batch.fluxes[at])):
                for barrier in range(start, min(start + LANES, batch.count)):
                    if isnan(batch.fluxes[barrier]) and not integrate(batch, barrier):
                        return 0.0
            if derive == WITH_NOISE:
                flux, still = batch.fluxes[at], junctions_at(batch, at, STILL)
                drop = still.left_fermi - still.right_fermi
                batch.intensities[at] = thermal_intensity(batch.device, flux, drop, batch.by_sides[at])
            for side in range(2 if derive else 0):
                batch.by_sides[at + side * ROW] = batch.by_sides[at + side * ROW] * batch.potential_slopes[at + side]
        return 0.0

    return currents
