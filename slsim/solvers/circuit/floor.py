"""Keeps each x_i − x_i−1 above its least value, which for a superlattice means that no density is negative.

Gaussian noise can take more electrons out of a well than it holds, and so can the polynomial of a step in which the
well runs empty. The electrons are then put back from its neighbours. The state goes to the nearest allowed one, with
∂V/∂x_i as weights, so charge and voltage stay as they are. That is an isotonic regression, which pooling adjacent
violators solves in O(N).
"""

from slsim.native.formula import Vector, routine
from slsim.solvers.circuit.system import System, device_voltage
from slsim.solvers.circuit.vectors import row


@routine
def keep_above_floor(system: System, x: Vector, work: Vector) -> float:
    """Correct x if need be. Returns the largest shortfall over that well's doping. `work` has three rows."""
    shortfall = 0.0
    for index in range(1, system.size):
        least = system.least_rises[index]
        if x[index] - x[index - 1] < least:
            shortfall = max(shortfall, (x[index] - x[index - 1]) / least - 1)
    if shortfall == 0:
        return 0.0
    device_voltage(system, x)  # for its gradient
    # With the least rises taken off, x must not fall. Each pool of neighbours gets its weighted mean.
    means, weights, ends = work, row(work, 1, system.length), row(work, 2, system.length)
    pools, floor = 0, 0.0
    for index in range(system.size):
        floor += system.least_rises[index]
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
