"""The Lyapunov exponents of a stationary state, which are the real parts of its eigenvalues.

They are found by bisection on the number of eigenvalues to the right of a line Re s = σ. That count costs O(n), and
holds where the Jacobian is too far from normal for a dense eigensolver.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from slsim.solvers.attractors.lyapunov import Exponents
from slsim.solvers.stationary.solver import FixedPoint, StationarySolver
from slsim.solvers.stationary.stability import UNDECIDED

PRECISION = 1e-6
"""An exponent λ is enclosed in an interval of the width PRECISION × |λ|."""

JACOBIAN_ERROR = 1e-4
"""The stated error of an exponent λ adds JACOBIAN_ERROR × |λ|, since the slopes of tabulated currents have fewer digits
than their values."""

CUTS = (1 / 2, 1 / 4, 3 / 4)
"""An interval is cut at low + share × (high − low), with the first share in CUTS that puts the cut far enough from all
eigenvalues for a sure count."""


def exponents_at_rest(solver: StationarySolver, state: FixedPoint, count: int, poll: Callable[[], None]) -> Exponents:
    """Give the `count` largest exponents of a stable state. Each is enclosed by itself, whatever the count."""
    solver.fixed_point_near(*state, math.inf)  # for its Jacobian

    @cache
    def modes_above(rate: float) -> int:
        poll()
        return solver.modes_above(rate)

    intervals = np.array([_enclose(modes_above, number, solver.fastest_rate()) for number in range(1, count + 1)])
    values = intervals.mean(axis=1)
    return Exponents(values, np.ptp(intervals, axis=1) / 2 + JACOBIAN_ERROR * np.abs(values), math.inf)


def _enclose(modes_above: Callable[[float], int], number: int, fastest_rate: float) -> tuple[float, float]:
    """Give the rates between which the count of the eigenvalues above them reaches `number`."""
    low, high = -math.pi * fastest_rate, 0.0  # an irrational factor keeps the cuts off the diagonal's own entries
    while high - low > PRECISION * -low:
        cuts = (low + share * (high - low) for share in CUTS)
        if (cut := next((each for each in cuts if modes_above(each) != UNDECIDED), None)) is None:
            break
        low, high = (cut, high) if modes_above(cut) >= number else (low, cut)
    return low, high
