"""Φ(u, x) = ∫ spectral_rate(ε) S(x − ε) dε, the flux that one side of a barrier supplies, at the nodes of one cell.

Energies count from the higher band bottom, so x is the side's Fermi level above that. The rate is that of a reference
junction in the uniform field u. The table holds Φ over `supply_size`, which stays finite where Φ dies out.

The microscopic model's junction has the reference's drop U = ul, but other barrier edges. That multiplies the rate by
a factor ρ(ε) which is smooth, so a polynomial through LANES energies stands for it. Φ is therefore split into LANES
weights W_k, and the flux is Σ ρ(ε_k) W_k. For the field models ρ is 1.

In a form whose barrier counts with its middle, only one edge differs from the reference's. Φ is then a polynomial in
that edge, and the W_k are its coefficients. That holds even where hot electrons reach the edge, and ρ is singular.
"""

from collections.abc import Callable
from math import exp, nan
from typing import NamedTuple

import numpy as np

from slsim.models.full_current.cells import (
    BLOCK,
    NODES_AT,
    ORDER,
    ROW,
    TOLERANCE,
    U_HIGH,
    U_LOW,
    X_HIGH,
    X_LOW,
    free_space,
)
from slsim.native.formula import (
    LANES,
    Real,
    Vector,
    formula,
    lane_max,
    lane_sum,
    lanes,
    load,
    minimum,
    routine,
    shifted,
    store,
)
from slsim.physics.device import Device
from slsim.physics.fluxes import energy_range, panel_end, valence_edge
from slsim.physics.form import Coupling, Form
from slsim.physics.junctions import (
    Fields,
    Junction,
    headroom,
    higher_bottom,
    junction_at,
    lowest_edge,
    without_idle_lines,
)
from slsim.physics.panels import clear_of_fermi_level, lane_rule
from slsim.physics.tunneling import spectral_rate
from slsim.physics.wells import supply

_POINTS = -np.cos(np.pi * (np.arange(LANES) + 0.5) / LANES)
_CHEBYSHEV_POINTS = tuple(map(float, _POINTS))
_LAST_TERM = tuple(map(float, np.linalg.inv(np.polynomial.chebyshev.chebvander(_POINTS, LANES - 1))[-1]))

_TO_POWERS = tuple(tuple(map(float, column)) for column in np.linalg.inv(np.vander(_POINTS, increasing=True)).T)
_BITS = tuple(tuple(float(power >> bit & 1) for power in range(LANES)) for bit in range(3))
_LAST_POWER = (0.0,) * (LANES - 1) + (2.0 ** (2 - LANES),)
"""Picks the last Chebyshev term out of the coefficients of the powers."""

CLEARANCE = 1.5
"""The barriers' edges, where ρ is singular, must be at least CLEARANCE × `energy_span` above the band bottom."""


class Site(NamedTuple):
    """What a table belongs to."""

    sides: int
    barrier: int
    local: bool
    """Whether the table serves a field model. Then ρ is 1, and the three numbers below are 0."""
    energy_span: float
    """The range of energies above the higher band bottom over which ρ is sampled. It is 0 with `mid_barrier`."""
    edge_range: float
    """The width of the range of barrier edges that the table covers. It is 0 without `mid_barrier`."""
    edge_middle: float
    """How far the middle of the range of edges lies above H − U/2."""


@formula
def supply_size(x: float, kT: float) -> tuple[float, float]:
    """A cheap function that grows as S(x) does, and its slope. Its corner at 0 is an edge of every cell."""
    if x >= 0:
        return x + kT, 1.0
    tail = exp(x / kT)
    return kT * tail, tail


@formula
def sampled_energies(junction: Junction, energy_span: float) -> Real:
    """The energies ε_k, which are Chebyshev points."""
    return higher_bottom(junction) + energy_span * (0.5 + 0.5 * lanes(_CHEBYSHEV_POINTS))


@formula
def is_within_gap(device: Device, junction: Junction, energy_span: float, reach: float) -> bool:
    """Whether the barrier's gap holds the span of energy, and the energies up to `reach` above the higher band bottom.

    An integral ends at the edges of its own junction's gap, for which no smooth factor ρ can make up.
    """
    bottom = higher_bottom(junction)
    starts_inside = energy_span == 0 or valence_edge(device, junction) < bottom
    return bool(starts_inside and lowest_edge(junction) - bottom > max(reach, CLEARANCE * energy_span))


@formula
def last_term(samples: Real) -> float:
    """The last Chebyshev term of a function of the energy, from its values at the ε_k."""
    return lane_sum(samples * lanes(_LAST_TERM))


@formula
def edge_offset(device: Device, junction: Junction) -> float:
    """How far a barrier's middle lies above H − U/2, where it is in a uniform field between equal wells."""
    return float(junction.edge - device.barrier_height - junction.right_bottom / 2)


@formula
def edge_powers(device: Device, junction: Junction, site: Site) -> Real:
    """1, t, t², …, where t is the edge's place in the site's range, from −1 to 1."""
    power = (edge_offset(device, junction) - site.edge_middle) * (2 / site.edge_range)
    powers = 0.0 * lanes(_LAST_POWER) + 1.0
    for bit in _BITS:
        power, powers = power * power, powers * (1.0 + lanes(bit) * (power - 1))
    return powers


@formula
def _with_edge(device: Device, junction: Junction, site: Site, position: float) -> Junction:
    """The same junction with its edge at `position` in the site's range, from −1 to 1."""
    left, right, bottom, _, edge, _, share, barrier, left_lines, right_lines = junction
    edge += site.edge_middle + position * site.edge_range / 2 - edge_offset(device, junction)
    return Junction(left, right, bottom, edge, edge, edge, share, barrier, left_lines, right_lines)


@formula
def _reference(device: Device, site: Site, u: float, x_low: float, x_high: float) -> Junction:
    """Its two Fermi levels mark the lowest and the highest of the cell."""
    at = junction_at(device, site.sides, site.barrier, 0.0, 0.0, Fields(u, u, u))
    bottom = at.right_bottom if site.local else -u * device.periods[site.barrier]
    left, right = max(bottom, 0.0) + x_low, max(bottom, 0.0) + x_high
    whole = Junction(
        left, right, bottom, at.edge_before, at.edge, at.edge_after, at.share, at.barrier, at.left_lines, at.right_lines
    )
    return without_idle_lines(whole, at.share, at.share)


@formula
def _between(low: float, high: float, position: float) -> float:
    return (low * (1 - position) + high * (1 + position)) / 2


@formula
def _panel(device: Device, junction: Junction, nodes: Vector, start: float, lower: float, upper: float) -> float:
    """The end of the longest panel that suits the Fermi levels at all the nodes of x."""
    end = minimum(panel_end(device, junction, start, lower, upper), upper)
    fermi = _between(junction.left_fermi, junction.right_fermi, load(nodes, 0))
    ends = clear_of_fermi_level(start, end + 0.0 * fermi, fermi, device.thermal_energy, device.half_widths[0])
    return -lane_max(-ends)


@formula
def _supply_at(device: Device, junction: Junction, position: float, energy: Real) -> Real:
    return supply(_between(junction.left_fermi, junction.right_fermi, position) - energy, device.thermal_energy)


_Weights = Callable[[Device, Junction, Site, Vector, Vector], bool]
"""Is given the pool, and zeros to sum into as [node of x, LANES × LANES]. It leaves the W_k at the start of each node's
sums, or gives False if the tables do not serve."""


def _weights_of_energies(form: Form) -> _Weights:
    coupling = form.coupling

    @routine
    def weights(device: Device, junction: Junction, site: Site, pool: Vector, moments: Vector) -> bool:
        """moments[node, m] gains the integrand of Φ, times the Chebyshev polynomial T_m on the span of energy."""
        energy_span, nodes, points = site.energy_span, shifted(pool, NODES_AT), lanes(_CHEBYSHEV_POINTS)
        if not is_within_gap(device, junction, energy_span, junction.right_fermi - higher_bottom(junction)):
            return False
        lower, upper = energy_range(device, junction)
        start = lower
        while start < upper:
            end = _panel(device, junction, nodes, start, lower, upper)
            energy, widths = lane_rule(start, end, lower)
            rate = widths * spectral_rate(device, junction, energy, coupling(device, junction, energy))
            position = (energy - higher_bottom(junction)) * (0.0 if site.local else 2 / energy_span) - 1.0
            for node in range(ORDER):
                term = rate * _supply_at(device, junction, nodes[node], energy)
                previous = term * position
                for at in range(node * ROW, node * ROW + (LANES if site.local else ROW), LANES):
                    store(moments, at, load(moments, at) + term)
                    term, previous = 2.0 * position * term - previous, term
            start = end
        for node in range(ORDER):
            # W_k = Σ_m (2 − δ_m0) T_m(point k) moment_m/LANES, by the discrete orthogonality of the T_m.
            total, term, previous = 0.0 * points + lane_sum(load(moments, node * ROW)), points, 0.0 * points + 1.0
            for order in range(1, LANES):
                total = total + term * (2 * lane_sum(load(moments, node * ROW + order * LANES)))
                term, previous = 2.0 * points * term - previous, term
            store(moments, node * ROW, total * (1 / LANES))
        return True

    return weights


def _weights_of_edges(form: Form) -> _Weights:
    coupling = form.coupling

    @routine
    def weights(device: Device, junction: Junction, site: Site, pool: Vector, sums: Vector) -> bool:
        """sums[node, k] gains the integrand of Φ with the edge at Chebyshev point k, where that integral ends."""
        nodes, rates, start = shifted(pool, NODES_AT), shifted(sums, ORDER * ROW), higher_bottom(junction)
        lowest, highest = _with_edge(device, junction, site, -1.0), _with_edge(device, junction, site, 1.0)
        if not (headroom(lowest) > 0 and valence_edge(device, highest) < start):
            return False
        for first in range(LANES):
            lowest = _with_edge(device, junction, site, _CHEBYSHEV_POINTS[first])
            lower, upper = energy_range(device, lowest)
            while start < upper:
                end = _panel(device, lowest, nodes, start, lower, upper)
                energy, widths = lane_rule(start, end, lower)
                lines = spectral_rate(device, junction, energy, Coupling(widths, 1.0, 1.0))
                for edge in range(first, LANES):
                    own = _with_edge(device, junction, site, _CHEBYSHEV_POINTS[edge])
                    store(rates, edge * LANES, lines * coupling(device, own, energy).strength)
                for node in range(ORDER):
                    supplied, row = _supply_at(device, junction, nodes[node], energy), shifted(sums, node * ROW)
                    for at in range(first * LANES, ROW, LANES):
                        store(row, at, load(row, at) + supplied * load(rates, at))
                start = end
        for node in range(ORDER):
            total, size = 0.0 * lanes(_LAST_POWER), lane_sum(load(sums, node * ROW))
            for edge in range(LANES):
                total = total + lanes(_TO_POWERS[edge]) * lane_sum(load(sums, node * ROW + edge * LANES))
            if abs(lane_sum(total * lanes(_LAST_POWER))) > pool[TOLERANCE] * size:
                return False
            store(sums, node * ROW, total)
        return True

    return weights


def node_values(form: Form) -> Callable[[Device, Vector, Site, Vector], None]:
    coupling, of_energies, by_edge = form.coupling, _weights_of_energies(form), form.mid_barrier
    of_microscopic = _weights_of_edges(form) if by_edge else of_energies

    @routine
    def fill(device: Device, pool: Vector, site: Site, cell: Vector) -> None:
        """Write the W_k and the reference's coupling at the ε_k to the pool's free space; NaN outside the model."""
        values, nodes, ones = free_space(pool), shifted(pool, NODES_AT), 0.0 * lanes(_LAST_POWER) + 1.0
        sums = shifted(values, BLOCK)
        for column in range(ORDER):
            u = _between(cell[U_LOW], cell[U_HIGH], nodes[column])
            junction = _reference(device, site, u, cell[X_LOW], cell[X_HIGH])
            for at in range(0, ORDER * ROW, LANES):
                store(sums, at, 0.0 * ones)
            if not (
                of_energies(device, junction, site, pool, sums)
                if site.local
                else of_microscopic(device, junction, site, pool, sums)
            ):
                values[0] = nan
                return
            for node in range(ORDER):
                size, _ = supply_size(_between(cell[X_LOW], cell[X_HIGH], nodes[node]), device.thermal_energy)
                store(values, node * ROW + column * LANES, load(sums, node * ROW) * (1 / size if size > 0 else 0.0))
            strength = coupling(device, junction, sampled_energies(junction, site.energy_span)).strength
            store(values, ORDER * ROW + column * LANES, ones if site.local or by_edge else strength)

    return fill
