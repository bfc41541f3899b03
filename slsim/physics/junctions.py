"""The band profile around one barrier, from the fields in it and in its neighbours: Eqs. (6), (7), (15) and (31)."""

from typing import NamedTuple

from slsim.native.formula import Layers, Real, formula, maximum, minimum
from slsim.physics.contacts import collector_drop, emitter_drop
from slsim.physics.device import Device
from slsim.physics.wells import EMPTY

BETWEEN_WELLS, FROM_EMITTER, TO_COLLECTOR, TO_DEPLETED_COLLECTOR = range(4)
"""What lies on the two sides of a barrier. The field models take the collector as depleted at any field."""


class Fields(NamedTuple):
    """The mean fields in the barrier before, this one and the one after. The field models pass one for all three."""

    before: Real
    here: Real
    after: Real


class Junction(NamedTuple):
    """Energies count from the band bottom on the left, which in a well is taken at its centre."""

    left_fermi: Real
    right_fermi: Real
    right_bottom: Real
    """−U, where U is the drop between the two sides."""
    edge_before: Real
    edge: Real
    edge_after: Real
    """The conduction band edges of the barrier before, this one and the one after."""
    share: Real
    """s, the weight of tunneling into the right well's higher subbands. The left well's have 1 − s."""
    barrier: Layers
    left_lines: int
    right_lines: int
    """The number of subbands that take part on that side; 0 for a contact."""


@formula
def well_drop(drop_per_field: Real, field_before: Real, field_after: Real) -> Real:
    """The drop across a well, from the fields in the barriers beside it, Eq. (31)."""
    return drop_per_field * (field_before + field_after) / 2


@formula
def _rightward_share(device: Device, barrier: int, drop: Real) -> Real:
    """s = ½ + (U − U*)/(2|U*|), held to [0, 1]. For equal wells this step is the mirror rule, Eq. (63)."""
    aligned = device.alignments[barrier]
    return minimum(maximum(0.5 + (drop - aligned) * (0.5 / max(abs(aligned), 1e-100)), 0.0), 1.0)


@formula
def band_profile(device: Device, sides: int, barrier: Layers, left: Real, right: Real, fields: Fields) -> Junction:
    """The junction at a barrier whose wells have the chemical potentials `left` and `right`, with first subbands only.

    Between wells each barrier counts with its higher edge, which is Eq. (15) for positive drops and Eq. (59) for
    negative ones. A contact's band bottom counts at half of the contact's drop.
    """
    left_lines = right_lines = 1
    before, after = device.drops_before[barrier] * fields.before, device.drops_after[barrier] * fields.after
    here = device.barrier_drops[barrier] * fields.here
    left_half = well_drop(device.well_drops[barrier], fields.before, fields.here) / 2
    right_half = well_drop(device.well_drops[barrier + 1], fields.here, fields.after) / 2
    if sides == FROM_EMITTER:
        left_half = emitter_drop(device, fields.here) / 2
        left, left_lines = device.emitter_fermi + left_half, 0
    elif sides == TO_COLLECTOR:
        right_half = collector_drop(device, fields.here)[0] / 2
        right, right_lines = device.collector_fermi - right_half, 0
    elif sides == TO_DEPLETED_COLLECTOR:
        right_half = collector_drop(device, maximum(fields.here, device.collector_critical_field))[0] / 2
        right, right_lines = EMPTY + 0.0 * right_half, 0
    bottom = -(left_half + here + right_half)

    edge_before = edge = edge_after = device.barrier_height - left_half
    if device.mid_barrier:
        edge_before = edge = edge_after = edge - here / 2
    elif sides == BETWEEN_WELLS:
        edge_before = device.barrier_height + left_half + maximum(before, 0.0)
        edge = edge - minimum(here, 0.0)
        edge_after = device.barrier_height + bottom - right_half - minimum(after, 0.0)
    elif sides == FROM_EMITTER:
        edge_after = device.barrier_height + bottom - right_half
    else:
        edge_before = device.barrier_height + left_half + before
    return Junction(left, right + bottom, bottom, edge_before, edge, edge_after, 0.0, barrier, left_lines, right_lines)


@formula
def junction_at(device: Device, sides: int, barrier: int, left: Real, right: Real, fields: Fields) -> Junction:
    """The same with all the subbands that take part. Before the collector, only the first holds electrons."""
    left, right, bottom, edge_before, edge, edge_after, _, _, left_lines, right_lines = band_profile(
        device, sides, barrier, left, right, fields
    )
    share, right_lines = 1.0 * right_lines, right_lines * int(device.well_subbands[barrier + 1])
    if sides == BETWEEN_WELLS:
        share, left_lines = _rightward_share(device, barrier, -bottom), int(device.well_subbands[barrier])
    return Junction(left, right, bottom, edge_before, edge, edge_after, share, barrier, left_lines, right_lines)


@formula
def without_idle_lines(junction: Junction, least_share: float, most_share: float) -> Junction:
    """Leave out the higher subbands of a well if they have no weight at any share in this range."""
    left_fermi, right_fermi, bottom, edge_before, edge, edge_after, share, barrier, left_lines, right_lines = junction
    if least_share == 1:
        left_lines = min(left_lines, 1)
    if most_share == 0:
        right_lines = min(right_lines, 1)
    return Junction(
        left_fermi, right_fermi, bottom, edge_before, edge, edge_after, share, barrier, left_lines, right_lines
    )


@formula
def lowest_edge(junction: Junction) -> Real:
    return minimum(junction.edge, minimum(junction.edge_before, junction.edge_after))


@formula
def higher_bottom(junction: Junction) -> Real:
    return maximum(junction.right_bottom, 0.0)


@formula
def filled_to(junction: Junction) -> Real:
    """The higher Fermi level, or the higher band bottom if that lies above both."""
    return maximum(maximum(junction.left_fermi, junction.right_fermi), higher_bottom(junction))


@formula
def headroom(junction: Junction) -> Real:
    """How far the lowest barrier edge lies above the electrons. The model holds where this is positive."""
    return lowest_edge(junction) - filled_to(junction)
