"""Turns a formula of the tabulated v_f and v_b into a law, for one barrier and for LANES at once in SIMD registers.

Each block of barriers keeps a copy of the cells that they are in, laid out so that one load gives the same coefficient
of all. A barrier changes its cell rarely, and the copies change no result.
"""

from collections.abc import Callable

from slsim.models.laws import WITH_NOISE, Filling, Flux, InLanes, Law, Outputs, equation_terms, poisson_density
from slsim.models.tables.polynomials import CELL_LENGTH, Tables, aligned_zeros, cell_of, look_up, polynomials
from slsim.native.formula import LANES, Real, Vector, formula, lane_max, load, routine, shifted, store, where
from slsim.physics.device import Device
from slsim.physics.junctions import Fields

Rates = tuple[Real, Real, Real, Real]
"""v_f/l and v_b/l, then their derivatives by the field."""

LinearFlux = Callable[[Rates, Real, Real, Real, Real], Flux]
"""flux(rates, left_density, right_density, left_doping, right_doping)"""

_BLOCK = CELL_LENGTH * LANES
_SCRATCH = 3 * LANES
"""The copies begin after room for the bands of one block's Jacobian."""


def new_cell_copies(device: Device) -> Vector:
    """Zeros stand for cells that hold no field."""
    return aligned_zeros(_SCRATCH + (device.wells // LANES + 1) * _BLOCK)


@routine
def _renew(packed: Vector, entry: int, fields: Vector, copies: Vector) -> bool:
    """Copy the cells of those barriers that have left theirs. False if one has left the table."""
    for lane in range(LANES):
        if not copies[lane] <= fields[lane] < copies[LANES + lane]:
            place = cell_of(packed, entry + lane, fields[lane])
            if place == 0:
                return False
            for index in range(CELL_LENGTH):
                copies[index * LANES + lane] = packed[place + index]
    return True


@formula
def _of_all(copies: Vector, index: int) -> Real:
    return load(copies, index * LANES)


_curves = polynomials(_of_all)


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


def one_barrier(flux: LinearFlux) -> Law:
    @formula
    def law(
        device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, fields: Fields, derive: int
    ) -> Flux:
        rates = look_up(tables.bulk, barrier - 1, fields.here)
        return flux(rates, left.density, right.density, device.dopings[barrier], device.dopings[barrier + 1])

    return law


def in_lanes(flux: LinearFlux) -> InLanes:
    @formula
    def currents(device: Device, tables: Tables, first_barrier: int, x: Vector, out: Outputs) -> bool:
        end, copies = device.wells - first_barrier, shifted(tables.cell_copies, _SCRATCH)
        if end <= LANES:
            return False
        for start in range(1, end, LANES):
            row = min(start, end - LANES)  # the last block overlaps the one before
            barrier, field = row + first_barrier, load(x, row)
            outside = where(field >= load(copies, 0), where(field < load(copies, LANES), 0.0, 1.0), 1.0)
            if lane_max(outside) > 0 and not _renew(tables.bulk, barrier - 1, shifted(x, row), copies):
                return False
            left_doping, right_doping = load(device.dopings, barrier), load(device.dopings, barrier + 1)
            left = poisson_density(device, left_doping, load(x, row - 1), field)
            right = poisson_density(device, right_doping, field, load(x, row + 1))
            fluxes = flux(_curves(copies, field), left, right, left_doping, right_doping)
            _store(device, fluxes, row, out, tables.cell_copies)
            copies = shifted(copies, _BLOCK)
        return True

    return currents
