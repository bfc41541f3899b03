"""A model in its circuit: the complete right-hand side dx/dt = J − I(x), which is Ampère's law.

J is the total current. The source gives it directly, or through a series resistor, or it is whatever keeps the
voltage V(x) equal to the source's (the bias condition).
"""

from math import cos, nan, sin

from slsim.models.interface import INSIDE, Equations
from slsim.native.formula import LANES, Vector, call, formula, load, routine, store
from slsim.native.struct import Struct
from slsim.solvers.circuit.vectors import add_multiple, dot, padded_length, workspace


class System(Struct):
    """The equations, the source, and the currents and the voltage's gradient of the last evaluation."""

    size: int
    length: int  # of the padded vectors
    scale: float
    neighbour_scale: float
    linear_voltage: bool

    currents_entry: int = 0
    voltage_entry: int = 0
    parameters: int = 0
    tables: int = 0

    # The source is offset + slope (t − origin) + amplitude sin(angular_frequency t + phase).
    fixed_current: bool = False  # otherwise the source is a voltage, behind `resistance`
    resistance: float = 0.0
    offset: float = 0.0
    slope: float = 0.0
    origin: float = 0.0
    amplitude: float = 0.0
    angular_frequency: float = 0.0
    phase: float = 0.0

    # Of the last evaluation.
    currents: Vector
    gradient: Vector
    gradient_sum: float = 0.0
    outside: int = -1  # the current that was last found undefined

    ones: Vector
    zeros: Vector


def new_system(equations: Equations) -> System:
    size = equations.size
    system = System(
        size=size,
        length=padded_length(size),
        scale=equations.scale,
        neighbour_scale=equations.neighbour_scale,
        linear_voltage=equations.linear_voltage,
        currents=workspace(size),
        gradient=workspace(size),
        ones=workspace(size),
        zeros=workspace(size),
    )
    system.ones[:size] = 1
    attach(system, equations)
    return system


def attach(system: System, equations: Equations) -> None:
    """Make the system evaluate these equations. The caller must keep them alive."""
    system.currents_entry = equations.library.addresses["currents"]
    system.voltage_entry = equations.library.addresses["voltage"]
    system.parameters, system.tables = equations.parameters.address, equations.tables.address
    equations.library["voltage"](system.parameters, system.zeros.ctypes.data, system.gradient.ctypes.data)
    system.gradient_sum = float(system.gradient.sum())


@formula
def source(system: System, time: float) -> tuple[float, float, float]:
    """Give the source's value at a time, and its first two derivatives."""
    ramp = system.offset + system.slope * (time - system.origin)
    if system.amplitude == 0:
        return ramp, system.slope, 0.0
    omega = system.angular_frequency
    sine, cosine = system.amplitude * sin(omega * time + system.phase), cos(omega * time + system.phase)
    return ramp + sine, system.slope + system.amplitude * omega * cosine, -omega * omega * sine


@formula
def holds_voltage(system: System) -> bool:
    """Tell whether the device is connected directly to a voltage source."""
    return not system.fixed_current and system.resistance == 0


@formula
def device_voltage(system: System, x: Vector) -> float:
    """Give V(x), and leave its gradient in the system."""
    if system.linear_voltage:
        return dot(system.gradient, x, system.length)
    voltage = call(system.voltage_entry, (system.parameters, x, system.gradient))
    system.gradient_sum = dot(system.gradient, system.ones, system.length)
    return voltage


@formula
def evaluate_currents(system: System, x: Vector, jacobian: Vector, with_jacobian: int) -> bool:
    """Fill the system's currents I(x). Returns False if x lies outside the model."""
    verdict = call(
        system.currents_entry, (system.parameters, system.tables, x, system.currents, jacobian, with_jacobian)
    )
    if verdict != INSIDE:
        system.outside = int(verdict)
    return verdict == INSIDE


@routine
def right_hand_side(system: System, time: float, x: Vector, out: Vector, jacobian: Vector, with_jacobian: int) -> float:
    """Fill dx/dt and, if `with_jacobian`, the Jacobian of I. Returns J, which is NaN outside the model."""
    if not evaluate_currents(system, x, jacobian, with_jacobian):
        return nan
    value, change, _ = source(system, time)
    if system.fixed_current:
        total = value
    elif system.resistance > 0:
        total = (value - device_voltage(system, x)) / system.resistance
    else:
        if not system.linear_voltage:
            device_voltage(system, x)
        total = (dot(system.gradient, system.currents, system.length) + change) / system.gradient_sum
    ones, currents = system.ones, system.currents
    for block in range(0, system.length, LANES):
        store(out, block, total * load(ones, block) - load(currents, block))
    return total


@routine
def shift_to_voltage(system: System, voltage: float, x: Vector) -> None:
    """Change every x_i alike, as a sudden change of the voltage does, since that moves no charge."""
    for _ in range(50):
        shift = (voltage - device_voltage(system, x)) / system.gradient_sum
        if not abs(shift) > 1e-14 * (abs(voltage) / system.gradient_sum + system.scale):
            return
        add_multiple(x, shift, system.ones, x, system.length)
        if system.linear_voltage:
            return


@formula
def keep_bias(system: System, time: float, x: Vector) -> None:
    """Project x on the bias condition, if there is one."""
    if holds_voltage(system):
        shift_to_voltage(system, source(system, time)[0], x)


@formula
def fastest_rate(system: System, jacobian: Vector) -> float:
    """Give Gershgorin's bound on the eigenvalues of ∂I/∂x, plus the circuit's own rate."""
    bound = 0.0
    for index in range(system.size):
        bound = max(bound, abs(jacobian[3 * index]) + abs(jacobian[3 * index + 1]) + abs(jacobian[3 * index + 2]))
    return bound + (system.gradient_sum / system.resistance if system.resistance > 0 else 0.0)
