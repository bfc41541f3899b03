"""The linear system of multiple shooting and the Floquet multipliers, by the periodic Arnoldi method in blocks.

A small change at node j is the vector y = (ρ, δs, δx), where δs is that of the source, and ρ is the share of the
segments' misses that the change shall make up for. The segment maps it linearly to the next node:

    (ρ, δs, δx) → (ρ, δs, G δx + p δs + ρ × miss).

A y that all segments together map to itself is Newton's correction if ρ = 1, and the tangent of the branch if ρ = 0.
Each node has an orthonormal basis, which grows by LANES vectors in each sweep round the orbit. A period damps all but a
few directions, so two or three sweeps are usually enough. No segment's growth is multiplied with another's in the
linear system, so it holds for strongly unstable orbits.
"""

from functools import cache, reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import LANES, Vector
from slsim.solvers.circuit.vectors import perturbation

MISS, SOURCE, STATE = 0, 1, slice(2, None)
"""The parts of a vector y."""


class Change(NamedTuple):
    """Of the nodes [node, x], of the source in the units of y, and of the segments' durations."""

    nodes: Vector
    source: float
    durations: Vector


class Spectrum(NamedTuple):
    """Multipliers by falling modulus, and the mode [node, x] of that nearest to −1, along which a period doubles."""

    multipliers: NDArray[np.complex128]
    flip: Vector


@cache
def first_block(size: int) -> Vector:
    """Give the unit vectors of ρ and δs, and changes of x that have a part along every mode."""
    patterns = np.array([perturbation(size * (number + 1))[-size:] for number in range(min(LANES - 2, size))])
    block = np.zeros((2 + len(patterns), 2 + size))
    block[MISS, MISS], block[SOURCE, SOURCE], block[2:, STATE] = 1.0, 1.0, np.linalg.qr(patterns.T)[0].T
    return block


class Subspace:
    """For each node, a basis [vector, y], its images at the next node, and the delays that go with them."""

    def __init__(self, nodes: int, size: int) -> None:
        self._bases, self._images = ([np.empty((0, 2 + size))] * nodes for _ in range(2))
        self._delays, self.block = [np.empty(0)] * nodes, first_block(size)

    @property
    def is_complete(self) -> bool:
        return not len(self.block)

    def add(self, node: int, images: Vector, delays: Vector) -> None:
        """Take the images of `block` under the segment from this node. They give the next node's block."""
        for known, new in ((self._bases, self.block), (self._images, images), (self._delays, delays)):
            known[node] = np.concatenate([known[node], new])
        basis = self._bases[(node + 1) % len(self._bases)]
        self.block = np.linalg.qr(np.concatenate([basis, images]).T)[0].T[len(basis) :]

    def solutions(self, normal: Vector | None) -> tuple[Change, Change, float]:
        """Give Newton's correction at right angles to `normal` [node, x], and the tangent whose part along it is 1.

        Without a normal, δs takes the place of that part. The last value is their larger relative error.
        """
        maps, count = self._maps(), len(self._bases[0])
        matrix = np.eye(len(maps) * count).reshape(len(maps), count, len(maps), count)
        for node, each in enumerate(maps):
            matrix[(node + 1) % len(maps), :, node] -= each
        matrix[0, :2], matrix[0, MISS, 0, MISS] = 0.0, 1.0
        if normal is None:
            matrix[0, SOURCE, 0, SOURCE] = 1.0
        else:
            matrix[0, SOURCE] = [basis[:, STATE] @ each for basis, each in zip(self._bases, normal, strict=True)]
        both = np.linalg.solve(matrix.reshape(len(maps) * count, -1), np.eye(len(maps) * count, 2))
        changes, errors = [], []
        for weights in both.T.reshape(2, len(maps), count):
            vectors = np.array([each @ basis for each, basis in zip(weights, self._bases, strict=True)])
            changes.append(Change(vectors[:, STATE], float(vectors[0, SOURCE]), (weights * self._delays).sum(axis=1)))
            errors.append(self._left_over(weights[-1], maps[-1]) / (np.linalg.norm(vectors[:, 1:]) + 1e-300))
        return changes[0], changes[1], float(max(errors))

    def spectrum(self, least: float) -> tuple[Spectrum, float]:
        """Give the multipliers, and the largest error of the first and those above `least`, over their modulus or 1."""
        maps = self._maps()
        values, vectors = np.linalg.eig(reduce(lambda product, each: each @ product, maps)[2:, 2:])
        order = np.lexsort((-values.imag, -np.abs(values)))
        values, first = values[order].astype(complex), np.hstack([np.zeros((order.size, 2)), vectors.T[order]])
        weights = list(accumulate(maps[:-1], lambda each, map_: each @ map_.T, initial=first))  # [node, multiplier]
        count = max(1, np.count_nonzero(np.abs(values) > max(least, 1e-6 * abs(values[0]))))
        errors = self._left_over(weights[-1][:count], maps[-1]) / np.maximum(np.abs(values[:count]), 1.0)
        flip = np.abs(values + 1).argmin()
        mode = np.array([each[flip].real @ basis[:, STATE] for each, basis in zip(weights, self._bases, strict=True)])
        return Spectrum(values, mode), float(errors.max())

    def _maps(self) -> list[Vector]:
        """Give each segment's map from the weights in one basis to those in the next."""
        return [basis @ images.T for basis, images in zip(self._bases[1:] + self._bases[:1], self._images, strict=True)]

    def _left_over(self, weights: NDArray[np.inexact], last_map: Vector) -> Vector:
        """Give the length of what the last segment maps out of the first node's basis."""
        return np.asarray(np.linalg.norm(weights @ (self._images[-1] - last_map.T @ self._bases[0]), axis=-1))
