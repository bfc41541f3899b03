"""A batch is a row of neighbouring barriers, whose currents are computed together, LANES at a time."""

from slsim.models.tables.table import ORDER, Table
from slsim.native.formula import LANES, Layers, Real, Vector, block, formula, lanes
from slsim.native.struct import Struct, aligned_zeros
from slsim.physics.junctions import BETWEEN_WELLS, FROM_EMITTER, Fields, Junction, band_profile

MOST_BARRIERS = 64
"""A longer lattice takes several batches, so that each stays in the processor's first cache."""
ROW = MOST_BARRIERS + LANES
"""The length of a vector with one entry for each barrier or well. Those with further indices have several rows."""

FIELD_STEP = 2e-6
"""The step of forward differences in the field, against its scale. They serve only for what is nearly linear in it."""

STILL, HERE, BEFORE, AFTER = range(4)
"""A *move* says which of a barrier's three fields has taken a small step. In a field model, HERE moves all three."""

_LANE_NUMBERS = tuple(map(float, range(LANES)))


class Batch(Struct):
    """Side 0 is the left one. Entries past the last barrier hold leftovers, on which no result depends."""

    # What is asked.
    first: int = 0  # barrier
    count: int = 0
    moves: int = 0  # how many derivatives by the fields are wanted
    profile: Vector  # the fields, from the barrier before the first on
    densities: Vector  # from the well on the left of the first on

    # The wells.
    log_shares: Vector
    potentials: Vector
    potential_slopes: Vector  # by the `log_shares`

    # Where the tables are read, and what they give. `passes` explains the symbols.
    u: Vector
    x: Vector  # [side]
    sizes: Vector  # [side]: 0 if the side supplies next to nothing, and NaN if the tables do not serve
    size_slopes: Vector
    drops: Vector  # of the Fermi level
    variants: Vector
    extents: Vector  # of the range of energies or edges that the variant covers
    terms: Vector  # how many k count, which is the same throughout a block
    weights: Vector  # [k, move]: ρ_k, and its derivatives by the fields
    parts: Vector  # [k, side]: W_k
    parts_by_u: Vector
    parts_by_x: Vector

    # The answer.
    fluxes: Vector  # [move]: J, and its derivatives by the fields
    by_sides: Vector  # [side]: its derivatives by the chemical potentials, and in the end by the densities
    intensities: Vector


def new_batch() -> Batch:
    rows = dict.fromkeys(["x", "sizes", "size_slopes", "by_sides"], 2) | {"fluxes": 4, "weights": 4 * ORDER}
    rows |= dict.fromkeys(["parts", "parts_by_u", "parts_by_x"], 2 * ORDER)
    batch = Batch(
        **{name: aligned_zeros(ROW * rows.get(name, 1)) for name, kind in Batch.fields.items() if kind is not int}
    )
    batch.terms[:] = batch.weights[:ROW] = 1  # as they stay in a field model
    return batch


@formula
def is_local(table: Table) -> bool:
    """Whether the table serves a field model, in which a barrier's own field stands in its neighbours too."""
    return table.components == 1


@formula
def field_step(table: Table) -> float:
    device = table.device
    scale = device.half_widths[0] / device.period
    return float(
        FIELD_STEP
        * (scale if table.sides in (BETWEEN_WELLS, FROM_EMITTER) else min(scale, device.collector_critical_field))
    )


@formula
def fields_at(table: Table, batch: Batch, at: Layers, move: int, step: float) -> Fields:
    """Give the fields of the batch's barrier `at`, after one has moved."""
    here = batch.profile[at + 1] + (step if move == HERE else 0.0)
    if is_local(table):
        return Fields(here, here, here)
    before, after = step if move == BEFORE else 0.0, step if move == AFTER else 0.0
    return Fields(batch.profile[at] + before, here, batch.profile[at + 2] + after)


@formula
def junctions_at(table: Table, batch: Batch, start: int, move: int) -> Junction:
    """Give the junctions of a block of the batch's barriers."""
    at = block(start)
    fields = fields_at(table, batch, at, move, field_step(table))
    return band_profile(
        table.device, table.sides, at + batch.first, batch.potentials[at], batch.potentials[at + 1], fields
    )


@formula
def is_asked(batch: Batch, start: int) -> Real:
    """Tell which lanes of a block are barriers of the batch."""
    return lanes(_LANE_NUMBERS) < batch.count - start
