"""Time averages over a motion that does not repeat."""

import numpy as np

from slsim.native.formula import Real, Vector

BLOCKS = 8
"""Errors and trends show in the scatter between BLOCKS equal stretches of a motion."""

WEIGHTED_VARIANCE = 1.5
"""The variance of a weighted average of independent values, over that of their plain average."""


def hann_weights(count: int) -> Vector:
    """Give weights that fall smoothly to zero at both ends, and add up to 1."""
    weights = np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2
    return np.asarray(weights / weights.sum())


def birkhoff_average(values: Vector) -> Real:
    """Give the weighted Birkhoff average along the last axis, of values at evenly spaced times.

    On a torus its error falls with the cube of the number of slow cycles, and that of a plain average only with the
    first power (Das, Saiki, Sander and Yorke, Nonlinearity 30, 4111 (2017)).
    """
    return (values * hann_weights(values.shape[-1])).sum(axis=-1)
