"""Compiled arithmetic on vectors that are padded with zeros to a whole number of SIMD registers."""

import numpy as np

from slsim.native.formula import LANES, Vector, formula, lane_max, lane_sum, load, maximum, shifted, store
from slsim.native.struct import aligned_zeros


def padded_length(size: int) -> int:
    """Give a length with at least one zero after the end, so that a load may start one place further on."""
    return (size // LANES + 1) * LANES


def workspace(size: int, rows: int = 1) -> Vector:
    """Give zeros for `rows` padded vectors, starting on a cache line."""
    return np.asarray(aligned_zeros(rows * padded_length(size)))


def unpadded(matrix: Vector, size: int) -> Vector:
    """Give a view of the rows of a workspace without their padding."""
    return matrix.reshape(-1, padded_length(size))[:, :size]


def perturbation(size: int, seed: int = 0) -> Vector:
    """Give a fixed pattern between −1 and 1 that has a part along every mode."""
    index = np.arange(size)
    return np.asarray((np.sin(seed + 2.4 * index**2) + np.cos(seed + np.pi * (index + 0.5) / size)) / 2)


@formula
def row(matrix: Vector, index: int, length: int) -> Vector:
    return shifted(matrix, index * length)


@formula
def copy(source: Vector, out: Vector, length: int) -> None:
    for block in range(0, length, LANES):
        store(out, block, load(source, block))


@formula
def dot(x: Vector, y: Vector, length: int) -> float:
    total = load(x, 0) * load(y, 0)
    for block in range(LANES, length, LANES):
        total = total + load(x, block) * load(y, block)
    return lane_sum(total)


@formula
def largest(x: Vector, length: int) -> float:
    """Give the maximum norm."""
    size = abs(load(x, 0))
    for block in range(LANES, length, LANES):
        size = maximum(size, abs(load(x, block)))
    return lane_max(size)


@formula
def distance(x: Vector, y: Vector, length: int) -> float:
    """Give the maximum norm of x − y."""
    size = abs(load(x, 0) - load(y, 0))
    for block in range(LANES, length, LANES):
        size = maximum(size, abs(load(x, block) - load(y, block)))
    return lane_max(size)


@formula
def add_multiple(base: Vector, factor: float, x: Vector, out: Vector, length: int) -> None:
    for block in range(0, length, LANES):
        store(out, block, load(base, block) + factor * load(x, block))


@formula
def combine(base: Vector, factor: float, weights: tuple[float, ...], rows: Vector, out: Vector, length: int) -> None:
    """Set out = base + factor Σ_k weights[k] rows[k]."""
    for block in range(0, length, LANES):
        total = weights[0] * load(rows, block)
        for index in range(1, len(weights)):
            total = total + weights[index] * load(rows, index * length + block)
        store(out, block, load(base, block) + factor * total)
