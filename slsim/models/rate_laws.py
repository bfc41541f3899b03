"""Turns a formula of a barrier's two tabulated rates into a law, for one barrier and for LANES at once.

Each block of barriers keeps a copy of the cells that they are in, laid out so that one load gives the same coefficient
of all. A barrier changes its cell rarely, and the copies change no result.
"""

from collections.abc import Callable

from slsim.models.laws import WITH_NOISE, Flux, InLanes, Law, Outputs, Tables, equation_terms, poisson_density
from slsim.models.tables.table import ORDER, Table, cell_at, curve_at, polynomial, position_in
from slsim.native.formula import (
    LANES,
    ONE,
    ZERO,
    Layers,
    Real,
    Vector,
    block,
    formula,
    lane_max,
    load,
    routine,
    shifted,
    store,
    where,
)
from slsim.native.struct import aligned_zeros
from slsim.physics.device import Device
from slsim.physics.junctions import Fields

Rates = tuple[Real, Real, Real, Real]
"""The two rates, such as v_f/l and v_b/l, and then their derivatives by the field."""

RateFlux = Callable[[Device, Layers, Rates, Real, Real, Real, int], Flux]
"""flux(device, barrier, rates, field, left_density, right_density, derive)"""

_LOW, _HIGH, _SCALE, _COEFFICIENTS = range(0, 4 * LANES, LANES)
_BLOCK = _COEFFICIENTS + 2 * ORDER * LANES
_SCRATCH = 3 * LANES
"""The copies begin after room for the bands of one block's Jacobian."""


def new_cell_copies(device: Device) -> Vector:
    """Zeros stand for cells that hold no field."""
    return aligned_zeros(_SCRATCH + (device.wells // LANES + 1) * _BLOCK)


@formula
def rates_at(table: Table, reader: int, field: float) -> Rates:
    """They are never extrapolated: outside the model they are NaN."""
    cell = cell_at(table, reader, field)
    (first, first_slope), (second, second_slope) = curve_at(table, cell, ZERO, field), curve_at(table, cell, ONE, field)
    return first, second, first_slope, second_slope


@routine
def _renew(table: Table, first_reader: int, fields: Vector, copies: Vector) -> bool:
    """Copy the cells of those barriers that have left theirs. False if one has left the model."""
    for lane in range(LANES):
        if not copies[_LOW + lane] <= fields[lane] < copies[_HIGH + lane]:
            cell = cell_at(table, first_reader + lane, fields[lane])
            if cell.content == 0:
                return False
            copies[_LOW + lane], copies[_HIGH + lane], copies[_SCALE + lane] = cell.u_low, cell.u_high, cell.u_scale
            for index in range(2 * ORDER):
                copies[_COEFFICIENTS + index * LANES + lane] = table.coefficients[cell.content + index]
    return True


@formula
def _copied_rates(copies: Vector, field: Real) -> Rates:
    scale = load(copies, _SCALE)
    position = position_in(load(copies, _LOW), scale, field)
    first, first_slope = polynomial(copies, block(_COEFFICIENTS), LANES, position)
    second, second_slope = polynomial(copies, block(_COEFFICIENTS + ORDER * LANES), LANES, position)
    return first, second, first_slope * scale, second_slope * scale


@formula
def _store(device: Device, flux: Flux, row: int, out: Outputs, scratch: Vector) -> None:
    current, below, diagonal, above, intensity = equation_terms(device, flux)
    store(out.currents, row, current)
    if out.derive:
        store(scratch, 0, below)
        store(scratch, LANES, diagonal)
        store(scratch, 2 * LANES, above)
        for index in range(3 * LANES):
            out.jacobian[3 * row + index] = scratch[index % 3 * LANES + index // 3]
    if out.derive == WITH_NOISE:
        store(out.noise, row, intensity)


def one_barrier(flux: RateFlux) -> Law:
    @formula
    def law(
        device: Device, tables: Tables, barrier: int, left: float, right: float, fields: Fields, derive: int
    ) -> Flux:
        return flux(device, barrier, rates_at(tables.bulk, barrier - 1, fields.here), fields.here, left, right, derive)

    return law


def in_lanes(flux: RateFlux) -> InLanes:
    @formula
    def currents(device: Device, tables: Tables, first_barrier: int, x: Vector, out: Outputs) -> bool:
        end, copies = device.wells - first_barrier, shifted(tables.cell_copies, _SCRATCH)
        if end <= LANES:
            return False
        for start in range(1, end, LANES):
            row = min(start, end - LANES)  # the last block overlaps the one before
            barrier, field = block(row + first_barrier), load(x, row)
            outside = where(field >= load(copies, _LOW), where(field < load(copies, _HIGH), 0.0, 1.0), 1.0)
            if lane_max(outside) > 0 and not _renew(tables.bulk, row + first_barrier - 1, shifted(x, row), copies):
                return False
            left = poisson_density(device, device.dopings[barrier], load(x, row - 1), field)
            right = poisson_density(device, device.dopings[barrier + 1], field, load(x, row + 1))
            fluxes = flux(device, barrier, _copied_rates(copies, field), field, left, right, out.derive)
            _store(device, fluxes, row, out, tables.cell_copies)
            copies = shifted(copies, _BLOCK)
        return True

    return currents
