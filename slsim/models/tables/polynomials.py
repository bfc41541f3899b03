"""Piecewise polynomials that choose their own cells, for functions too slow to evaluate at every time step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from slsim.errors import SolverError
from slsim.native.formula import LANES, Real, Vector, call, formula, shifted
from slsim.native.struct import Struct

DEGREE = 7
MAX_CELLS = 50_000
BUCKETS_PER_CELL = 4

CONTACT_FLOOR = 1e-4
"""A contact's flux can end at a threshold. So where the flux is below CONTACT_FLOOR × its value at zero field, a table
bounds the absolute error instead of the relative one."""

# A pack has two numbers for each layer: the offset of the cell that it used last, and that of its interpolant.
# A packed interpolant: start, stop, buckets per unit; the offset of each bucket's first cell; then the cells.
_HEADER = 3
# A packed cell: left edge, right edge, centre, 1 / half-width; then both curves' coefficients, interleaved.
CELL_HEADER = 4
CELL_LENGTH = CELL_HEADER + 2 * (DEGREE + 1)

# Lobatto nodes include the ends, so neighbouring cells meet.
NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(NODES, DEGREE))
TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))


class Tables(Struct):
    """What a model's laws read besides the device. A model leaves out what it does not read."""

    # Packs of interpolants, for `look_up`.
    bulk: Vector = np.empty(0)
    emitter: Vector = np.empty(0)
    collector: Vector = np.empty(0)
    potential: Vector = np.empty(0)

    cell_copies: Vector = np.empty(0)  # see `linear_laws`
    contact: Vector = np.empty(0)  # the numbers that the kind of contact asks for

    # For the full current; see `full_current`.
    integral_entry: int = 0  # the address of its compiled entry point
    slopes_entry: int = 0  # and of that which also gives its derivatives
    integral_slopes: Vector = np.empty(0)  # where it leaves them
    supply_pool: Vector = np.empty(0)  # the cells of the supply tables
    supply_roots: Vector = np.empty(0)  # for each barrier, the place of its tables in the pool; 0 if it has none


@dataclass(frozen=True)
class Interpolant:
    """A pair of curves as piecewise polynomials. Nothing is assumed of their smoothness at the edges between cells."""

    edges: Vector
    coefficients: Vector  # [curve, cell, power], of the position in the cell from −1 to 1

    def __call__(self, x: ArrayLike) -> Vector:
        """Both curves; NaN outside the table."""
        x = np.asarray(x, dtype=float)
        cell = np.clip(np.searchsorted(self.edges, x) - 1, 0, self.edges.size - 2)
        position = 2 * (x - self.edges[cell]) / np.diff(self.edges)[cell] - 1
        values = np.zeros((2, *x.shape))
        for power in range(DEGREE, -1, -1):
            values *= position
            values += self.coefficients[..., power].take(cell, axis=1)
        return np.where((x >= self.edges[0]) & (x <= self.edges[-1]), values, nan)

    def with_mirror_image(self) -> "Interpolant":
        """Extend an interpolant that starts at 0 to negative x, where the two curves trade places."""
        mirrored = self.coefficients[::-1, ::-1] * (-1.0) ** np.arange(DEGREE + 1)
        return Interpolant(np.append(-self.edges[:0:-1], self.edges), np.hstack([mirrored, self.coefficients]))

    def packed(self, offset: int) -> Vector:
        """The form that `look_up` reads, for the place `offset` in a pack."""
        start, stop = self.edges[[0, -1]]
        left, right = self.edges[:-1], self.edges[1:]
        buckets = BUCKETS_PER_CELL * left.size
        # Rounding must not send a point to a bucket whose first cell lies past it.
        first_cells = np.searchsorted(right, start + (np.arange(buckets + 1) - 1e-6) * (stop - start) / buckets)
        interleaved = self.coefficients.transpose(1, 2, 0).reshape(left.size, -1)
        cells = np.column_stack([left, right, (left + right) / 2, 2 / (right - left), interleaved])
        offsets = offset + _HEADER + buckets + 1 + CELL_LENGTH * first_cells
        return np.concatenate([[start, stop, buckets / (stop - start)], offsets, cells.ravel()])


def pack(layers: Sequence[int], build: Callable[[int], Interpolant]) -> Vector:
    """One vector with an interpolant for each entry of `layers`. Equal entries share the one that `build` gives."""
    parts, places, offset = [], {}, 2 * len(layers)
    for layer in dict.fromkeys(layers):
        parts.append(build(layer).packed(offset))
        places[layer] = (parts[-1][_HEADER], offset)
        offset += parts[-1].size
    return np.concatenate([np.ravel([places[layer] for layer in layers]), *parts])


def interpolate(
    curves: Callable[[Vector], Vector], edges: ArrayLike, tolerance: float, floor: float = 0.0
) -> Interpolant:
    """Split the cells between `edges` until the last Chebyshev terms are within `tolerance` of the curves' local size.

    The local size is that of both curves together, plus `floor`. Known corners should be among `edges`.
    """
    bounds = np.unique(edges)
    left, right = bounds[:-1], bounds[1:]
    narrowest = 1e-9 * (bounds[-1] - bounds[0])
    finished_left, finished_values = [], []
    while left.size:
        if left.size > MAX_CELLS:
            raise SolverError("A transport coefficient is too rough to tabulate. Try a larger broadening_meV.")
        points = left[:, None] + (right - left)[:, None] * (NODES + 1) / 2
        values = curves(points.ravel()).reshape(2, *points.shape)
        tail = np.abs(np.einsum("kn,cin->cik", TO_CHEBYSHEV[-2:], values))
        size = np.abs(values).sum(axis=0).mean(axis=1) + floor + np.finfo(float).tiny
        excess = (0.1 * tail[..., 0] + tail[..., 1]).max(axis=0) / size / tolerance
        good = (excess <= 1) | (right - left < narrowest)
        finished_left.append(left[good])
        finished_values.append(values[:, good])
        parts = np.clip(np.ceil(1.1 * excess[~good] ** (1 / DEGREE)), 3, 8).astype(int)
        part = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        origin, width = np.repeat(left[~good], parts), np.repeat((right - left)[~good] / parts, parts)
        left, right = origin + part * width, origin + (part + 1) * width
    lefts = np.concatenate(finished_left)
    order = np.argsort(lefts)
    coefficients = np.einsum("kn,cin->cik", TO_POWERS, np.concatenate(finished_values, axis=1)[:, order])
    return Interpolant(np.append(lefts[order], bounds[-1]), coefficients)


def aligned_zeros(size: int) -> Vector:
    """Zeros that start at a cache line, so that no load of LANES of them straddles two."""
    memory = np.zeros(size + LANES)
    return memory[-memory.ctypes.data // memory.itemsize % LANES :][:size]


@formula
def cell_of(packed: Vector, entry: int, x: float) -> int:
    """The place of the cell that holds x, for one entry of a pack. It is 0 outside the table."""
    # A layer mostly stays in its cell. Which one was tried first changes no result.
    place = int(packed[2 * entry])
    if not packed[place] <= x < packed[place + 1]:
        header = shifted(packed, int(packed[2 * entry + 1]))
        place = 0
        if header[2] == 0:  # see `growing`
            place = int(call(int(header[0]), (int(header[1]), packed, header, x)))
        elif header[0] <= x < header[1]:
            place = int(header[_HEADER + int((x - header[0]) * header[2])])
            while x >= packed[place + 1]:
                place += CELL_LENGTH
        if place:
            packed[2 * entry] = place
    return place


def polynomials(read: Callable[[Vector, int], Real]) -> Callable[[Vector, Real], tuple[Real, Real, Real, Real]]:
    """The formula for both curves of a packed cell and their slopes, where `read` gives a number of the cell."""

    @formula
    def curves(cell: Vector, x: Real) -> tuple[Real, Real, Real, Real]:
        position = (x - read(cell, 2)) * read(cell, 3)
        first, second = read(cell, CELL_LENGTH - 2), read(cell, CELL_LENGTH - 1)
        first_slope = second_slope = 0.0 * position
        for power in range(1, DEGREE + 1):
            first_slope = first_slope * position + first
            second_slope = second_slope * position + second
            first = first * position + read(cell, CELL_LENGTH - 2 - 2 * power)
            second = second * position + read(cell, CELL_LENGTH - 1 - 2 * power)
        return first, second, first_slope * read(cell, 3), second_slope * read(cell, 3)

    return curves


@formula
def _of_one(cell: Vector, index: int) -> float:
    return float(cell[index])


_curves = polynomials(_of_one)


@formula
def look_up(packed: Vector, entry: int, x: float) -> tuple[float, float, float, float]:
    """Both curves of one entry of a pack, then their slopes. They are never extrapolated: outside they are NaN."""
    place = cell_of(packed, entry, x)
    return _curves(shifted(packed, place), x) if place else (nan, nan, nan, nan)
