"""The expansion for a form of tunneling in which only the middle of the barrier counts.

Over a range of that one edge, Φ is a polynomial Σ_k t^k W_k, where t runs from −1 to 1. That holds even where hot
electrons reach the edge. The middle range is centred on the edge of a uniform field, so t is mostly small, and few
terms count.
"""

from slsim.models.batch import STILL, Batch, in_all_lanes, junctions_at, weight_of
from slsim.models.full_current.supplies import NEGLECTED, SUMS, Expansion, add_panel, panel_for_nodes
from slsim.models.tables.table import ORDER, Site, Table
from slsim.native.formula import (
    LANES,
    Real,
    Vector,
    block,
    floor,
    formula,
    lane_sum,
    load,
    maximum,
    routine,
    sqrt,
    store,
    where,
)
from slsim.physics.device import Device
from slsim.physics.fluxes import energy_range, opacity, valence_edge
from slsim.physics.form import Coupling, Form
from slsim.physics.junctions import Junction, headroom, higher_bottom
from slsim.physics.panels import lane_rule
from slsim.physics.tunneling import spectral_rate

EDGE_RANGES, WIDEST_RANGE, GROWTH = 25, 1 / 8, 1.4
"""A range has the width H × min(WIDEST_RANGE, GROWTH/2αd), so that Φ grows no faster than about exp(GROWTH t/4)."""
BOUNDS = (1.0, 1.0, *(0.25**k for k in (1, 3, 4, 5, 6, 7)))
"""W_k is then below BOUNDS[k] × W_0."""


@formula
def _per_half_range(device: Device, barrier: Real) -> Real:
    return maximum(opacity(device, barrier) * (1 / GROWTH), 1 / WIDEST_RANGE) * (2 / device.barrier_height)


@formula
def _position(device: Device, junction: Junction, variant: Real) -> Real:
    """Give t. The middle range is centred on H − U/2."""
    offset = junction.edge - device.barrier_height - junction.right_bottom / 2
    return offset * _per_half_range(device, junction.barrier) - 2.0 * (variant - EDGE_RANGES // 2)


@formula
def _with_edge(device: Device, junction: Junction, site: Site, position: float) -> Junction:
    left, right, bottom, _, edge, _, share, barrier, left_lines, right_lines = junction
    edge += (position - _position(device, junction, site.variant)) / _per_half_range(device, barrier)
    return Junction(left, right, bottom, edge, edge, edge, share, barrier, left_lines, right_lines)


@formula
def _choose(device: Device, junction: Junction, fermi: Real) -> tuple[Real, Real, Real]:
    variant = floor(0.5 * _position(device, junction, 0.0) + 0.5)
    return variant, _position(device, junction, variant), (variant + 1.0) * (EDGE_RANGES - variant)


@formula
def _weigh(batch: Batch, start: int) -> None:
    at, weights, position = block(start), batch.weights, batch.places[block(start)]
    power, tolerance = in_all_lanes(1.0), batch.supply_table.tolerance
    terms = exact_terms = in_all_lanes(2.0)
    for k in range(ORDER):
        store(weights, weight_of(k, STILL), power)
        if k > 1:
            bound = abs(power) * BOUNDS[k]
            terms = where(bound > NEGLECTED * tolerance, k + 1.0, terms)
            exact_terms = where(bound > NEGLECTED * sqrt(tolerance), k + 1.0, exact_terms)
        power = power * position
    store(batch.terms, 0, terms)
    store(batch.terms, LANES, exact_terms)
    for move in range(1, batch.moves + 1):
        change = _position(batch.device, junctions_at(batch, at, move), batch.variants[at]) - position
        for k in range(1, ORDER):
            store(weights, weight_of(k, move), k / batch.field_step * change * load(weights, weight_of(k - 1, STILL)))


def by_edge(form: Form) -> Expansion:
    coupling = form.coupling

    @routine
    def integrate(table: Table, site: Site, junction: Junction, sums: Vector) -> bool:
        """The polynomial goes through the integrals at ORDER edges, each of which ends at its own edge."""
        device, start = table.device, higher_bottom(junction)
        lowest = _with_edge(device, junction, site, table.nodes[0])
        if not (headroom(lowest) > 0 and valence_edge(device, _with_edge(device, junction, site, 1.0)) < start):
            return False
        for first in range(ORDER):
            lowest = _with_edge(device, junction, site, table.nodes[first])
            lower, upper = energy_range(device, lowest)
            while start < upper:
                end = panel_for_nodes(table, lowest, start, lower, upper)
                energy, widths = lane_rule(start, end, lower)
                lines = spectral_rate(device, junction, energy, Coupling(widths, 1.0, 1.0))
                for edge in range(first, ORDER):
                    own = _with_edge(device, junction, site, table.nodes[edge])
                    rate = lines * coupling(device, own, energy).strength
                    for k in range(ORDER):
                        so_far = load(sums, SUMS + k * LANES) if edge > first else 0.0 * rate
                        store(sums, SUMS + k * LANES, so_far + table.to_powers[k * ORDER + edge] * rate)
                add_panel(table, junction, energy, sums)
                start = end
        for row in range(0, SUMS, ORDER * LANES):  # the last Chebyshev term is the last power's over 2^6
            last = lane_sum(load(sums, row + (ORDER - 1) * LANES)) / (1 << ORDER - 2)
            if abs(last) > table.tolerance * lane_sum(load(sums, row)):
                return False
        return True

    return Expansion(_choose, _weigh, integrate, decay=1.0)
