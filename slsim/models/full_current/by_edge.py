"""The expansion for a form of tunneling in which only the middle of the barrier counts.

Over a range of that one edge, Φ is a polynomial Σ_k t^k W_k, where t runs from −1 to 1. That holds even where hot
electrons reach the edge. The middle range is centred on the edge of a uniform field, so t is mostly small, and few
terms count.
"""

from slsim.models.full_current.batch import STILL, Batch, is_among, junctions_at, weight_of
from slsim.models.full_current.supplies import SUMS, Expansion, add_panel, panel_for_nodes
from slsim.models.tables.table import ORDER, Site, Table
from slsim.native.formula import (
    LANES,
    Layers,
    Real,
    Vector,
    any_lane,
    block,
    floor,
    formula,
    lane_sum,
    load,
    minimum,
    routine,
    store,
)
from slsim.physics.device import Device
from slsim.physics.fluxes import energy_range, opacity, valence_edge
from slsim.physics.form import Coupling, Form
from slsim.physics.junctions import Junction, headroom, higher_bottom
from slsim.physics.panels import lane_rule
from slsim.physics.tunneling import spectral_rate

VARIANTS, WIDEST_RANGE, GROWTH = 25, 1 / 8, 1.4
"""A range has the width H × min(WIDEST_RANGE, GROWTH/2αd), so that Φ grows no faster than about exp(GROWTH t/4)."""
DECAY = 0.25
"""From the third power on, W_k is then below DECAY^k × W_0."""


@formula
def _range_width(device: Device, barrier: Layers) -> Real:
    return device.barrier_height * minimum(GROWTH / opacity(device, barrier), WIDEST_RANGE)


@formula
def _position(device: Device, junction: Junction, variant: Real, width: Real) -> Real:
    """Give t. The middle range is centred on H − U/2."""
    offset = junction.edge - device.barrier_height - junction.right_bottom / 2
    return 2.0 * (offset / width - (variant - VARIANTS // 2))


@formula
def _with_edge(device: Device, junction: Junction, site: Site, position: float) -> Junction:
    left, right, bottom, _, edge, _, share, barrier, left_lines, right_lines = junction
    width = _range_width(device, site.layer)
    edge += (position - _position(device, junction, site.variant, width)) * width / 2
    return Junction(left, right, bottom, edge, edge, edge, share, barrier, left_lines, right_lines)


@formula
def _choose(device: Device, junction: Junction, fermi: Real) -> tuple[Real, Real, Real]:
    width = _range_width(device, junction.barrier)
    variant = floor(0.5 * _position(device, junction, 0.0, width) + 0.5)
    return variant, width, minimum(variant + 1.0, VARIANTS - variant)


@formula
def _weigh(batch: Batch, start: int) -> int:
    at, device, weights = block(start), batch.device, batch.weights
    position = _position(device, junctions_at(batch, at, STILL), batch.variants[at], batch.extents[at])
    terms, power, negligible = 0, 0.0 * position + 1.0, 0.1 * batch.supply_table.tolerance
    while terms < 3 or (terms < ORDER and any_lane(is_among(batch.count - start) & (abs(power) > negligible))):
        store(weights, weight_of(terms, STILL), power)
        terms, power, negligible = terms + 1, power * position, negligible / DECAY
    for move in range(1, batch.moves + 1):
        moved = _position(device, junctions_at(batch, at, move), batch.variants[at], batch.extents[at])
        slope = (moved - position) * (1 / batch.field_step)
        for k in range(1, terms):
            store(weights, weight_of(k, move), k * slope * load(weights, weight_of(k - 1, STILL)))
    return terms


def by_edge(form: Form) -> Expansion:
    coupling = form.coupling

    @routine
    def integrate(table: Table, site: Site, junction: Junction, sums: Vector) -> bool:
        """The polynomial goes through the integrals at ORDER edges, each of which ends at its own edge."""
        device, start = table.device, higher_bottom(junction)
        lowest, highest = (
            _with_edge(device, junction, site, table.nodes[0]),
            _with_edge(device, junction, site, table.nodes[ORDER - 1]),
        )
        if not (headroom(lowest) > 0 and valence_edge(device, highest) < start):
            return False
        for first in range(ORDER):
            lowest = _with_edge(device, junction, site, table.nodes[first])
            lower, upper = energy_range(device, lowest)
            while start < upper:
                end = panel_for_nodes(table, lowest, start, lower, upper)
                energy, widths = lane_rule(start, end, lower)
                lines = spectral_rate(device, junction, energy, Coupling(widths, 1.0, 1.0))
                for edge in range(first, ORDER):
                    rate = (
                        lines * coupling(device, _with_edge(device, junction, site, table.nodes[edge]), energy).strength
                    )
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

    return Expansion(VARIANTS, _choose, _weigh, integrate, decay=1.0)
