"""A table holds functions of u, or of u and x, as polynomials of degree 7 on rectangular cells.

It has a function for each of its *sites*, such as the sorts of barrier. A function has one or more *components*. Its
domain is halved until a polynomial fits, so its cells are the leaves of a tree. They are built when first visited.
Whether a cell fits depends on that cell alone, so no value depends on the order of the visits.
"""

from collections.abc import Sequence
from enum import IntEnum
from math import nan
from typing import Any, NamedTuple

import numpy as np

from slsim.native.formula import LANES, ONE, Layers, Real, Vector, block, call, formula, lane_sum, lanes, where
from slsim.native.struct import Records, Struct, aligned_zeros
from slsim.physics.device import Device

ORDER = LANES
"""The coefficients along one variable fill one SIMD register."""

NODES = -np.cos(np.pi * np.arange(ORDER) / (ORDER - 1))
"""Lobatto nodes include the ends, so neighbouring cells meet."""

_POWER_BITS = tuple(tuple(float(power >> bit & 1) for power in range(ORDER)) for bit in range(3))
_SLOPE_BITS = tuple(tuple(float(power - 1 >> bit & 1) for power in range(ORDER)) for bit in range(3))
_POWERS = tuple(map(float, range(ORDER)))


class State(IntEnum):
    UNEXPLORED, HALVED, LEAF = range(3)


class Cell(Struct):
    """Cell 0 holds no point, and cell s is the root of site s."""

    u_low: float
    u_high: float
    x_low: float
    x_high: float
    u_scale: float  # 2 over the width
    x_scale: float
    site: int
    state: int
    parent: int
    content: int
    """Of a halved cell, the first of its halves. Of a leaf, the place of its coefficients, which at place 0 are NaN."""


class Site(Struct):
    """Sites count from 1."""

    layer: int  # the barrier or the well
    variant: int  # which of that layer's functions it is
    first_corner: int  # its part of the table's `corners`
    end_of_corners: int


class Reader(Struct):
    """A layer mostly stays in its cell, so its reader remembers that. Which cell was tried first changes no result."""

    site: int  # that of its variant 0
    cell: int


class Table(Struct):
    """Coefficients are stored as [component, power of x, power of u], for positions in the cell from −1 to 1."""

    # The function. `fill_entry` is the address of fill(table, site, cell, values), which `growth` describes.
    device: Device
    sides: int
    fill_entry: int
    given: Vector = np.empty(0)  # any other numbers that `fill` reads
    components: int
    rows: int = 1  # ORDER for a function of x too

    # How cells are cut; see `growth`.
    find_entry: int
    tolerance: float
    u_resolution: float
    x_resolution: float = 1.0
    narrowest: float
    has_fallback: bool = False
    corners: Vector
    nodes: Vector = NODES
    to_chebyshev: Vector = np.linalg.inv(np.polynomial.chebyshev.chebvander(NODES, ORDER - 1))
    to_powers: Vector = np.linalg.inv(np.vander(NODES, increasing=True))
    scales: Vector

    # The trees. When there are no cells or coefficients left, they all start anew.
    sites: Records[Site]
    site_count: int
    readers: Records[Reader]
    reader_count: int
    cells: Records[Cell]
    cells_used: int = 0
    cell_limit: int
    coefficients: Vector
    coefficients_used: int = 0


class Domain(NamedTuple):
    """Outside it a function is NaN. Its `corners` are the u at which it has a corner or a resonance."""

    u_low: float
    u_high: float
    corners: Sequence[float] = ()
    x_low: float = 0.0
    x_high: float = 1e-9


SPARE_CELLS = 512
"""More than the search for one point can add to a tree."""


def new_table(layers: Sequence[int], domains: dict[int, Domain], variants: int, leaves: int, **fields: Any) -> Table:
    """Make an empty table with room for about `leaves` polynomials. The system provides memory only as it is used.

    Reader k reads the functions of layers[k]. `domains` has those layers, each of which has `variants` sites.
    """
    count, size = variants * len(domains), fields["components"] * fields.get("rows", 1) * ORDER
    cell_limit = count + 2 * leaves
    sites, readers, cells = (
        Records(Site, count + 1),
        Records(Reader, len(layers)),
        Records(Cell, cell_limit + SPARE_CELLS),
    )
    corners = [sorted(set(domain.corners)) for domain in domains.values()]
    ends = np.cumsum([0, *map(len, corners)]).tolist()
    roots = [(number, *item, variant) for number, item in enumerate(domains.items()) for variant in range(variants)]
    sites.columns[1:] = [(layer, variant, ends[number], ends[number + 1]) for number, layer, _, variant in roots]
    bounds = [(domain.u_low, domain.u_high, domain.x_low, domain.x_high) for _, _, domain, _ in roots]
    cells.columns[["u_low", "u_high", "x_low", "x_high"]][1 : count + 1] = bounds
    first_sites = {layer: 1 + variants * number for number, layer in enumerate(domains)}
    readers.columns["site"] = [first_sites[layer] for layer in layers]
    coefficients = aligned_zeros(size * (count + leaves + SPARE_CELLS) + ORDER**3 + ORDER**2)
    coefficients[:size] = nan
    arrays = {"corners": np.concatenate(corners), "scales": np.zeros(LANES), "coefficients": coefficients}
    counts = {"site_count": count, "reader_count": len(layers), "cell_limit": cell_limit}
    return Table(sites=sites, readers=readers, cells=cells, **arrays, **counts, **fields)


@formula
def holds(cell: Cell, site: int, u: float, x: float) -> bool:
    return cell.site == site and cell.u_low <= u < cell.u_high and cell.x_low <= x < cell.x_high


@formula
def cell_at(table: Table, layer: int, u: float) -> Cell:
    """Give the leaf that holds u, for the reader number `layer` of a table in one variable."""
    reader = table.readers[layer]
    cell = table.cells[reader.cell]
    if cell.u_low <= u < cell.u_high:
        return cell
    call(table.find_entry, (table, reader, reader.site, u, 0.0))
    return table.cells[reader.cell]


@formula
def patch_at(table: Table, reader: Reader, variant: int, u: float, x: float) -> Cell:
    """The same for a table in two variables."""
    if not holds(table.cells[reader.cell], reader.site + variant, u, x):
        call(table.find_entry, (table, reader, reader.site + variant, u, x))
    return table.cells[reader.cell]


@formula
def polynomial(coefficients: Vector, first: Layers, stride: int, position: Real) -> tuple[Real, Real]:
    """Give Σ coefficients[first + k × stride] × position^k and its derivative, by Horner's rule."""
    slope = coefficients[first + (ORDER - 1) * stride]
    value = slope * position + coefficients[first + (ORDER - 2) * stride]
    for power in range(3, ORDER + 1):
        slope, value = slope * position + value, value * position + coefficients[first + (ORDER - power) * stride]
    return value, slope


@formula
def position_in(low: Real, scale: Real, variable: Real) -> Real:
    return (variable - low) * scale - 1.0


@formula
def curve_at(table: Table, cell: Cell, component: int, u: float) -> tuple[float, float]:
    """Give a component of a function of u, and its slope."""
    position = position_in(cell.u_low, cell.u_scale, u)
    value, slope = polynomial(table.coefficients, cell.content + component * ORDER, ONE, position)
    return value, slope * cell.u_scale


@formula
def _powers(position: float, bits: tuple[tuple[float, ...], ...]) -> Real:
    square = position * position
    first, second, third = lanes(bits[0]) > 0, lanes(bits[1]) > 0, lanes(bits[2]) > 0
    return where(first, position, 1.0) * where(second, square, 1.0) * where(third, square * square, 1.0)


@formula
def surface_at(table: Table, cell: Cell, component: int, u: float, x: float) -> tuple[float, float, float]:
    """Give a component of a function of u and x, and its slopes by both. The powers of u lie side by side in Lanes."""
    first = block(cell.content + component * ORDER * ORDER)
    along_u, by_x = polynomial(table.coefficients, first, ORDER * ONE, position_in(cell.x_low, cell.x_scale, x))
    position = position_in(cell.u_low, cell.u_scale, u)
    powers, slopes = _powers(position, _POWER_BITS), lanes(_POWERS) * _powers(position, _SLOPE_BITS)
    return lane_sum(along_u * powers), lane_sum(along_u * slopes) * cell.u_scale, lane_sum(by_x * powers) * cell.x_scale
