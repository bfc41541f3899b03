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

from slsim.native.formula import LANES, Layers, Real, Vector, any_lane, block, call, columns, formula
from slsim.native.struct import Records, Struct, aligned_zeros, reserved_zeros
from slsim.physics.device import Device

ORDER = LANES
"""The coefficients along one variable fill one SIMD register."""

NODES: Any = -np.cos(np.pi * np.arange(ORDER) / (ORDER - 1))
"""Lobatto nodes include the ends, so neighbouring cells meet."""


@formula
def _fourth(x: Real) -> Real:
    return 8.0 * x * x * (x * x - 1.0) + 1.0


_POWERS = np.vander(NODES, increasing=True)


class State(IntEnum):
    UNEXPLORED, HALVED, LEAF = range(3)


class Cell(Struct):
    """Cell 0 holds no point, and cell s is the root of site s."""

    u_low: float
    u_high: float
    x_low: float
    x_high: float
    site: int
    state: int
    parent: int
    content: int
    """Of a halved cell, the first of its halves. Of a leaf, the place of its coefficients, which at place 0 are NaN."""


class Site(Struct):
    """Sites count from 1."""

    layer: int  # the barrier or the well
    sides: int  # of a barrier, such as FROM_EMITTER
    sidebands: int  # the highest order of those that its function sums
    variant: int  # which of that layer's functions it is
    first_corner: int  # its part of the table's `corners`
    end_of_corners: int


class Reader(Struct):
    site: int  # that of its variant 0
    cell: int  # the leaf that it visited last
    content: int  # of that leaf


class Visits(Struct):
    """For each reader, a copy of the leaf that it visited last, so that one load serves LANES readers.

    A layer mostly stays in its leaf. Which leaf was tried first changes no result.
    """

    u_low: Vector
    u_high: Vector
    u_scale: Vector  # 2 over the width
    x_low: Vector
    x_high: Vector
    x_scale: Vector
    variant: Vector
    coefficients: Vector  # [component, power, reader], of a function of u alone
    stride: int
    # Where a reader that has left its leaf wants to go.
    next_u: Vector
    next_x: Vector
    next_variant: Vector


class Table(Struct):
    """Coefficients are stored as [component, term in x, power of u], for positions in the cell from −1 to 1."""

    # The function. `fill_entry` is the address of fill(table, site, cell, values), which `growth` describes.
    device: Device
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
    to_powers: Vector = np.linalg.inv(_POWERS)
    to_cubics: Vector = np.linalg.inv(np.hstack([_POWERS[:, :4], _POWERS[:, :4] * _fourth(NODES)[:, None]]))
    scales: Vector

    # The trees. When their cells pass `cell_limit`, they all start anew.
    sites: Records[Site]
    site_count: int
    readers: Records[Reader]
    reader_count: int
    visits: Visits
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
    sides: int = 0
    sidebands: int = 0


SPARE_CELLS = 256 * LANES
"""More than the searches of one block of readers can add to the trees."""


def new_table(layers: Sequence[int], domains: dict[int, Domain], leaves: int, variants: int = 1, **rest: Any) -> Table:
    """Make an empty table with room for about `leaves` polynomials. The system provides memory only as it is used.

    Reader k reads the functions of layers[k]. `domains` has those layers, each of which has a site for each variant.
    """
    count, size = variants * len(domains), rest["components"] * rest.get("rows", 1) * ORDER
    sites, cells = Records(Site, count + 1), Records(Cell, count + 2 * leaves + SPARE_CELLS)
    corners = [sorted(set(domain.corners)) for domain in domains.values()]
    ends = np.cumsum([0, *map(len, corners)]).tolist()
    own_sites, roots = (each.columns[1 : count + 1].reshape(-1, variants) for each in (sites, cells))
    numbered = enumerate(domains.items())
    own_sites.T[:] = [(layer, each.sides, each.sidebands, 0, *ends[at : at + 2]) for at, (layer, each) in numbered]
    own_sites["variant"] = range(variants)
    roots.T[:] = [(each.u_low, each.u_high, each.x_low, each.x_high, 0, 0, 0, 0) for each in domains.values()]
    readers, numbers = Records(Reader, len(layers)), {layer: number for number, layer in enumerate(domains)}
    readers.columns["site"] = [1 + variants * numbers[layer] for layer in layers]

    stride = LANES * (len(layers) // LANES + 2 | 1)  # rows that are a power of two apart would share the cache's sets
    names = [*(name for name in Visits.fields if name not in ("stride", "coefficients")), "coefficients"]
    copies = aligned_zeros(stride * (len(names) + (0 if "rows" in rest else size)))
    rest["visits"] = Visits(stride=stride, **{name: copies[at * stride :] for at, name in enumerate(names)})
    rest["coefficients"] = reserved_zeros(size * (min(count, leaves) + leaves + SPARE_CELLS // 2) + 2 * ORDER**3)
    rest["coefficients"][:size] = nan
    rest |= {"corners": np.concatenate(corners), "scales": np.zeros(ORDER), "cell_limit": count + 2 * leaves}
    return Table(readers=readers, reader_count=len(layers), sites=sites, site_count=count, cells=cells, **rest)


@formula
def visit(table: Table, readers: Layers, count: int, u: Real) -> bool:
    """Bring `count` readers to the leaves that hold u, except where u is NaN. False if a leaf has no values."""
    visits = table.visits
    if not any_lane((u < visits.u_low[readers]) | (u >= visits.u_high[readers])):
        return True
    visits.next_u[readers] = u
    return call(table.find_entry, (table, readers, count)) > 0


@formula
def visit_variant(table: Table, readers: Layers, count: int, variant: Real, u: Real, x: Real) -> None:
    """The same for a table with variants, or in two variables."""
    visits = table.visits
    has_left = (u < visits.u_low[readers]) | (u >= visits.u_high[readers]) | (variant != visits.variant[readers])
    if any_lane((has_left | (x < visits.x_low[readers]) | (x >= visits.x_high[readers])) & (u >= u)):
        visits.next_u[readers], visits.next_x[readers], visits.next_variant[readers] = u, x, variant
        call(table.find_entry, (table, readers, count))


@formula
def _four(vector: Vector, first: Layers, stride: int) -> tuple[Real, ...]:
    return vector[first], vector[first + stride], vector[first + 2 * stride], vector[first + 3 * stride]


@formula
def every(vector: Vector, first: Layers, stride: int) -> tuple[Real, ...]:
    """Read ORDER values that lie `stride` apart."""
    return _four(vector, first, stride) + _four(vector, first + 4 * stride, stride)


@formula
def _polynomial(coefficients: tuple[Real, ...], position: Real) -> tuple[Real, Real]:
    """Give Σ coefficients[k] × position^k and its derivative, by Horner's rule."""
    count = len(coefficients)
    slope, value = coefficients[count - 1], coefficients[count - 1] * position + coefficients[count - 2]
    for power in range(3, count + 1):
        slope, value = slope * position + value, value * position + coefficients[count - power]
    return value, slope


@formula
def _along_u(table: Table, readers: Layers, coefficients: tuple[Real, ...], u: Real) -> tuple[Real, Real]:
    scale = table.visits.u_scale[readers]
    value, slope = _polynomial(coefficients, (u - table.visits.u_low[readers]) * scale - 1.0)
    return value, slope * scale


@formula
def curve_at(table: Table, readers: Layers, component: int, u: Real) -> tuple[Real, Real]:
    """Give a component of a function of u and its slope, after a visit there."""
    copies, stride = table.visits.coefficients, table.visits.stride
    return _along_u(table, readers, every(copies, readers + component * ORDER * stride, stride), u)


# A function of u and x is read in two steps. Each reader alone sums over the powers of x, with the powers of u side by
# side in Lanes. LANES readers together then sum over the powers of u.


@formula
def x_positions(table: Table, readers: Layers, x: Real) -> Real:
    return (x - table.visits.x_low[readers]) * table.visits.x_scale[readers] - 1.0


@formula
def section_at(table: Table, reader: int, component: int, x: float, is_exact: bool) -> tuple[Real, Real]:
    """Give the coefficients of the powers of u at the position x, and their derivatives by it.

    They are stored as p(x) + T₄(x) q(x), with two cubics and Chebyshev's polynomial. So p alone is nearly the best
    cubic. It is good to about the square root of the tolerance, and is the answer unless `is_exact`.
    """
    first = block(table.readers[reader].content + component * ORDER * ORDER)
    value, slope = _polynomial(_four(table.coefficients, first, ORDER), x)
    if not is_exact:
        return value, slope
    rest, rest_slope = _polynomial(_four(table.coefficients, first + 4 * ORDER, ORDER), x)
    return value + _fourth(x) * rest, slope + _fourth(x) * rest_slope + x * (32.0 * x * x - 16.0) * rest


@formula
def sections_at(table: Table, readers: Layers, sections: Vector, u: Real) -> tuple[Real, Real]:
    """Give the values and the slopes at u of a block's sections [lane, power]."""
    return _along_u(table, readers, columns(sections, 0), u)
