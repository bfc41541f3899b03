"""Entry points that apply each elementary function to arrays, one number at a time and LANES at a time."""

import inspect

import numpy as np

from slsim.native import formula
from slsim.native.formula import (
    LANES,
    Vector,
    cos,
    exp,
    floor,
    heaviside,
    load,
    log,
    log1p,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)

ELEMENTWISE = (sqrt, exp, log, log1p, cos, floor, heaviside, maximum, minimum, where)
REDUCTIONS = (formula.lane_sum, formula.lane_max)
RESULTS = len(ELEMENTWISE)

PLUMBING = {"formula", "routine", "lanes", "load", "store", "shifted", "call", "block", "columns", "any_lane"}
DEFINED = {name for name, value in vars(formula).items() if inspect.isfunction(value)} - PLUMBING


@formula.formula
def apply_all(x, y):
    return (
        sqrt(x),
        exp(x),
        log(x),
        log1p(x),
        cos(x),
        floor(x),
        heaviside(x),
        maximum(x, y),
        minimum(x, y),
        where(x < y, x, 2 * y),
    )


def scalars(x: Vector, y: Vector, count: int, out: Vector) -> float:
    for index in range(count):
        results = apply_all(x[index], y[index])
        for row in range(RESULTS):
            out[row * count + index] = results[row]
    return 0.0


def packed(x: Vector, y: Vector, count: int, out: Vector) -> float:
    for block in range(0, count, LANES):
        results = apply_all(load(x, block), load(y, block))
        for row in range(RESULTS):
            store(out, row * count + block, results[row])
    return 0.0


def reduced(x: Vector, out: Vector) -> float:
    out[0], out[1] = formula.lane_sum(load(x, 0)), formula.lane_max(load(x, 0))
    return 0.0


def rearranged(x: Vector, out: Vector) -> float:
    """The columns of a square, each one place further on; and whether the first row has a number between 2 and 4."""
    for index, column in enumerate(formula.columns(x, 0)):
        out[formula.block(index * LANES) + 1] = column
    row = x[formula.block(0)]
    return formula.any_lane((row > 2) & (row < 4) | (row != row))


def fill(out: Vector, count: int) -> float:
    """For macOS, LLVM up to 20 turns this loop into a call of memset_pattern16."""
    for index in range(count):
        out[index] = 1.5
    return 0.0


ENTRIES = {entry.__name__: entry for entry in (scalars, packed, reduced, rearranged, fill)}


def evaluate(library, entry, x, y):
    """The results [function, argument]."""
    out = np.empty((RESULTS, x.size))
    library[entry](x.ctypes.data, y.ctypes.data, x.size, out.ctypes.data)
    return out
