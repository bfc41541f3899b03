"""What the circuit does at once when the source steps, or when the equations change to those of the other polarity.

A pulse of J moves every x_i alike, by its charge δ. A held voltage takes whatever δ brings V to the source's value.
Any other source passes no charge in an instant, so the circuit's equation, integrated over the jump, reads

    d δ + c (V after − V before) = 0.

Charge then only moves between the device and the capacitance across it.
"""

from math import isnan

from slsim.native.formula import Vector, formula
from slsim.solvers.circuit.system import System, constraints, shift_to_voltage


@formula
def cross_jump(system: System, source_value: float, voltage_before: float, x: Vector) -> float:
    """Shift x, and give the charge that the source delivers. At the start of a run, `voltage_before` is NaN."""
    if constraints(system):
        charge = shift_to_voltage(system, source_value, 0.0, x)
        return charge + system.capacitance * (source_value - voltage_before)
    if system.by_rate != 0 and not isnan(voltage_before):
        shift_to_voltage(system, voltage_before, system.by_current / system.by_rate, x)
    return 0.0


def tangent_across_jump(system: System, voltage_change_before: float, vector: Vector) -> Vector:
    """Give a small change of x after the jump, from that change and the change of V before it."""
    gradient = system.gradient[: system.size]
    excess = float((gradient * vector).sum()) - voltage_change_before
    if constraints(system):
        return vector - excess / system.gradient_sum
    return vector - system.by_rate * excess / (system.by_current + system.by_rate * system.gradient_sum)
