"""Keeps each x_i − x_i−1 above its least value, which for a superlattice means that no density is negative.

Gaussian noise can take more electrons out of a well than it holds. They are then put back from its neighbours. The
state goes to the nearest allowed one, with ∂V/∂x_i as weights, so charge and voltage stay as they are. That is an
isotonic regression, which pooling adjacent violators solves in O(N).
"""

from slsim.native.formula import Vector, routine
from slsim.solvers.circuit.system import System
from slsim.solvers.circuit.vectors import row

MARGIN = 1e-10
"""An emptied well keeps this share of its doping, so that rounding does not make its density negative."""


@routine
def keep_above_floor(system: System, least_rises: Vector, x: Vector, work: Vector) -> float:
    """Correct x if need be. Returns the largest shortfall, as a share of that well's doping. `work` has three rows."""
    shortfall = 0.0
    for index in range(1, system.size):
        least = (1 - MARGIN) * least_rises[index]
        if x[index] - x[index - 1] < least:
            shortfall = max(shortfall, (x[index] - x[index - 1]) / least - 1)
    if shortfall == 0:
        return 0.0
    # With the least rises taken off, x must not fall. Each pool of neighbours gets its weighted mean.
    means, weights, ends = work, row(work, 1, system.length), row(work, 2, system.length)
    pools, floor = 0, 0.0
    for index in range(system.size):
        floor += (1 - MARGIN) * least_rises[index]
        mean, weight = x[index] - floor, system.gradient[index]
        while pools > 0 and means[pools - 1] > mean:
            pools -= 1
            weight += weights[pools]
            mean += (means[pools] - mean) * weights[pools] / weight
        means[pools], weights[pools], ends[pools] = mean, weight, index
        x[index], pools = floor, pools + 1
    pool = 0
    for index in range(system.size):
        pool += index > ends[pool]
        x[index] += means[pool]
    return shortfall
