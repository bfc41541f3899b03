"""Stationary states, I_i(x) = J for all i, by Newton's method."""

from math import inf, isfinite

from slsim.native.formula import LANES, YES, Vector, routine
from slsim.native.struct import Struct
from slsim.solvers.circuit.linearised import stationary_row
from slsim.solvers.circuit.system import System, device_voltage, evaluate_currents, steady_source
from slsim.solvers.circuit.vectors import add_multiple, copy, dot, largest, workspace
from slsim.solvers.stationary.bordered import ROW_LENGTH, solve_bordered

TOLERANCE = 1e-9
"""The iteration ends at a correction below TOLERANCE × (|x| + scale). The error that is left is far smaller."""

ITERATIONS = 30


class Newton(Struct):
    """The iterate, and the memory for solving its linear system."""

    state: Vector
    total_current: float = 0.0  # J
    voltage: float = 0.0  # of the source
    jacobian: Vector
    border: Vector
    change: Vector
    work: Vector

    # The direction of the curve of stationary states, scaled to border·change = 1.
    current_slope: float = 0.0
    voltage_slope: float = 0.0
    orientation: float = 0.0


def new_newton(size: int) -> Newton:
    vectors = {name: workspace(size + LANES) for name in ("state", "border", "change")}
    return Newton(jacobian=workspace(size, 3), work=workspace(size, ROW_LENGTH), **vectors)  # type: ignore[arg-type]


@routine
def converge(system: System, newton: Newton, reach: float, on_plane: int) -> float:
    """Iterate from `newton.state`, and return the length of the way; infinite if that fails or exceeds `reach`.

    The last equation is that of the constant source or, with `on_plane`, to move at right angles to the border.
    """
    length, change, travelled, previous = system.length, newton.change, 0.0, inf
    for _ in range(ITERATIONS):
        if not evaluate_currents(system, newton.state, newton.jacobian, YES):
            return inf
        corner, last = 0.0, 0.0
        if not on_plane:
            corner, last = stationary_row(system, newton.state, newton.total_current, newton.border)
        add_multiple(system.zeros, newton.total_current, system.ones, change, length)
        add_multiple(change, -1.0, system.currents, change, length)
        total_change, _ = solve_bordered(system.size, newton.jacobian, newton.border, corner, last, change, newton.work)
        if not isfinite(dot(change, change, length)):
            copy(system.zeros, change, length)
            return inf
        size = largest(change, length)
        travelled += size
        if travelled > reach:
            return inf
        add_multiple(newton.state, 1.0, change, newton.state, length)
        newton.total_current += total_change
        allowed = TOLERANCE * (largest(newton.state, length) + system.scale)
        if size <= allowed or previous <= size <= 100 * allowed:  # the second is the floor that rounding sets
            newton.voltage = steady_source(system, device_voltage(system, newton.state), newton.total_current)
            return travelled
        previous = size
    return inf


@routine
def find_tangent(system: System, newton: Newton) -> None:
    """Find the direction of the curve of stationary states, from the Jacobian that `converge` left."""
    copy(system.zeros, newton.change, system.length)
    newton.current_slope, newton.orientation = solve_bordered(
        system.size, newton.jacobian, newton.border, 0.0, 1.0, newton.change, newton.work
    )
    device_slope = dot(system.gradient, newton.change, system.length)
    newton.voltage_slope = steady_source(system, device_slope, newton.current_slope)
