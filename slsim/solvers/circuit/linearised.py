"""The circuit's equation d J + b V + c dV/dt = s(t) for small changes, in the form that each solver needs.

The solvers call these functions, and never read b, c or d. Below, g = ∇V and T = ∂I/∂x.
"""

from slsim.native.formula import Real, Vector, formula
from slsim.solvers.circuit.system import (
    System,
    charging_rate,
    constraints,
    current_weights,
    device_voltage,
    forcing,
    steady_source,
)
from slsim.solvers.circuit.vectors import add_multiple, combine, copy, dot

LEAST_DROP = 1e-5
"""A resistor's voltage counts as at least LEAST_DROP × Σg × scale, so that rounding does not stop steps at J = 0."""


@formula
def feeds_back(system: System) -> bool:
    """Tell whether J depends on x, which couples every x_i to all the others."""
    return system.by_voltage != 0 or system.by_rate != 0


@formula
def stationary_row(system: System, x: Vector, total_current: float, border: Vector) -> tuple[float, float]:
    """Give Newton's equation for a constant source, border·δx + corner δJ = right, as the corner and the right side."""
    missing = system.offset - steady_source(system, device_voltage(system, x), total_current)
    weight = 1 / system.gradient_sum if system.by_voltage != 0 else 1.0  # makes this row as large as the others
    combine(system.zeros, weight * system.by_voltage, (1.0,), system.gradient, border, system.length)
    return weight * system.by_current, weight * missing


@formula
def characteristic(system: System, s: complex, determinant: complex, form: complex) -> complex:
    """Give (b + c s) form + d determinant, from the determinant of s + T and the form gᵀ adj(s + T) 1.

    The zeros of this polynomial in s are the eigenvalues of the device in its circuit.
    """
    return (system.by_voltage + system.by_rate * s) * form + system.by_current * determinant


@formula
def total_current_rate(system: System, time: float) -> float:
    """Give ∂J/∂t at a fixed x, which is the source's doing."""
    _, by_rate, by_current = current_weights(system)
    return forcing(system, time)[1] / (by_current + by_rate * system.gradient_sum)


@formula
def current_per_source(system: System) -> float:
    """Give ∂J/∂s at a fixed x, for a constant source. A source that holds the voltage moves x instead."""
    return 0.0 if constraints(system) else 1 / (system.by_current + system.by_rate * system.gradient_sum)


@formula
def current_per_flux(system: System) -> float:
    """Give ∂J/∂I_i over g_i."""
    _, by_rate, by_current = current_weights(system)
    return by_rate / (by_current + by_rate * system.gradient_sum)


@formula
def fill_gradient_rate(system: System, x: Vector, rate: Vector, gradient: Vector, out: Vector) -> None:
    """Fill `out` with c dg/dt, from x, dx/dt and g."""
    by_rate, shift = current_weights(system)[1], 1e-7 * system.scale
    if by_rate != 0 and not system.linear_voltage:
        add_multiple(x, shift, system.ones, out, system.length)
        device_voltage(system, out)
        for index in range(system.size):
            out[index] = (system.gradient[index] - gradient[index]) / shift * rate[index] * by_rate
    else:
        copy(system.zeros, out, system.length)


@formula
def stage_row(system: System, gradient: Vector, gradient_rate: Vector, shift: float, border: Vector) -> float:
    """Fill the border, and give the corner, of border·k + corner j = `stage_right_side`.

    That is the circuit's row in an implicit stage (σ + T) k − j = r, with σ = `shift`. Written as
    (b g + c σ g + c dg/dt)·k + d j = c g·r, it stays exact as σ → 0.
    """
    by_voltage, by_rate, by_current = current_weights(system)
    add_multiple(gradient_rate, by_voltage + by_rate * shift, gradient, border, system.length)
    return by_current


@formula
def stage_right_side(system: System, along_gradient: Real) -> Real:
    """Give c g·r, from g·r."""
    return current_weights(system)[1] * along_gradient


@formula
def trapezoidal_current(
    system: System, step: float, sources: float, start_voltage: float, x: Vector, change: Vector, response: Vector
) -> float:
    """Give twice the mean J of a trapezoidal step that ends at x + change + 2J response.

    It solves the circuit's equation, summed over both ends of the step. `sources` is the sum of s at the two ends.
    """
    by_start, by_end = system.by_voltage - 2 / step * system.by_rate, system.by_voltage + 2 / step * system.by_rate
    missing = sources - by_start * start_voltage - by_end * device_voltage(system, x)
    missing -= by_end * dot(system.gradient, change, system.length)
    return missing / (by_end * dot(system.gradient, response, system.length) + system.by_current)


@formula
def resistor_error(system: System, error: Vector, total_current: float) -> float:
    """Give the relative error that an error of x makes in the current through the resistor; 0 without a resistor."""
    if charging_rate(system) == 0:
        return 0.0
    drop = system.by_current * abs(total_current) + LEAST_DROP * system.gradient_sum * system.scale
    return abs(dot(system.gradient, error, system.length)) / drop


def capacitor_charge(system: System, change: Vector) -> float:
    """Give the charge that a small change of x takes into the capacitance; 0 if the source holds the voltage."""
    return 0.0 if constraints(system) else system.capacitance * float((system.gradient[: system.size] * change).sum())
