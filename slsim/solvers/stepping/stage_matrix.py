"""The linear system of an implicit stage, (σ + ∂I/∂x) k − j = r, where j = ∇J·k is the same in every row.

It is tridiagonal plus rank one. There is no pivoting: where that would matter the step fails its error test, and a
shorter one makes the diagonal dominant.
"""

from slsim.native.formula import ONE, ZERO, Layers, Vector, formula, routine
from slsim.solvers.circuit.linearised import feeds_back, stage_right_side, stage_row
from slsim.solvers.circuit.system import System
from slsim.solvers.circuit.vectors import add_multiple, combine, copy, dot, row
from slsim.solvers.stepping.stepper import Stepper

# Rows of `Stepper.factors`.
_LOWER, _INVERSE, _UPPER, BORDER, RESPONSE, FACTORS = range(6)


@formula
def solve_tridiagonal(system: System, factors: Vector, x: Vector, first: Layers = ZERO, stride: int = ONE) -> None:
    """Replace x by (σ + ∂I/∂x)⁻¹ x. With a `block` as `first` and a stride of LANES, x is [x, lane]."""
    size, length = system.size, system.length
    lower, inverse, upper = row(factors, _LOWER, length), row(factors, _INVERSE, length), row(factors, _UPPER, length)
    value = x[first]
    x[first] = value * inverse[0]
    for index in range(1, size):
        value = x[first + index * stride] - lower[index] * value
        x[first + index * stride] = value * inverse[index]
    value = x[first + (size - 1) * stride]
    for index in range(size - 2, -1, -1):
        value = x[first + index * stride] - upper[index] * value
        x[first + index * stride] = value


@formula
def factorise_tridiagonal(system: System, jacobian: Vector, shift: float, factors: Vector) -> None:
    """Fill three rows of `factors` with the LU decomposition of σ + ∂I/∂x, for σ = `shift`."""
    length = system.length
    lower, inverse, upper = row(factors, _LOWER, length), row(factors, _INVERSE, length), row(factors, _UPPER, length)
    reciprocal = above = 0.0
    for index in range(system.size):
        lower[index] = jacobian[3 * index] * reciprocal
        reciprocal = 1 / (shift + jacobian[3 * index + 1] - jacobian[3 * index] * above * reciprocal)
        above = jacobian[3 * index + 2]
        inverse[index], upper[index] = reciprocal, above * reciprocal


@routine
def factorise(system: System, stepper: Stepper, shift: float) -> None:
    """Factorise the matrix for σ = `shift`, at the state where the stepper was linearised."""
    length, factors = system.length, stepper.factors
    factorise_tridiagonal(system, stepper.jacobian, shift, factors)
    if not feeds_back(system):
        return
    border, response = row(factors, BORDER, length), row(factors, RESPONSE, length)
    corner = stage_row(system, stepper.gradient, stepper.gradient_rate, shift, border)
    copy(system.ones, response, length)
    solve_tridiagonal(system, factors, response)
    combine(system.zeros, 1 / (dot(border, response, length) + corner), (1.0,), response, response, length)


@formula
def transpose(system: System, jacobian: Vector) -> None:
    for at in range(2, 3 * system.size - 1, 3):
        jacobian[at], jacobian[at + 1] = jacobian[at + 1], jacobian[at]


@routine
def factorise_transposed(system: System, stepper: Stepper, shift: float) -> None:
    """Do the same for the transposed matrix, from a Jacobian that is transposed already. Its solutions need no g·r."""
    length, factors = system.length, stepper.factors
    factorise_tridiagonal(system, stepper.jacobian, shift, factors)
    border, response = row(factors, BORDER, length), row(factors, RESPONSE, length)
    corner = stage_row(system, stepper.gradient, stepper.gradient_rate, shift, response)
    solve_tridiagonal(system, factors, response)
    inverse = 1 / (dot(system.ones, response, length) + corner)
    for index in range(system.size):
        border[index] = 1.0
        response[index] = (response[index] - stage_right_side(system, stepper.gradient[index])) * inverse


@routine
def solve(system: System, stepper: Stepper, uniform: float, x: Vector) -> None:
    """Replace r by k, after adding `uniform` to every r_i."""
    length = system.length
    if uniform != 0:
        add_multiple(x, uniform, system.ones, x, length)
    wanted = stage_right_side(system, dot(stepper.gradient, x, length))
    solve_tridiagonal(system, stepper.factors, x)
    if feeds_back(system):
        missing = wanted - dot(row(stepper.factors, BORDER, length), x, length)
        add_multiple(x, missing, row(stepper.factors, RESPONSE, length), x, length)
