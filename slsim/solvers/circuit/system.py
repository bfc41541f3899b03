"""A model in its circuit: the complete right-hand side dx/dt = J − I(x), which is Ampère's law.

J is the device's total current, and V(x) its voltage. Every circuit ties them to the source s(t) by

    d J + b V + c dV/dt = s(t).

With g = ∇V, so that dV/dt = J Σg − g·I, this gives J = (s − b V + c g·I)/(d + c Σg). `Drive.circuit` has b, c and d
for each circuit. Only this package reads them: it gives the other solvers what they need by name.
"""

from math import cos, nan, sin

from slsim.models.interface import INSIDE, Equations
from slsim.native.formula import LANES, Vector, call, formula, load, routine, store
from slsim.native.struct import Struct
from slsim.solvers.circuit.drive import Drive, Piece
from slsim.solvers.circuit.vectors import add_multiple, dot, padded_length, workspace


class System(Struct):
    """The equations, the source, and the currents and the voltage's gradient of the last evaluation."""

    size: int
    length: int  # of the padded vectors

    # Of the equations.
    scale: float = 1.0
    neighbour_scale: float = 1.0
    linear_voltage: bool = True
    least_rises: Vector
    currents_entry: int = 0
    voltage_entry: int = 0
    parameters: int = 0
    tables: int = 0

    # The circuit's b, c and d.
    by_voltage: float = 1.0
    by_rate: float = 0.0
    by_current: float = 0.0
    capacitance: float = 0.0

    # The source is offset + slope (t − origin) + amplitude sin(angular_frequency t + phase).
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
        least_rises=workspace(size),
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
    system.scale, system.neighbour_scale = equations.scale, equations.neighbour_scale
    system.linear_voltage = equations.linear_voltage
    system.currents_entry = equations.library.addresses["currents"]
    system.voltage_entry = equations.library.addresses["voltage"]
    system.parameters, system.tables = equations.parameters.address, equations.tables.address
    equations.library["voltage"](system.parameters, system.zeros.ctypes.data, system.gradient.ctypes.data)
    system.gradient_sum = float(system.gradient.sum())
    system.least_rises[1 : system.size] = equations.least_rises


def smaller_scale(system: System) -> float:
    return min(system.scale, system.neighbour_scale)


def connect(system: System, drive: Drive, piece: Piece, sign: int) -> None:
    """Set the circuit of a drive, and one piece of its source times `sign`."""
    system.origin, system.offset, system.slope = piece.origin, sign * piece.offset, sign * piece.slope
    system.amplitude, system.angular_frequency = sign * drive.amplitude, drive.angular_frequency
    system.phase, system.capacitance = drive.phase, drive.capacitance
    system.by_voltage, system.by_rate, system.by_current = drive.circuit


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
def constraints(system: System) -> int:
    """Count the conditions on x itself: 1 if the source holds the voltage (the bias condition), and otherwise 0."""
    return 1 if system.by_current == 0 and system.by_rate == 0 else 0


@formula
def current_weights(system: System) -> tuple[float, float, float]:
    """Give b, c and d in the formula for J. The bias condition has no J, so its derivative in time takes its place."""
    if constraints(system):
        return 0.0, system.by_voltage, 0.0
    return system.by_voltage, system.by_rate, system.by_current


@formula
def forcing(system: System, time: float) -> tuple[float, float]:
    """Give the source's term in the formula for J, and its derivative in time."""
    value, change, curvature = source(system, time)
    return (change, curvature) if constraints(system) else (value, change)


@formula
def steady_source(system: System, voltage: float, total_current: float) -> float:
    """Give the source's value that goes with a constant V and J."""
    return system.by_voltage * voltage + system.by_current * total_current


@formula
def source_current(system: System, source_value: float, total_current: float, voltage_rate: float) -> float:
    """Give the current that an instrument sees: the device's J, and that which charges the capacitance across it."""
    return total_current + system.capacitance * voltage_rate if system.by_voltage != 0 else source_value


@formula
def response(system: System, voltage: float, current: float) -> float:
    """Pick what is measured: the current under a voltage source, and the voltage under a current source."""
    return current if system.by_voltage != 0 else voltage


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
    by_voltage, by_rate, by_current = current_weights(system)
    total = forcing(system, time)[0]
    if by_voltage != 0 or (by_rate != 0 and not system.linear_voltage):  # this also renews the gradient
        total -= by_voltage * device_voltage(system, x)
    if by_rate != 0:
        total += by_rate * dot(system.gradient, system.currents, system.length)
    total /= by_current + by_rate * system.gradient_sum
    ones, currents = system.ones, system.currents
    for block in range(0, system.length, LANES):
        store(out, block, total * load(ones, block) - load(currents, block))
    return total


@routine
def shift_to_voltage(system: System, voltage: float, elastance: float, x: Vector) -> float:
    """Add the same δ to every x_i, as a pulse of J does, until V(x) = voltage − elastance × δ. Returns δ."""
    total = 0.0
    for _ in range(50):
        shift = (voltage - elastance * total - device_voltage(system, x)) / (system.gradient_sum + elastance)
        if not abs(shift) > 1e-14 * (abs(voltage) / system.gradient_sum + system.scale):
            break
        add_multiple(x, shift, system.ones, x, system.length)
        total += shift
        if system.linear_voltage:
            break
    return total


@formula
def keep_bias(system: System, time: float, x: Vector) -> None:
    """Project x on the bias condition, if there is one."""
    if constraints(system):
        shift_to_voltage(system, source(system, time)[0], 0.0, x)


@formula
def biased_voltage(system: System, source_value: float, x: Vector) -> float:
    """Do the same for a source that has this value, and give V(x)."""
    if not constraints(system):
        return device_voltage(system, x)
    shift_to_voltage(system, source_value, 0.0, x)
    return source_value


@formula
def keep_tangent(system: System, gradient: Vector, vector: Vector) -> None:
    """Project a small change of x on the bias condition, if there is one."""
    if constraints(system):
        along = dot(gradient, vector, system.length) / dot(gradient, system.ones, system.length)
        add_multiple(vector, -along, system.ones, vector, system.length)


@formula
def charging_rate(system: System) -> float:
    """Give the rate at which the circuit charges the device: 1/RC with a resistor, and otherwise 0."""
    by_voltage, by_rate, by_current = current_weights(system)
    return by_voltage * system.gradient_sum / (by_current + by_rate * system.gradient_sum)


@formula
def fastest_rate(system: System, jacobian: Vector) -> float:
    """Give Gershgorin's bound on the eigenvalues of ∂I/∂x, plus the circuit's own rate."""
    bound = 0.0
    for index in range(system.size):
        bound = max(bound, abs(jacobian[3 * index]) + abs(jacobian[3 * index + 1]) + abs(jacobian[3 * index + 2]))
    return bound + charging_rate(system)
