"""A batch is a row of neighbouring barriers, whose full currents are computed together, LANES at a time."""

from typing import Any

from slsim.models.tables.table import Table
from slsim.native.formula import LANES, ONE, ZERO, Layers, Real, Vector, formula, lanes, shifted
from slsim.native.struct import Struct, aligned_zeros
from slsim.physics.device import Device
from slsim.physics.junctions import BETWEEN_WELLS, FROM_EMITTER, TO_COLLECTOR, Fields, Junction, band_profile

MOST_BARRIERS = 64
"""A longer lattice takes several batches, so that each stays in the processor's first cache."""
ROW = MOST_BARRIERS + LANES
"""The length of a vector with one entry for each barrier or well. Those with further indices have several rows."""

STILL, HERE, BEFORE, AFTER = ZERO, ONE, 2, 3
"""A *move* says which of a barrier's three fields has taken a small step. In a field model, HERE moves all three."""

_ENERGIES = Junction._fields.index("share")
_LANE_NUMBERS = tuple(map(float, range(LANES)))


class Batch(Struct):
    """Side 0 is the left one. Entries past the last barrier hold leftovers, on which no result depends."""

    device: Device
    sides: Vector  # what lies beside each of the barriers 0…N, such as FROM_EMITTER
    shifts: Vector  # of their fields, as in `Tables`
    local: bool  # it serves a field model, in which a barrier's own field stands in its neighbours too
    field_step: float  # of forward differences, which serve only for what is nearly linear in the field
    potential_table: Table
    supply_table: Table  # its readers are [side, barrier]
    reference_table: Table  # see `full_current.by_energy`

    # What is asked.
    first: int = 0  # barrier
    count: int = 0
    moves: int = 0  # how many derivatives by the fields are wanted
    profile: Vector  # the fields, from the barrier before the first on
    densities: Vector  # from the well on the left of the first on

    # What the passes find on their way. `full_current.passes` explains the symbols.
    potentials: Vector
    potential_slopes: Vector
    junctions: Vector  # [move, energy of a Junction]
    u: Vector
    x: Vector  # [side]
    sizes: Vector  # [side]: 0 if the side supplies next to nothing, and NaN if the tables do not serve
    size_slopes: Vector  # [side]
    variants: Vector
    places: Vector  # what else the expansion needs to know of its variant: the span, or the edge's place in the range
    weights: Vector  # [k, move]: ρ_k, and its derivatives by the fields, for one block
    terms: Vector  # for one block: how many of the weights count, and then how many need their W_k exactly
    work: Vector

    # The answer.
    fluxes: Vector  # [move]: J, and its derivatives by the fields
    by_sides: Vector  # [side]: its derivatives by the chemical potentials, and in the end by the densities
    by_u: Vector
    intensities: Vector


def new_batch(**fields: Any) -> Batch:
    rows = dict.fromkeys(["x", "sizes", "size_slopes", "by_sides"], 2) | dict.fromkeys(["fluxes", "weights", "work"], 5)
    rows["junctions"] = 4 * _ENERGIES
    vectors = {name: aligned_zeros(ROW * rows.get(name, 1)) for name, kind in Batch.fields.items() if kind == Vector}
    return Batch(**vectors | fields)


@formula
def weight_of(k: int, move: int) -> int:
    """Give the place of a block's weights."""
    return (4 * k + move) * LANES


@formula
def fields_at(batch: Batch, at: Layers, move: int, step: float) -> Fields:
    """Give the fields of the batch's barrier `at`, after one has moved."""
    shift = batch.shifts[at + batch.first]
    here = batch.profile[at + 1] + shift + (step if move == HERE else -0.0)
    if batch.local:
        return Fields(here, here, here)
    before, after = step if move == BEFORE else -0.0, step if move == AFTER else -0.0
    return Fields(batch.profile[at] + shift + before, here, batch.profile[at + 2] + shift + after)


@formula
def sides_at(batch: Batch, at: int) -> int:
    return int(batch.sides[batch.first + at])


@formula
def store_junctions(batch: Batch, at: Layers, sides: int, move: int) -> None:
    left, right, fields = batch.potentials[at], batch.potentials[at + 1], fields_at(batch, at, move, batch.field_step)
    junction = band_profile(batch.device, sides, at + batch.first, left, right, fields)
    left, right, bottom, before, edge, after, _, _, _, _ = junction
    rows = shifted(batch.junctions, move * _ENERGIES * ROW)
    rows[at], rows[at + ROW], rows[at + 2 * ROW] = left, right, bottom
    rows[at + 3 * ROW], rows[at + 4 * ROW], rows[at + 5 * ROW] = before, edge, after


@formula
def junctions_at(batch: Batch, at: Layers, move: int, sides: int = BETWEEN_WELLS) -> Junction:
    """Read what `store_junctions` has stored. `sides` matters only for the coupling."""
    rows = shifted(batch.junctions, move * _ENERGIES * ROW)
    left, right, bottom = rows[at], rows[at + ROW], rows[at + 2 * ROW]
    before, edge, after = rows[at + 3 * ROW], rows[at + 4 * ROW], rows[at + 5 * ROW]
    left_lines, right_lines = int(sides != FROM_EMITTER), int(sides < TO_COLLECTOR)
    return Junction(left, right, bottom, before, edge, after, 0.0, at + batch.first, left_lines, right_lines)


@formula
def u_of(batch: Batch, junction: Junction) -> Real:
    """Give the drop over a period as a field, which in the microscopic model is the tables' variable u."""
    return -junction.right_bottom / batch.device.periods[junction.barrier]


@formula
def in_all_lanes(value: float) -> Real:
    return value + 0.0 * lanes(_LANE_NUMBERS)


@formula
def is_among(count: int) -> Real:
    """Tell which lanes are among the first `count`."""
    return lanes(_LANE_NUMBERS) < count
