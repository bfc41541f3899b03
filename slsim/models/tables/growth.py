"""Finds the leaf of a table that holds a point, and builds what is missing on the way.

A cell is first cut at its site's corners, and halved while it is too wide to fit. Then the table's own
fill(table, site, cell, values) writes the function at the cell's nodes into values[component, node of x, node of u],
and into `table.scales` the size against which each component's error counts. It returns a `Coverage`. If the last
Chebyshev terms are within `tolerance` × those sizes, the cell is a leaf. Otherwise it is halved where they are larger.

Widths count in the table's `u_resolution` and `x_resolution`. A cell that does not fit at a width of `narrowest` holds
an unknown corner, and keeps its polynomial. If the table `has_fallback`, the cell gives NaN instead, and the border of
the model is traced only to a width of 1.
"""

from enum import IntEnum
from math import inf, isnan

from slsim.models.tables.table import ORDER, Cell, Site, State, Table, every
from slsim.native.formula import (
    Real,
    Vector,
    block,
    call,
    columns,
    formula,
    lane_max,
    lane_sum,
    lanes,
    routine,
    shifted,
    store,
)

WIDEST = 0.8
"""A cell wider than WIDEST × (its distance from a corner + the resolution) hardly ever fits, and is halved untried."""

_TAIL = (0.0,) * (ORDER - 2) + (0.1, 1.0)
"""The weights of the Chebyshev terms in a misfit. The last alone may vanish by chance."""


class Coverage(IntEnum):
    """How much of a cell lies inside the model."""

    ALL, PART, NONE = range(3)


@formula
def between(low: Real, high: Real, position: Real) -> Real:
    return (low * (1 - position) + high * (1 + position)) / 2


@formula
def corners_below(table: Table, site: Site, u: float) -> int:
    """Give the place of the site's first corner that is at least u, by bisection."""
    first, end = site.first_corner, site.end_of_corners
    while first < end:
        middle = (first + end) >> 1
        first, end = (middle + 1, end) if table.corners[middle] < u else (first, middle)
    return first


@formula
def _untried_cut(low: float, high: float, corner: float, distance: float, resolution: float) -> float:
    """Give the place at which an interval is cut untried, or else `low`."""
    if low < corner < high:
        return corner
    return (low + high) / 2 if high - low > WIDEST * (distance + resolution) else low


@formula
def _untried_cuts(table: Table, cell: Cell) -> tuple[float, float]:
    """Of several corners in u it takes the middle one, which keeps the tree shallow. The only corner in x is 0."""
    site, low, high = table.sites[cell.site], cell.u_low, cell.u_high
    first, end = corners_below(table, site, low), corners_below(table, site, high)
    distance = low - table.corners[first - 1] if first > site.first_corner else inf
    distance = min(distance, table.corners[end] - high) if end < site.end_of_corners else distance
    corner, distance = (table.corners[(first + end) >> 1], 0.0) if first < end else (low, distance)
    in_x = _untried_cut(cell.x_low, cell.x_high, 0.0, max(cell.x_low, -cell.x_high), table.x_resolution)
    return _untried_cut(low, high, corner, distance, table.u_resolution), in_x


@routine
def _halve(table: Table, index: int, in_u: bool, cut: float) -> None:
    whole, first = table.cells[index], table.cells_used
    for place in range(first, first + 2):
        half = table.cells[place]
        half.u_low, half.u_high, half.x_low, half.x_high = whole.u_low, whole.u_high, whole.x_low, whole.x_high
        half.site, half.state, half.parent = whole.site, State.UNEXPLORED, index
    if in_u:
        table.cells[first].u_high = table.cells[first + 1].u_low = cut
    else:
        table.cells[first].x_high = table.cells[first + 1].x_low = cut
    whole.state, whole.content, table.cells_used = State.HALVED, first, first + 2


@formula
def _combined(vectors: tuple[Real, ...], weights: Vector) -> Real:
    total = weights[0] * vectors[0]
    for node in range(1, ORDER):
        total = total + weights[node] * vectors[node]
    return total


@formula
def _misfits(table: Table, values: Vector) -> tuple[float, float]:
    """Give the largest size of the last Chebyshev terms along u and along x, over what the tolerance allows."""
    in_u, in_x, matrix = 0.0, 0.0, table.to_chebyshev
    for line in range(table.components * table.rows):
        terms = _combined(columns(matrix, 0), shifted(values, line * ORDER))
        in_u = max(in_u, lane_sum(abs(terms) * lanes(_TAIL)) / table.scales[line // table.rows])
    for k in range(table.components if table.rows > 1 else 0):
        rows = every(values, block(k * ORDER * ORDER), ORDER)
        before, last = _combined(rows, shifted(matrix, 6 * ORDER)), _combined(rows, shifted(matrix, 7 * ORDER))
        in_x = max(in_x, lane_max(_TAIL[6] * abs(before) + abs(last)) / table.scales[k])
    return in_u / table.tolerance, in_x / table.tolerance


@formula
def _to_powers(table: Table, values: Vector) -> None:
    for start in range(0, table.components * table.rows * ORDER, ORDER):
        store(values, start, _combined(columns(table.to_powers, 0), shifted(values, start)))
    for k in range(table.components if table.rows > 1 else 0):
        rows = every(values, block(k * ORDER * ORDER), ORDER)
        for power in range(ORDER):
            store(values, (k * ORDER + power) * ORDER, _combined(rows, shifted(table.to_cubics, power * ORDER)))


@formula
def _explore(table: Table, index: int) -> None:
    """Halve a cell, or make it a leaf."""
    cell, values = table.cells[index], shifted(table.coefficients, table.coefficients_used)
    u_cut, x_cut = _untried_cuts(table, cell)
    if u_cut > cell.u_low or x_cut > cell.x_low:
        return _halve(table, index, u_cut > cell.u_low, u_cut if u_cut > cell.u_low else x_cut)
    cell.state, cell.content = State.LEAF, 0
    u_width, x_width = (cell.u_high - cell.u_low) / table.u_resolution, (cell.x_high - cell.x_low) / table.x_resolution
    coverage, has_x = int(call(table.fill_entry, (table, table.sites[cell.site], cell, values))), table.rows > 1
    u_misfit, x_misfit, narrowest = u_width, x_width, 1.0 if table.has_fallback else table.narrowest
    if coverage == Coverage.ALL:
        (u_misfit, x_misfit), narrowest = _misfits(table, values), table.narrowest
    in_u = not (has_x and x_misfit >= u_misfit)
    is_narrow = (u_width if in_u else x_width) < narrowest
    if coverage == Coverage.ALL and (max(u_misfit, x_misfit) <= 1 or (is_narrow and not table.has_fallback)):
        _to_powers(table, values)
        cell.content = table.coefficients_used
        table.coefficients_used += table.components * table.rows * ORDER
    elif not (is_narrow or coverage == Coverage.NONE):
        _halve(table, index, in_u, (cell.u_low + cell.u_high) / 2 if in_u else (cell.x_low + cell.x_high) / 2)
    return None


@formula
def _start_anew(table: Table) -> None:
    for site in range(1, table.site_count + 1):
        table.cells[site].site, table.cells[site].state = site, State.UNEXPLORED
    for reader in range(table.reader_count):
        table.readers[reader].cell, table.visits.u_high[reader] = 0, -inf
    table.cells_used, table.coefficients_used = table.site_count + 1, table.components * table.rows * ORDER


@formula
def _holds(cell: Cell, u: float, x: float) -> bool:
    return cell.u_low <= u < cell.u_high and cell.x_low <= x < cell.x_high


@formula
def _leaf_with(table: Table, index: int, u: float, x: float) -> int:
    """Climb from a cell until it holds the point, and descend to the leaf. Outside the domain this gives cell 0."""
    while index and not _holds(table.cells[index], u, x):
        index = table.cells[index].parent
    while index and table.cells[index].state != State.LEAF:
        if table.cells[index].state == State.UNEXPLORED:
            _explore(table, index)
        else:
            first = table.cells[index].content
            index = first if _holds(table.cells[first], u, x) else first + 1
    return index


def find(table: Table, first: int, count: int) -> float:
    """Move some readers to the leaves that they want. It gives 0 if one of those has no values, and otherwise 1."""
    if not 0 < table.cells_used <= table.cell_limit:
        _start_anew(table)
    visits, has_values = table.visits, 1.0
    for at in range(first, first + count):
        reader, u, x = table.readers[at], visits.next_u[at], visits.next_x[at]
        site, cell = reader.site + int(visits.next_variant[at]), table.cells[reader.cell]
        if isnan(u) or (cell.site == site and reader.content and _holds(cell, u, x)):
            continue
        reader.cell = _leaf_with(table, reader.cell if cell.site == site else site, u, x)
        cell, visits.variant[at] = table.cells[reader.cell], visits.next_variant[at]
        visits.u_low[at], visits.u_high[at], reader.content = cell.u_low, cell.u_high, cell.content
        visits.x_low[at], visits.x_high[at] = cell.x_low, cell.x_high
        visits.u_scale[at], visits.x_scale[at] = 2 / (cell.u_high - cell.u_low), 2 / (cell.x_high - cell.x_low)
        for index in range(table.components * ORDER if table.rows == 1 else 0):
            visits.coefficients[index * visits.stride + at] = table.coefficients[cell.content + index]
        if cell.content == 0:  # the next visit must hear of it too
            visits.u_high[at], has_values = -inf, 0.0
    return has_values
