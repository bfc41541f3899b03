"""The Floquet exponents of an orbit, from what some periods do to orthonormal tangent vectors.

The volume that the first k vectors span grows by the product of the k largest multipliers, once it has turned into its
lasting direction. If multipliers k and k + 1 are alike in size, or a complex pair, it never gets there, and its mean
growth may rest on a wrong value for a long time. But the map of one period is linear, so it can be fitted within the
few directions that the volume takes (the Rayleigh–Ritz method). The fit's largest eigenvalue is that product.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slsim.native.formula import Vector

SMALLEST_TURN = 3e-3
"""A volume that turns by less than the angle SMALLEST_TURN only shows the errors of the steps."""


class Passage(NamedTuple):
    """The vectors [vector, x] before and after one period, and the logarithm of the factor by which each has grown."""

    before: Vector
    after: Vector
    growth: Vector


def log_multipliers(passages: Sequence[Passage]) -> Vector:
    """Give the logarithm of the size of one Floquet multiplier for each vector."""
    before, after, growth = (np.array(each) for each in zip(*passages, strict=True))
    overlaps = np.einsum("aix,cbjx->cabij", before, np.array([before, after]))
    products = []
    for count, gains in enumerate(growth.cumsum(axis=1).T, 1):
        # The scalar product of two volumes is the determinant of those of their vectors.
        among_before, with_after = np.linalg.det(overlaps[..., :count, :count])
        weights, directions = np.linalg.eigh(among_before)
        seen = weights > SMALLEST_TURN**2 * weights.max()
        basis = directions[:, seen] / np.sqrt(weights[seen])
        fitted = basis.T @ (with_after * np.exp(gains - gains.max())) @ basis
        products.append(gains.max() + np.log(np.abs(np.linalg.eigvals(fitted)).max() + 1e-300))
    return np.diff(products, prepend=0.0)
