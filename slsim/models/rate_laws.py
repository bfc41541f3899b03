"""Turns a formula of a barrier's two tabulated rates into a law, for one barrier and for LANES at once."""

from collections.abc import Callable

from slsim.models.laws import WITH_NOISE, Flux, InLanes, Law, Outputs, Tables, equation_terms, poisson_density
from slsim.models.tables.table import Table, curve_at, visit
from slsim.native.formula import LANES, ONE, ZERO, Layers, Real, Vector, any_lane, block, formula, load, store
from slsim.physics.device import Device
from slsim.physics.junctions import Fields

Rates = tuple[Real, Real, Real, Real]
"""The two rates, such as v_f/l and v_b/l, and then their derivatives by the field."""

RateFlux = Callable[[Device, Layers, Rates, Real, Real, Real, int], Flux]
"""flux(device, barrier, rates, field, left_density, right_density, derive)"""


@formula
def _read(table: Table, readers: Layers, field: Real) -> Rates:
    first, first_slope = curve_at(table, readers, ZERO, field)
    second, second_slope = curve_at(table, readers, ONE, field)
    return first, second, first_slope, second_slope


@formula
def rates_at(table: Table, reader: int, field: float) -> Rates:
    """They are never extrapolated: outside the model they are NaN."""
    visit(table, reader, ONE, field)
    return _read(table, reader, field)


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


def one_barrier(flux: RateFlux, shifts: bool = True) -> Law:
    """A law without `shifts` has any sidebands in its tables."""

    @formula
    def law(
        device: Device, tables: Tables, barrier: int, left: float, right: float, fields: Fields, derive: int
    ) -> Flux:
        field = fields.here + tables.shifts[barrier] if shifts else fields.here
        return flux(device, barrier, rates_at(tables.bulk, barrier - 1, field), field, left, right, derive)

    return law


def in_lanes(flux: RateFlux, shifts: bool = True) -> InLanes:
    @formula
    def currents(device: Device, tables: Tables, first_barrier: int, x: Vector, out: Outputs) -> bool:
        end = device.wells - first_barrier
        if end <= LANES:
            return False
        for start in range(1, end, LANES):
            row = min(start, end - LANES)  # the last block overlaps the one before
            barrier, own = block(row + first_barrier), load(x, row)
            field = own + tables.shifts[barrier] if shifts else own
            if any_lane(field != field) or not visit(tables.bulk, barrier + -1, LANES, field):
                return False
            left = poisson_density(device, device.dopings[barrier], load(x, row - 1), own)
            right = poisson_density(device, device.dopings[barrier + 1], own, load(x, row + 1))
            fluxes = flux(device, barrier, _read(tables.bulk, barrier + -1, field), field, left, right, out.derive)
            _store(device, fluxes, row, out, tables.scratch)
        return True

    return currents
