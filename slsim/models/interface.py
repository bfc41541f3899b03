"""All that a solver knows of a model."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

from slsim.native.formula import Real
from slsim.native.library import Library

INSIDE = -1.0


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """What a run with noise must know besides the equations. Each I_i gains a white noise √(R_i(x)/area) ξ_i(t)."""

    library: Library | None = None
    """Its entry point noisy_currents(parameters, tables, x, I, jacobian, R) is like `currents` with `derive`, and
    also fills R. Without it, only the source is noisy."""
    area: float = 1.0


@dataclass(frozen=True)
class Equations:
    """dx_i/dt = J − I_i(x_i−1, x_i, x_i+1), where the circuit sets the total current J through the voltage V(x).

    `library` has two entry points, whose first arguments are the addresses of `parameters` and `tables`:

    currents(parameters, tables, x, I, jacobian, derive) fills I and, if `derive`, jacobian[3i + k] = ∂I_i/∂x_i+k−1.
        It returns INSIDE, or the index of a current that is not defined at x.
    voltage(parameters, x, gradient) fills the gradient and returns V, a sum of rising functions of one x_i each.
    """

    size: int
    library: Library
    parameters: Any
    tables: Any
    linear_voltage: bool
    """V is then the gradient times x."""
    scale: float
    """A change of x over which the currents change their character."""
    neighbour_scale: float
    """The same for x_i − x_i−1."""
    least_rises: Real = field(default=-inf, compare=False)
    """The least x_i − x_i−1 that has a meaning, for i from 1 on. There a well is empty."""
    fluctuations: Fluctuations | None = None
