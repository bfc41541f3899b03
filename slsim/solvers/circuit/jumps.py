"""What the circuit does at once when the source steps, or when the equations change to those of the other polarity.

A pulse of J moves every x_i alike, by its charge δ. A held voltage takes whatever δ brings V to the source's value.
Any other source passes no charge in an instant, so the circuit's equation, integrated over the jump, reads

    d δ + c (V after − V before) = 0.

Charge then only moves between the device and the capacitance across it.
"""

from collections.abc import Callable
from math import isnan

import numpy as np

from slsim.native.formula import Vector, formula
from slsim.solvers.circuit.linearised import current_per_flux
from slsim.solvers.circuit.system import System, constraints, shift_to_voltage

Jump = Callable[[Vector, Vector], Vector]
"""Takes small changes [vector, x] across a jump. Its second argument has the change of the source for each."""


@formula
def cross_jump(system: System, source_value: float, voltage_before: float, x: Vector) -> float:
    """Shift x, and give the charge that the source delivers. At the start of a run, `voltage_before` is NaN."""
    if constraints(system):
        charge = shift_to_voltage(system, source_value, 0.0, x)
        return charge + system.capacitance * (source_value - voltage_before)
    if system.by_rate != 0 and not isnan(voltage_before):
        shift_to_voltage(system, voltage_before, system.by_current / system.by_rate, x)
    return 0.0


def tangent_jump(system: System, convert: Callable[[Vector], Vector], gradient_before: Vector) -> Jump:
    """Give what the change to the system's equations does to small changes of x.

    `convert` gives states in the new coordinates, and is linear apart from a constant. `gradient_before` is that of
    the voltage, by the old coordinates and with the new sign.
    """
    gradient, origin = system.gradient[: system.size].copy(), convert(np.zeros(system.size))
    share = current_per_flux(system)

    def jump(vectors: Vector, sources: Vector) -> Vector:
        after = convert(vectors) - origin
        excess = (after * gradient - vectors * gradient_before).sum(axis=1, keepdims=True)
        return np.asarray(after - share * excess)

    return jump


def onto_bias(system: System) -> Jump:
    """Give the shift by which small changes of x meet the bias condition, if there is one."""
    gradient, share = system.gradient[: system.size].copy(), constraints(system) / system.gradient_sum
    return lambda vectors, sources: vectors + share * (sources - (vectors * gradient).sum(axis=1))[:, None]
