"""Φ(u, x) = ∫ spectral_rate(ε) S(x − ε) dε, the flux that one side of a barrier supplies, at the nodes of one cell.

Energies count from the higher band bottom, so x is the side's Fermi level above that. The rate is that of a reference
junction in the uniform field u. The table holds Φ over `supply_size`, which stays finite where Φ dies out.

The microscopic model's junction has the reference's drop U = ul, but other barrier edges. That multiplies the rate by
a factor ρ(ε) which is smooth, so a polynomial through LANES energies stands for it. Φ is therefore split into LANES
weights W_k, and the flux is Σ ρ(ε_k) W_k. For the field models ρ is 1.
"""

from collections.abc import Callable
from math import exp, nan
from typing import NamedTuple

import numpy as np

from slsim.models.full_current.cells import BLOCK, NODES_AT, ORDER, ROW, U_HIGH, U_LOW, X_HIGH, X_LOW, free_space
from slsim.native.formula import LANES, Real, Vector, formula, lane_sum, lanes, load, minimum, routine, shifted, store
from slsim.physics.device import Device
from slsim.physics.fluxes import energy_range, panel_end, valence_edge
from slsim.physics.form import Form
from slsim.physics.junctions import Fields, Junction, higher_bottom, junction_at, lowest_edge, without_idle_lines
from slsim.physics.panels import LANE_NODES, LANE_WEIGHTS, clear_of_fermi_level
from slsim.physics.tunneling import spectral_rate
from slsim.physics.wells import supply

_POINTS = -np.cos(np.pi * (np.arange(LANES) + 0.5) / LANES)
_CHEBYSHEV_POINTS = tuple(map(float, _POINTS))
_LAST_TERM = tuple(map(float, np.linalg.inv(np.polynomial.chebyshev.chebvander(_POINTS, LANES - 1))[-1]))

CLEARANCE = 1.5
"""The barriers' edges, where ρ is singular, must be at least so many spans above the band bottom."""


class Site(NamedTuple):
    """What a table belongs to."""

    sides: int
    barrier: int
    span: float
    """The range of energies over which ρ is sampled. It is 0 for the field models."""


@formula
def supply_size(x: float, kT: float) -> tuple[float, float]:
    """A cheap function that grows as S(x) does, and its slope. Its corner at 0 is an edge of every cell."""
    if x >= 0:
        return x + kT, 1.0
    tail = exp(x / kT)
    return kT * tail, tail


@formula
def sampled_energies(junction: Junction, span: float) -> Real:
    """The energies ε_k, which are Chebyshev points."""
    return higher_bottom(junction) + span * (0.5 + 0.5 * lanes(_CHEBYSHEV_POINTS))


@formula
def is_within_gap(device: Device, junction: Junction, span: float, reach: float) -> bool:
    """Whether the barrier's gap holds the span, and the energies up to `reach` above the higher band bottom.

    An integral ends at the edges of its own junction's gap, for which no smooth factor ρ can make up.
    """
    bottom = higher_bottom(junction)
    starts_inside = span == 0 or valence_edge(device, junction) < bottom
    return bool(starts_inside and lowest_edge(junction) - bottom > max(reach, CLEARANCE * span))


@formula
def last_term(samples: Real) -> float:
    """The last Chebyshev term of a function of the energy, from its values at the ε_k."""
    return lane_sum(samples * lanes(_LAST_TERM))


@formula
def _reference(device: Device, site: Site, u: float, x_low: float, x_high: float) -> Junction:
    """Its two Fermi levels mark the lowest and the highest of the cell."""
    at = junction_at(device, site.sides, site.barrier, 0.0, 0.0, Fields(u, u, u))
    bottom = -u * device.periods[site.barrier] if site.span else at.right_bottom
    left, right = max(bottom, 0.0) + x_low, max(bottom, 0.0) + x_high
    whole = Junction(
        left, right, bottom, at.edge_before, at.edge, at.edge_after, at.share, at.barrier, at.left_lines, at.right_lines
    )
    return without_idle_lines(whole, at.share, at.share)


@formula
def _between(low: float, high: float, position: float) -> float:
    return (low * (1 - position) + high * (1 + position)) / 2


def node_values(form: Form) -> Callable[[Device, Vector, Site, Vector], None]:
    coupling = form.coupling

    @routine
    def add_moments(device: Device, junction: Junction, span: float, nodes: Vector, moments: Vector) -> None:
        """moments[node of x, m] gains the integrand of Φ, times the Chebyshev polynomial T_m on the span."""
        (lower, upper), kT = energy_range(device, junction), device.thermal_energy
        start = lower
        while start < upper:
            end = minimum(panel_end(device, junction, start, lower, upper), upper)
            for node in range(ORDER):
                fermi = _between(junction.left_fermi, junction.right_fermi, nodes[node])
                end = clear_of_fermi_level(start, end, fermi, kT, device.half_widths[0])
            energy = start + (end - start) * lanes(LANE_NODES)
            rate = spectral_rate(device, junction, energy, coupling(device, junction, energy))
            rate = rate * ((end - start) * lanes(LANE_WEIGHTS))
            position = (energy - higher_bottom(junction)) * (2 / span if span else 0.0) - 1.0
            for node in range(ORDER):
                term = rate * supply(_between(junction.left_fermi, junction.right_fermi, nodes[node]) - energy, kT)
                previous = term * position
                for at in range(node * ROW, node * ROW + (ROW if span else LANES), LANES):
                    store(moments, at, load(moments, at) + term)
                    term, previous = 2.0 * position * term - previous, term
            start = end

    @routine
    def fill(device: Device, pool: Vector, site: Site, cell: Vector) -> None:
        """Write the W_k and the reference's coupling at the ε_k to the pool's free space; NaN outside the model."""
        values, nodes, points = free_space(pool), shifted(pool, NODES_AT), lanes(_CHEBYSHEV_POINTS)
        moments = shifted(values, BLOCK)
        for column in range(ORDER):
            junction = _reference(
                device, site, _between(cell[U_LOW], cell[U_HIGH], nodes[column]), cell[X_LOW], cell[X_HIGH]
            )
            if not is_within_gap(device, junction, site.span, cell[X_HIGH]):
                values[0] = nan
                return
            for at in range(0, ORDER * ROW, LANES):
                store(moments, at, 0.0 * points)
            add_moments(device, junction, site.span, nodes, moments)
            for node in range(ORDER):
                # W_k = Σ_m (2 − δ_m0) T_m(point k) moment_m/LANES, by the discrete orthogonality of the T_m.
                weights, term, previous = 0.0 * points + lane_sum(load(moments, node * ROW)), points, 0.0 * points + 1.0
                for order in range(1, LANES):
                    weights = weights + term * (2 * lane_sum(load(moments, node * ROW + order * LANES)))
                    term, previous = 2.0 * points * term - previous, term
                size, _ = supply_size(_between(cell[X_LOW], cell[X_HIGH], nodes[node]), device.thermal_energy)
                store(values, node * ROW + column * LANES, weights * (1 / (LANES * size) if size > 0 else 0.0))
            strength = coupling(device, junction, sampled_energies(junction, site.span)).strength
            store(values, ORDER * ROW + column * LANES, strength if site.span else 0.0 * points + 1.0)

    return fill
