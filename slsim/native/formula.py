"""The vocabulary of code that runs both on NumPy arrays and compiled.

A function marked `@formula` is ordinary Python. The compiler also knows it, and knows the elementary functions here
for floats and for Lanes (LANES floats in one SIMD register). So the physics is written once, and importing it does not
import numba.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = Any
"""A float, an array of floats, or in compiled code LANES floats in one SIMD register."""

Vector: TypeAlias = NDArray[np.float64]
"""An array of floats. In compiled code it is a bare pointer: it can be indexed, and has no length."""

Layers: TypeAlias = Any
"""The number of a barrier or a well, or in compiled code a `block` of LANES of them."""

LANES = 8

ZERO: Any = np.int64(0)
ONE: Any = np.int64(1)
NO, YES = ZERO, ONE
"""Indices and flags to pass to compiled functions. For each literal, numba would compile the function once more."""

Function = TypeVar("Function", bound=Callable[..., Any])

FORMULAS: dict[Callable[..., Any], bool] = {}
"""Every marked function, and whether it is inlined into its callers."""


def formula(function: Function) -> Function:
    """Make a small function callable from compiled code, inlined."""
    FORMULAS[function] = True
    return function


def routine(function: Function) -> Function:
    """Make a large function callable from compiled code."""
    FORMULAS[function] = False
    return function


def sqrt(x: Real) -> Real:
    return np.sqrt(x)


def exp(x: Real) -> Real:
    """Compute e^x. Compiled for Lanes, a result below 2e-174 is 0."""
    return np.exp(x)


def log1p(x: Real) -> Real:
    """Compute ln(1 + x). Compiled, it is fastest for −1/2 ≤ x ≤ 1."""
    return np.log1p(x)


def log(x: Real) -> Real:
    return np.log(x)


def floor(x: Real) -> Real:
    return np.floor(x)


def cos(x: Real) -> Real:
    return np.cos(x)


def maximum(x: Real, y: Real) -> Real:
    return np.maximum(x, y)


def minimum(x: Real, y: Real) -> Real:
    return np.minimum(x, y)


def heaviside(x: Real) -> Real:
    """Give 1 for x > 0, and 0 for x ≤ 0."""
    return np.heaviside(x, 0.0)


def where(condition: Real, if_true: Real, if_false: Real) -> Real:
    return np.where(condition, if_true, if_false)


def lanes(values: tuple[float, ...]) -> Real:
    """Pack LANES floats into one value."""
    return np.array(values)


def lane_sum(x: Real) -> float:
    return float(np.sum(x))


def lane_max(x: Real) -> float:
    return float(np.max(x))


def any_lane(condition: Real) -> bool:
    return bool(np.any(condition))


def load(vector: Vector, start: int) -> Real:
    """Read LANES elements as one value."""
    return vector[start : start + LANES].copy()


def store(vector: Vector, start: int, x: Real) -> None:
    """Write one value to LANES elements."""
    vector[start : start + LANES] = x


def columns(vector: Vector, start: int) -> tuple[Real, ...]:
    """Read the LANES × LANES elements from `start` on, which lie row by row, as a value for each column."""
    return tuple(vector[start : start + LANES * LANES].reshape(LANES, LANES).T.copy())


def block(start: int) -> Layers:
    """Stand for the LANES indices from `start` on. As the index of a vector it reads or writes them all at once."""
    return start + np.arange(LANES)


def shifted(vector: Vector, start: int) -> Vector:
    """Give the rest of a vector from `start` on, without copying it."""
    return vector[start:]


def call(address: int, arguments: tuple[Any, ...]) -> float:
    """Call the entry point of another library."""
    raise TypeError("only compiled code can call an address")
