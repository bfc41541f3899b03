"""Gauss-Legendre panels that fit themselves to an integrand's singularities.

On a panel, the error of an n-point rule falls as ρ^(-2n), where ρ measures the largest ellipse with foci at the
panel's ends that holds no singularity. The integrands' singularities are known, so each panel is made as long as
ρ = 2 + √3 allows: about 1e-9 with 8 nodes and 1e-13 with 12. The panels move continuously with the parameters.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import LANES, Real, Vector, formula, lanes, minimum, sqrt, where

Index = NDArray[np.intp]

ARRAY_NODES = 12
PANELS_AT_ONCE = 1024  # keeps NumPy's temporaries in the processor's cache


def gauss_rule(nodes: int) -> tuple[Vector, Vector]:
    """Nodes and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, weights / 2


@formula
def clear_of_pole(start: Real, position: Real, half_width: Real) -> Real:
    """The end of the longest panel from `start` that keeps clear of a singularity at position ± i half_width."""
    ahead = position - start
    return start + (2 / 3) * (2 * sqrt(ahead * ahead + half_width * half_width) - ahead)


@formula
def is_corner(thermal_energy: float, line_width: float) -> bool:
    """Whether a Fermi step is too sharp for its width to matter."""
    return thermal_energy <= 1e-6 * line_width


@formula
def clear_of_fermi_level(start: Real, end: Real, fermi: Real, thermal_energy: float, line_width: float) -> Real:
    """Shorten a panel for a Fermi step: a pole at ± iπkT or, when that is too sharp to matter, a corner."""
    if not is_corner(thermal_energy, line_width):
        return minimum(end, clear_of_pole(start, fermi, np.pi * thermal_energy))
    return where(fermi > start, minimum(end, fermi), end)


_NODES, _WEIGHTS = gauss_rule(ARRAY_NODES)
LANE_NODES, LANE_WEIGHTS = (tuple(map(float, part)) for part in gauss_rule(LANES))
"""The rule of compiled code, which evaluates a whole panel in one SIMD register."""


@formula
def panel_rule(start: Real, end: Real, lower: Real, nodes: Real, weights: Real) -> tuple[Real, Real]:
    """The energies and the weights of one panel of an integral that begins at `lower`, from a rule on [0, 1].

    The first panel is even in √(ε − lower), in which an integrand with a square-root edge there is smooth.
    """
    is_first, width = start == lower, end - start
    return start + width * nodes * where(is_first, nodes, 1.0), width * weights * where(is_first, 2 * nodes, 1.0)


@formula
def lane_rule(start: float, end: float, lower: float) -> tuple[Real, Real]:
    return panel_rule(start, end, lower, lanes(LANE_NODES), lanes(LANE_WEIGHTS))


def integrate(
    integrands: Callable[[Index, Vector], tuple[Vector, ...]],
    panel_end: Callable[[Index, Vector], Vector],
    lower: Vector,
    upper: Vector,
) -> Vector:
    """Many integrals at once, as [integrand, integral]. Both callbacks are first told which integrals are meant."""
    owner = np.flatnonzero(upper > lower)
    start = lower[owner]
    panels = [(owner[:0], start[:0], start[:0])]
    while owner.size:
        end = np.minimum(panel_end(owner, start), upper[owner])
        panels.append((owner, start, end))
        unfinished = end < upper[owner]
        owner, start = owner[unfinished], end[unfinished]
    owner, start, end = (np.concatenate(part) for part in zip(*panels, strict=True))
    sums = []
    for first in range(0, max(owner.size, 1), PANELS_AT_ONCE):
        batch = slice(first, first + PANELS_AT_ONCE)
        energy, weights = panel_rule(start[batch], end[batch], lower[owner[batch]], _NODES[:, None], _WEIGHTS[:, None])
        sums.append([(value * weights).sum(axis=0) for value in integrands(owner[batch], energy)])
    return np.array([np.bincount(owner, row, lower.size) for row in np.concatenate(sums, axis=1)], dtype=float)


def graded_edges(position: Vector, half_width: float, reach: float) -> Vector:
    """Edges [edge, integral] of panels that grow away from singularities at position ± i half_width, out to `reach`."""
    count = int(np.arcsinh(reach / half_width)) + 1
    return position + half_width * np.sinh(np.arange(-count, count + 1))[:, None]


def integrate_between(integrand: Callable[[Vector], Vector], edges: Vector) -> Vector:
    """The integrals over given edges [edge, integral]. For a few integrals this is quicker than `integrate`."""
    width = np.diff(edges, axis=0)
    values = integrand(edges[:-1] + width * _NODES[:, None, None])
    return np.asarray(((values * _WEIGHTS[:, None, None]).sum(axis=0) * width).sum(axis=0))
