"""The L-stable method SDIRK4, by which tangent vectors follow a trajectory in substeps of their own.

Hairer and Wanner, Solving Ordinary Differential Equations II, table IV.6.5. The variational equation is linear, so each
stage is one linear system. The method's error estimate cannot see a jump of the Jacobian before the first stage, as at
a corner of a law. The fourth difference of the Jacobian over the substep shows that.
"""

from math import exp, log, sqrt

from slsim.native.formula import Layers, Vector, formula

STAGES = 5
GAMMA = 1 / 4
SHARES = (1 / 4, 3 / 4, 11 / 20, 1 / 2, 1.0)
WEIGHTS = (
    *(0.0, 0.0, 0.0, 0.0),
    *(1 / 2, 0.0, 0.0, 0.0),
    *(17 / 50, -1 / 25, 0.0, 0.0),
    *(371 / 1360, -137 / 2720, 15 / 544, 0.0),
    *(25 / 24, -49 / 48, 125 / 16, -85 / 12),
)
"""[stage, earlier stage]"""
MEAN = tuple(
    sum((*WEIGHTS[16:], GAMMA)[stage] * (WEIGHTS[4 * stage + j] if j < stage else GAMMA) for stage in range(j, STAGES))
    for j in range(STAGES)
)
"""The solution's mean over a substep is its start, plus the substep times the stages' slopes with these weights."""
ERROR = (-3 / 16, -27 / 32, 25 / 32, 0.0, 1 / 4)
FOURTH_DIFFERENCE = (-4.0, -4.0, 0.0, 6.0, 1.0)
"""The weights of the Jacobian at the stages. At the substep's start it has the weight 1."""


@formula
def unseen_error(size: int, jump: Vector, vector: Vector, out: Vector, first: Layers, stride: int) -> None:
    """Fill `out` with the right side whose stage solution is the error that a `jump` of the Jacobian makes.

    A jump before the first stage is missed for an eighth of the substep on average. For `first` and `stride`, see
    `solve_tridiagonal`.
    """
    for index in range(size):
        before, after = vector[first + max(index - 1, 0) * stride], vector[first + min(index + 1, size - 1) * stride]
        change = (
            jump[3 * index] * before
            + jump[3 * index + 1] * vector[first + index * stride]
            + jump[3 * index + 2] * after
        )
        out[first + index * stride] = change * (1 / (8 * GAMMA))


@formula
def next_substep(wanted: float, taken: float, error: float) -> float:
    """Give the next length, after a substep that may have been shorter than `wanted`. An `error` of 1 is allowed."""
    factor = max(0.1, min(0.9 * exp(-0.25 * log(max(error, 1e-10))), 5.0))
    return max(taken * factor, wanted) if error <= 1 <= factor else taken * factor


def tangent_tolerance(rtol: float) -> float:
    """Give the tolerance of a substep. Tangent vectors need half the digits of their trajectory."""
    return sqrt(rtol)
