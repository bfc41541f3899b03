"""The L-stable method SDIRK4, by which tangent vectors follow a trajectory in substeps of their own.

Hairer and Wanner, Solving Ordinary Differential Equations II, table IV.6.5. The variational equation is linear, so each
stage is one linear system.
"""

from math import exp, log

from slsim.native.formula import formula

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
ERROR = (-3 / 16, -27 / 32, 25 / 32, 0.0, 1 / 4)


@formula
def next_substep(wanted: float, taken: float, error: float) -> float:
    """Give the next length, after a substep that may have been shorter than `wanted`. The error is over the tolerance."""
    factor = max(0.1, min(0.9 * exp(-0.25 * log(max(error, 1e-10))), 5.0))
    return max(taken * factor, wanted) if error <= 1 <= factor else taken * factor
