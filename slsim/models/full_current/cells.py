"""Polynomials in two variables u and x, on cells that are built when they are first visited.

A rectangle is halved until a polynomial fits. Whether it does depends on that rectangle alone, so the cells, and all
values, are the same in whatever order they are visited. Cells live in one pool, which is emptied when it is full.

A cell holds ORDER × ORDER coefficients of a function of u and x, and ORDER of a function of u alone. Each coefficient
is LANES numbers, since the functions have LANES components.
"""

from math import inf, isnan, nan

import numpy as np

from slsim.models.tables.polynomials import DEGREE, NODES, TO_CHEBYSHEV, TO_POWERS, aligned_zeros
from slsim.native.formula import LANES, Real, Vector, formula, lane_max, lane_sum, load, routine, shifted, store

ORDER = DEGREE + 1
ROW = ORDER * LANES
"""The length of the values at one x. Row ORDER is the function of u alone."""
BLOCK = (ORDER + 1) * ROW

# A rectangle: its bounds, the tree that it belongs to, its state, and where its two halves or its coefficients are.
U_LOW, U_HIGH, X_LOW, X_HIGH, TREE, STATE, CONTENT = range(7)
RECTANGLE = LANES
UNEXPLORED, CUT_IN_U, CUT_IN_X, FITTED, UNFIT = range(5)

# The pool starts with how much of it is used, how much it holds, how long its index is, and the relative size of
# the last Chebyshev terms that a cell may have. The constants follow, and then the index, whose entries are the
# places of rectangles, or 0.
_USED, _CAPACITY, _INDEX_LENGTH, TOLERANCE = range(4)
NODES_AT, _TAILS_AT, _POWERS_AT, INDEX_AT = LANES, 2 * LANES, 4 * LANES, 4 * LANES + ORDER * ORDER
_RESERVE = 4 * BLOCK + 512 * RECTANGLE
"""What the two look-ups of one current can use up, with room to spare."""


def new_pool(index_length: int, capacity: int, tolerance: float) -> Vector:
    """The system provides its memory only as it is used."""
    index_length += -index_length % LANES
    pool = aligned_zeros(INDEX_AT + index_length + capacity)
    pool[:4] = INDEX_AT + index_length, INDEX_AT + index_length + capacity, index_length, tolerance
    pool[NODES_AT:INDEX_AT] = np.concatenate([NODES, TO_CHEBYSHEV[-2:].ravel(), TO_POWERS.ravel()])
    return pool


@formula
def make_room(pool: Vector) -> None:
    if pool[_USED] + _RESERVE > pool[_CAPACITY]:
        for entry in range(int(pool[_INDEX_LENGTH])):
            pool[INDEX_AT + entry] = 0.0
        pool[_USED] = INDEX_AT + pool[_INDEX_LENGTH]


@formula
def free_space(pool: Vector) -> Vector:
    """Where the values at a new cell's nodes go. What lies beyond their BLOCK may serve as scratch."""
    return shifted(pool, int(pool[_USED]))


@routine
def new_rectangle(pool: Vector, tree: float, u_low: float, u_high: float, x_low: float, x_high: float) -> float:
    """Gives its place in the pool."""
    new = free_space(pool)
    new[U_LOW], new[U_HIGH], new[X_LOW], new[X_HIGH] = u_low, u_high, x_low, x_high
    new[TREE], new[STATE] = tree, UNEXPLORED
    pool[_USED] += RECTANGLE
    return float(pool[_USED] - RECTANGLE)


@formula
def holds(rectangle: Vector, u: float, x: float) -> bool:
    return bool(rectangle[U_LOW] <= u < rectangle[U_HIGH] and rectangle[X_LOW] <= x < rectangle[X_HIGH])


@routine
def split(pool: Vector, whole: Vector, state: int, at: float) -> None:
    """Cut a rectangle at this u or x, as the new state says."""
    tree, u_low, u_high, x_low, x_high = whole[TREE], whole[U_LOW], whole[U_HIGH], whole[X_LOW], whole[X_HIGH]
    in_u = state == CUT_IN_U
    whole[CONTENT] = new_rectangle(pool, tree, u_low, at if in_u else u_high, x_low, x_high if in_u else at)
    new_rectangle(pool, tree, at if in_u else u_low, u_high, x_low if in_u else at, x_high)
    whole[STATE] = state


@formula
def part_with(pool: Vector, whole: Vector, u: float, x: float) -> float:
    """The place in the pool of the half of a split rectangle that holds the point (u, x)."""
    return float(whole[CONTENT] + (0 if holds(shifted(pool, int(whole[CONTENT])), u, x) else RECTANGLE))


@routine
def _combined(values: Vector, stride: int, weights: Vector) -> Real:
    total = 0.0 * load(values, 0)
    for node in range(ORDER):
        total = total + weights[node] * load(values, node * stride)
    return total


@routine
def _tail(pool: Vector, values: Vector, stride: int) -> Real:
    """The size of the last Chebyshev terms along one line of nodes."""
    last = _combined(values, stride, shifted(pool, _TAILS_AT + ORDER))
    return abs(last) + 0.1 * abs(_combined(values, stride, shifted(pool, _TAILS_AT)))


@routine
def misfits(pool: Vector) -> tuple[float, float]:
    """The errors along u and along x of the values in the free space, over the tolerance. NaN if the first is.

    They count against the smallest value, leaving out the lowest x, where the function may vanish.
    """
    values, size, in_u, in_x = free_space(pool), inf, 0.0, 0.0
    for node in range(ORDER, ORDER * ORDER):
        size = min(size, abs(lane_sum(load(values, node * LANES))) + 1e-300)
    for line in range(ORDER):
        in_u = max(in_u, lane_sum(_tail(pool, shifted(values, line * ROW), LANES)))
        in_x = max(in_x, lane_sum(_tail(pool, shifted(values, line * LANES), ROW)))
    of_u = shifted(values, ORDER * ROW)
    own = lane_max(_tail(pool, of_u, LANES) / load(of_u, ORDER // 2 * LANES))
    return (nan if isnan(values[0] + own) else max(in_u / size, own) / pool[TOLERANCE]), in_x / size / pool[TOLERANCE]


@routine
def _to_powers(pool: Vector, values: Vector, stride: int, work: Vector) -> None:
    for power in range(ORDER):
        store(work, power * LANES, _combined(values, stride, shifted(pool, _POWERS_AT + power * ORDER)))
    for power in range(ORDER):
        store(values, power * stride, load(work, power * LANES))


@routine
def keep(pool: Vector, rectangle: Vector) -> None:
    """Turn the values in the free space into the rectangle's polynomials."""
    values = free_space(pool)
    for line in range(ORDER + 1):
        _to_powers(pool, shifted(values, line * ROW), LANES, shifted(values, BLOCK))
    for line in range(ORDER):
        _to_powers(pool, shifted(values, line * LANES), ROW, shifted(values, BLOCK))
    rectangle[STATE], rectangle[CONTENT] = FITTED, pool[_USED]
    pool[_USED] += BLOCK


@formula
def along_u(pool: Vector, cell: Vector, row: int, u: float) -> tuple[Real, Real]:
    """One row's polynomial in u, and its slope. Row ORDER is the function of u alone."""
    scale = 2 / (cell[U_HIGH] - cell[U_LOW])
    position, coefficients = (u - cell[U_LOW]) * scale - 1, shifted(pool, int(cell[CONTENT]) + row * ROW)
    slope = load(coefficients, DEGREE * LANES)
    value = slope * position + load(coefficients, (DEGREE - 1) * LANES)
    for power in range(2, ORDER):
        slope = slope * position + value
        value = value * position + load(coefficients, (DEGREE - power) * LANES)
    return value, slope * scale


@formula
def evaluate(pool: Vector, cell: Vector, u: float, x: float) -> tuple[Real, Real, Real]:
    """The function of both variables, and its derivatives by u and by x."""
    scale = 2 / (cell[X_HIGH] - cell[X_LOW])
    position = (x - cell[X_LOW]) * scale - 1
    value, by_u = along_u(pool, cell, DEGREE, u)
    by_x = 0.0 * value
    for power in range(1, ORDER):
        row, row_slope = along_u(pool, cell, DEGREE - power, u)
        by_x = by_x * position + value
        value, by_u = value * position + row, by_u * position + row_slope
    return value, by_u, by_x * scale
