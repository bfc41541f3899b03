"""What all methods of stepping share: their interface, their memory, the error norm and the dense output."""

from collections.abc import Callable
from math import inf, isnan
from typing import NamedTuple

from slsim.native.formula import LANES, YES, Real, Vector, formula, lane_max, load, maximum, routine, shifted, store
from slsim.native.struct import Struct
from slsim.solvers.circuit.linearised import fill_gradient_rate, resistor_error, total_current_rate
from slsim.solvers.circuit.system import System, right_hand_side
from slsim.solvers.circuit.vectors import add_multiple, copy, row, workspace

NEIGHBOUR_SLACK = 10.0
"""Differences of neighbours, and the current through a resistor, have NEIGHBOUR_SLACK times the tolerance."""

DENSE_ROWS = 5


class Stepper(Struct):
    """The state at the end of the last step, that step's polynomial, and the memory for trying the next."""

    time: float = 0.0
    state: Vector
    rate: Vector
    total_current: float = 0.0  # J

    # The last step: x(θ) = d0 + θ (d1 + (1 − θ)(d2 + θ (d3 + (1 − θ) d4))).
    start_time: float = 0.0
    last_step: float = 0.0
    dense: Vector

    # The step that is being tried.
    trial: Vector
    trial_rate: Vector
    trial_current: float = 0.0
    error: Vector
    stages: Vector

    # The linearisation, which the implicit method needs.
    linearised: bool = False
    jacobian: Vector
    gradient: Vector  # of the voltage
    gradient_rate: Vector  # c dg/dt
    current_rate: float = 0.0  # ∂J/∂t
    factors: Vector


class Method(NamedTuple):
    """A one-step method. Both functions take the system, the stepper, the step's length and the time at its end.

    `attempt` fills the trial state and its estimated error. `complete` is called if that error is small enough, and
    fills the trial's rate, its total current and the dense output. Each returns 0 if it met a state outside the model.
    """

    name: str
    attempt: Callable[[System, Stepper, float, float], float]
    complete: Callable[[System, Stepper, float, float], float]
    error_order: int
    """The power of the step's length with which the estimated error grows."""
    damping: float = 0.0
    """The weight of the step before in the choice of the next: β of the PI controller (Hairer and Wanner, IV.2)."""
    stiffness_limit: float = inf
    """The step times the fastest rate, near which stability and not accuracy limits the steps."""


def new_stepper(size: int) -> Stepper:
    rows = {"dense": DENSE_ROWS, "stages": 7, "jacobian": 3, "factors": 5}
    vectors = [name for name, kind in Stepper.fields.items() if kind == Vector]
    return Stepper(**{name: workspace(size, rows.get(name, 1)) for name in vectors})  # type: ignore[arg-type]


@routine
def linearise(system: System, stepper: Stepper, time: float, x: Vector, rate: Vector) -> float:
    """Evaluate the right-hand side, and keep all that its derivatives by x and t consist of. Returns J."""
    total = right_hand_side(system, time, x, rate, stepper.jacobian, YES)
    if isnan(total):
        return total
    copy(system.gradient, stepper.gradient, system.length)
    stepper.current_rate = total_current_rate(system, time)
    fill_gradient_rate(system, x, rate, stepper.gradient, stepper.gradient_rate)
    return total


@routine
def relative_error(system: System, stepper: Stepper) -> float:
    """Give the trial step's largest error: of any x_i against |x_i| + scale, and likewise of any x_i+1 − x_i."""
    x, error, ones = stepper.trial, stepper.error, system.ones
    worst = 0.0 * load(x, 0)
    for block in range(0, system.size, LANES):
        here, own = load(x, block), load(error, block)
        worst = maximum(abs(own) / (abs(here) + system.scale), worst)
    for block in range(0, system.size - 1, LANES):
        allowed = NEIGHBOUR_SLACK * (abs(load(x, block + 1) - load(x, block)) + system.neighbour_scale)
        worst = maximum(abs(load(error, block + 1) - load(error, block)) * load(ones, block + 1) / allowed, worst)
    return max(lane_max(worst), resistor_error(system, error, stepper.total_current) / NEIGHBOUR_SLACK)


@formula
def begin_dense(stepper: Stepper, length: int) -> None:
    """Fill d0 and d1, the straight line from the state to the trial state."""
    copy(stepper.state, stepper.dense, length)
    add_multiple(stepper.trial, -1.0, stepper.state, row(stepper.dense, 1, length), length)


@formula
def dense_value(rows: tuple[Real, ...], share: float) -> Real:
    """Give x(θ) from d0 to d4."""
    return rows[0] + share * (rows[1] + (1 - share) * (rows[2] + share * (rows[3] + (1 - share) * rows[4])))


@routine
def interpolate(system: System, stepper: Stepper, share: float, out: Vector) -> None:
    """Fill `out` with x after a share θ of the last step."""
    length = system.length
    for block in range(0, length, LANES):
        dense = shifted(stepper.dense, block)
        first = load(dense, 0), load(dense, length), load(dense, 2 * length)
        last = load(dense, 3 * length), load(dense, 4 * length)
        store(out, block, dense_value(first + last, share))


@formula
def dense_slopes(share: float) -> tuple[float, float, float, float]:
    """Give the weights of d1 to d4 in dx/dθ."""
    rest = 1 - share
    return 1.0, rest - share, share * (2 * rest - share), 2 * share * rest * (rest - share)
