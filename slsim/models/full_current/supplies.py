"""Φ(u, x) = ∫ spectral_rate(ε) S(x − ε) dε, the flux that one side of a barrier supplies, at the nodes of one cell.

Energies count from the higher band bottom, so x is the side's Fermi level above that. The rate is that of a reference
junction in the uniform field u. The table holds Φ over `supply_size`, which stays finite where Φ dies out.

The microscopic model's junction has the reference's drop U = ul, but other barrier edges. An `Expansion` makes up for
that: Φ = Σ_k ρ_k W_k(u, x), where the W_k are the table's components, and the weights ρ_k depend on the edges.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from slsim.models.batch import Batch
from slsim.models.tables.growth import Coverage, between
from slsim.models.tables.table import ORDER, Cell, Site, Table
from slsim.native.formula import (
    LANES,
    Real,
    Vector,
    exp,
    formula,
    heaviside,
    lane_max,
    lane_sum,
    load,
    maximum,
    minimum,
    shifted,
    store,
)
from slsim.physics.device import Device
from slsim.physics.fluxes import panel_end
from slsim.physics.junctions import Fields, Junction, junction_at, without_idle_lines
from slsim.physics.panels import clear_of_fermi_level
from slsim.physics.wells import supply

NEGLECTED = 0.1
"""A sum over k ends where the next term is below NEGLECTED × the table's tolerance."""

SUMS = ORDER * ORDER * LANES
"""The length of the integrals' sums [node of x, k, lane]. After them is room for one panel's rates [k, lane]."""

Integrate = Callable[[Table, Site, Junction, Vector], bool]
"""Sums up the W_k for a reference junction, by `add_panel`. It gives False if the tables do not serve there."""


class Expansion(NamedTuple):
    """It covers a range of energies or of edges, and each variant of a site has another range."""

    choose: Callable[[Device, Junction, Real], tuple[Real, Real, Real]]
    """For a block of junctions and their higher x: the variant, its `places`, and a positive number if it serves."""
    weigh: Callable[[Batch, int], None]
    """Stores the `weights` and the `terms` of the batch's block that starts here."""
    integrate: Integrate
    decay: float
    """No weight ρ_k is much larger than decay^k × ρ_0, so W_k may have that much more error."""


@formula
def supply_size(x: Real, kT: float) -> tuple[Real, Real]:
    """A cheap function that grows as S(x) does, and its slope. Its corner at 0 is an edge of every cell."""
    slope = exp(minimum(x, 0.0) * (1 / kT)) if kT > 0 else heaviside(x)
    return maximum(x, 0.0) + kT * slope, slope


@formula
def with_levels(junction: Junction, left: Real, right: Real, bottom: Real) -> Junction:
    """The same junction with other Fermi levels, and another band bottom on the right."""
    _, _, _, edge_before, edge, edge_after, share, barrier, left_lines, right_lines = junction
    return Junction(left, right, bottom, edge_before, edge, edge_after, share, barrier, left_lines, right_lines)


@formula
def panel_for_nodes(table: Table, junction: Junction, start: float, lower: float, upper: float) -> float:
    """Give the end of the longest panel that suits the Fermi levels at all the nodes of x."""
    device, fermi = table.device, between(junction.left_fermi, junction.right_fermi, load(table.nodes, 0))
    ends = minimum(panel_end(device, junction, start, lower, upper), upper) + 0.0 * fermi
    return -lane_max(-clear_of_fermi_level(start, ends, fermi, device.thermal_energy, device.half_widths[0]))


@formula
def add_panel(table: Table, junction: Junction, energy: Real, sums: Vector) -> None:
    for node in range(ORDER):
        fermi = between(junction.left_fermi, junction.right_fermi, table.nodes[node])
        supplied, row = supply(fermi - energy, table.device.thermal_energy), shifted(sums, node * ORDER * LANES)
        for at in range(0, table.components * LANES, LANES):
            store(row, at, load(row, at) + supplied * load(sums, SUMS + at))


def supply_filler(local: Integrate, expansion: Expansion) -> Callable[..., float]:
    expanded, decay = expansion.integrate, expansion.decay

    def fill(table: Table, site: Site, cell: Cell, values: Vector) -> float:
        """The reference's two Fermi levels mark the lowest and the highest x of the cell."""
        device, sums, least = table.device, shifted(values, table.components * ORDER * ORDER), inf
        for column in range(ORDER):
            u, is_local = between(cell.u_low, cell.u_high, table.nodes[column]), table.components == 1
            uniform = junction_at(device, site.sides, site.layer, 0.0 * u, 0.0 * u, Fields(u, u, u))
            bottom = uniform.right_bottom if is_local else -u * device.periods[site.layer]
            junction = with_levels(uniform, max(bottom, 0.0) + cell.x_low, max(bottom, 0.0) + cell.x_high, bottom)
            junction = without_idle_lines(junction, junction.share, junction.share)
            for at in range(SUMS):
                sums[at] = 0.0
            if not (local(table, site, junction, sums) if is_local else expanded(table, site, junction, sums)):
                return Coverage.PART.value
            for node in range(ORDER):
                size, _ = supply_size(between(cell.x_low, cell.x_high, table.nodes[node]), device.thermal_energy)
                for k in range(table.components):
                    total = lane_sum(load(sums, (node * ORDER + k) * LANES))
                    values[(k * ORDER + node) * ORDER + column] = total / size if size > 0 else 0.0
                if node:  # at the lowest x the function may vanish
                    least = min(least, abs(values[node * ORDER + column]) + 1e-300)
        for k in range(table.components):
            table.scales[k], least = least, least / decay
        return Coverage.ALL.value

    return fill
