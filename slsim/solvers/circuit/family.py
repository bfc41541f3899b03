"""Systems that depend on a parameter u from 0 to 1, such as a device with any doping of a range.

A device and its tables take milliseconds to build, and an evaluation takes a microsecond. So the members of the family
are built only at u = k/2^n, and the equations between them are the polynomial through the five nearest. Their spacing
is halved until the fourth difference is small. It depends on u and the state alone, and not on earlier visits.
"""

from collections.abc import Callable
from functools import lru_cache
from math import nan

from slsim.models.interface import INSIDE, Equations
from slsim.native.formula import YES, Vector, call, formula, routine
from slsim.native.library import entry_points
from slsim.native.struct import Records, Struct
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.circuit.system import System, new_system
from slsim.solvers.circuit.vectors import add_multiple, copy, dot, largest, workspace

NODES = 5
FOURTH_DIFFERENCE = (1.0, -4.0, 6.0, -4.0, 1.0)

TOLERANCE = 1e-4
"""Of the fourth difference, relative to the currents. The polynomial's error is a few hundred times smaller."""

LEVELS = range(4, 15)
"""The n that are tried. At the last, the equations have a corner in u, or the model ends."""

KEPT_MEMBERS = 1024

Member = tuple[Equations, Drive]


class Node(Struct):
    """One member: its `Equations`, and c and d of its circuit."""

    currents_entry: int
    voltage_entry: int
    parameters: int
    tables: int
    by_rate: float
    by_current: float


class Stencil(Struct):
    """NODES members that are `spacing` apart, and the memory for evaluating them."""

    nodes: Records[Node]
    first: float = 0.0
    spacing: float = 1.0
    currents: Vector
    jacobian: Vector
    gradient: Vector


@formula
def _add_member(system: System, stencil: Stencil, number: int, weight: float, x: Vector, jacobian: Vector) -> float:
    node, length = stencil.nodes[number], system.length
    if call(node.currents_entry, (node.parameters, node.tables, x, stencil.currents, stencil.jacobian, YES)) != INSIDE:
        return nan
    voltage = call(node.voltage_entry, (node.parameters, x, stencil.gradient))
    add_multiple(system.currents, weight, stencil.currents, system.currents, length)
    add_multiple(system.gradient, weight, stencil.gradient, system.gradient, length)
    add_multiple(jacobian, weight, stencil.jacobian, jacobian, 3 * length)
    system.by_rate += weight * node.by_rate
    system.by_current += weight * node.by_current
    return weight * voltage


@routine
def _weighted_sum(system: System, stencil: Stencil, weights: tuple[float, ...], x: Vector, jacobian: Vector) -> float:
    copy(system.zeros, system.currents, system.length)
    copy(system.zeros, system.gradient, system.length)
    for index in range(3 * system.length):
        jacobian[index] = 0.0
    voltage = system.by_rate = system.by_current = 0.0
    for number in range(NODES):
        voltage += _add_member(system, stencil, number, weights[number], x, jacobian)
    system.gradient_sum = dot(system.gradient, system.ones, system.length)
    return voltage


@routine
def evaluate_at(system: System, stencil: Stencil, position: float, x: Vector, jacobian: Vector) -> float:
    """Give the system the currents, the voltage's gradient and the circuit of u = `position`. Returns V(x), or NaN."""
    a = (position - stencil.first) / stencil.spacing
    b, c, d, e = a - 1, a - 2, a - 3, a - 4
    lagrange = b * c * d * e / 24, -a * c * d * e / 6, a * b * d * e / 4, -a * b * c * e / 6, a * b * c * d / 24
    return _weighted_sum(system, stencil, lagrange, x, jacobian)


def _misfit(system: System, stencil: Stencil, x: Vector, jacobian: Vector) -> float:
    """Give the largest relative fourth difference: of the currents, the voltage and the circuit's numbers."""
    voltage = abs(_weighted_sum(system, stencil, (0.0, 0.0, 1.0, 0.0, 0.0), x, jacobian))
    voltage += system.gradient_sum * system.scale
    current = largest(system.currents, system.length) + 0.01 * system.scale * largest(jacobian, 3 * system.length)
    by_rate, by_current = system.by_rate + 1e-300, system.by_current + 1e-300
    in_voltage = abs(_weighted_sum(system, stencil, FOURTH_DIFFERENCE, x, jacobian)) / voltage
    in_circuit = abs(system.by_rate) / by_rate + abs(system.by_current) / by_current
    return in_voltage + in_circuit + largest(system.currents, system.length) / current


family_library = entry_points("family", evaluate_at, _misfit)


class DeviceFamily:
    """`member` gives the equations and the circuit at any u, or None if there is no such device.

    `system` has the scales of the `typical` equations, and `jacobian` is that of the last evaluation.
    """

    def __init__(self, member: Callable[[float], Member | None], typical: Equations) -> None:
        size, self._library, self.system = typical.size, family_library(), new_system(typical)
        self.jacobian, self._state, self._member = workspace(size, 3), workspace(size), lru_cache(KEPT_MEMBERS)(member)
        self.stencil = Stencil(
            nodes=Records(Node, NODES), currents=workspace(size), jacobian=workspace(size, 3), gradient=workspace(size)
        )
        self._addresses = self._state.ctypes.data, self.jacobian.ctypes.data
        self._nodes = lru_cache(KEPT_MEMBERS // NODES)(self._new_nodes)

    def choose_stencil(self, position: float, state: Vector) -> bool:
        """Choose the members for states near this one. Gives False outside the model."""
        stencil, misfit, self._state[: state.size] = self.stencil, nan, state
        for level in LEVELS:
            count = 2**level
            first = min(max(round(position * count) - NODES // 2, 0), count + 1 - NODES)
            if (nodes := self._nodes(first, count)) is None:
                misfit = nan
                continue
            stencil.nodes, stencil.first, stencil.spacing = nodes, first / count, 1 / count
            if (misfit := self._library["misfit"](self.system, stencil, *self._addresses)) <= TOLERANCE:
                break
        return misfit >= 0

    def covers(self, position: float) -> bool:
        """Tell whether the stencil reaches a position. Those at the ends of the range also serve beyond them."""
        return bool(0 <= (min(max(position, 0), 1) - self.stencil.first) / self.stencil.spacing <= NODES - 1)

    def evaluate(self, position: float, state: Vector) -> tuple[Vector, float]:
        """Give the currents I and the voltage V, which is NaN outside the model."""
        self._state[: state.size] = state
        voltage = self._library["evaluate_at"](self.system, self.stencil, position, *self._addresses)
        # Just beyond a range that starts at 0, a negative resistor or capacitance would add a growing mode.
        self.system.by_rate, self.system.by_current = max(self.system.by_rate, 0.0), max(self.system.by_current, 0.0)
        return self.system.currents[: state.size].copy(), voltage

    def _new_nodes(self, first: int, count: int) -> Records[Node] | None:
        members = [each for number in range(first, first + NODES) if (each := self._member(number / count))]
        if len(members) < NODES:
            return None
        nodes = Records(Node, NODES, keeps_alive=members)
        for number, (equations, drive) in enumerate(members):
            entries = (equations.library.addresses[name] for name in ("currents", "voltage"))
            nodes.columns[number] = *entries, equations.parameters.address, equations.tables.address, *drive.circuit[1:]
        return nodes
