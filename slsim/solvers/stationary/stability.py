"""Counts the growing modes of a stationary state in O(n), by the argument principle.

With T = ∂I/∂x and g = ∇V, the eigenvalues are the zeros of the circuit's `characteristic` p(s), which it forms from
det(s + T) and gᵀ adj(s + T) 1. If the source holds the voltage, the degree is n − 1: these are the modes on the surface
of the bias condition, without the zero eigenvalue of the ODE. The phase of p along a line Re s = const counts the
zeros to its right.
A dense eigensolver would cost O(n³), and T is so far from normal that it fails on long lattices.
"""

from math import atan2, cos, exp, isfinite, log, nan, pi, sin, sqrt

from slsim.native.formula import Vector, formula, routine
from slsim.solvers.circuit.linearised import characteristic, feeds_back
from slsim.solvers.circuit.system import System, constraints, fastest_rate

UNDECIDED = -1

_BEND = 0.5
"""The change of d ln p/dω in a step, times the step. A zero that a step passes close by adds at least 4."""


@formula
def _magnitude(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@formula
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@routine
def minor_and_form(
    system: System, jacobian: Vector, line: float, s: complex, coupled: float
) -> tuple[complex, complex, float]:
    """Give det(s + A), `coupled` gᵀ adj(s + A) 1 and `log_scale`, for A = T + line.

    To stay within the range of floats, both of the complex values are divided by exp(log_scale) Π (s + |A_ii|).
    """
    gradient, log_scale = system.gradient, 0.0
    # Of the leading block and the one before it: determinant, gᵀ adj 1; and the last entries of gᵀ adj and adj 1.
    minor, minor_before, form, form_before, by_row, by_column = 1 + 0j, 0j, 0j, 0j, 0j, 0j
    upper = 0.0
    for index in range(system.size):
        lower, own, weight = jacobian[3 * index], jacobian[3 * index + 1] + line, coupled * gradient[index]
        diagonal, factor = s + own, _inverse(s + (abs(own) + 1e-100))
        by_column = coupled * minor - lower * by_column
        new_form = diagonal * form - lower * upper * form_before + weight * by_column - upper * by_row
        by_row = (weight * minor - upper * by_row) * factor
        by_column = by_column * factor
        minor, minor_before = (diagonal * minor - lower * upper * minor_before) * factor, minor * factor
        form, form_before = new_form * factor, form * factor
        upper = jacobian[3 * index + 2]
        if index & 7 == 7:
            size = _magnitude(minor) + _magnitude(minor_before) + _magnitude(form)
            if not 1e-50 < size < 1e50:
                shrink, log_scale = 1 / size, log_scale + log(size)
                minor, minor_before, by_row = minor * shrink, minor_before * shrink, by_row * shrink
                form, form_before, by_column = form * shrink, form_before * shrink, by_column * shrink
    return minor, form, log_scale


@routine
def _log_characteristic(system: System, jacobian: Vector, line: float, s: complex) -> complex:
    """Give ln [p(line + s) / Π (s + |T_ii + line|)]. The product takes out most of the phase, and has no zeros for
    Re s ≥ 0.
    """
    # Without feedback only the determinant counts. The other terms stay 0, or their growth would set its scale.
    minor, form, log_scale = minor_and_form(system, jacobian, line, s, 1.0 if feeds_back(system) else 0.0)
    value = characteristic(system, line + s, minor, form)
    return complex(
        log_scale + 0.5 * log(value.real * value.real + value.imag * value.imag), atan2(value.imag, value.real)
    )


@formula
def _unwrapped(z: complex) -> complex:
    return complex(z.real, z.imag - 2 * pi * round(z.imag / (2 * pi)))


@routine
def _with_slope(system: System, jacobian: Vector, line: float, omega: float, span: float) -> tuple[complex, complex]:
    """Give the logarithm, and its derivative along the imaginary axis as it looks from steps of about `span`."""
    value, shift = _log_characteristic(system, jacobian, line, complex(0.0, omega)), 1e-4 * span
    nearby = _log_characteristic(system, jacobian, line, complex(0.0, omega + shift))
    return value, _unwrapped(nearby - value) * (1 / shift)


@formula
def is_plainly_stable(system: System, jacobian: Vector) -> bool:
    """Tell whether a state is stable for a simple reason, which spares the count.

    That is so if no current rises with a neighbour's x, and every current rises when all x do. Then gᵀ exp(−Tt) 1 is
    positive and falls with t, and its Laplace transform, which is p/det, has no zero on the right.
    """
    for index in range(system.size):
        lower, diagonal, upper = jacobian[3 * index], jacobian[3 * index + 1], jacobian[3 * index + 2]
        if not (lower <= 0 and upper <= 0 and lower + diagonal + upper > 1e-9 * diagonal):
            return False
    return True


@routine
def count_modes_above(system: System, jacobian: Vector, line: float) -> tuple[int, float]:
    """Give the number of eigenvalues with a real part above `line`, or UNDECIDED if one is on it within rounding.

    Also give the frequency at which p changes fastest: a first guess at the frequency of the least damped mode.
    """
    fastest = slowest = fastest_rate(system, jacobian) + abs(line)
    for index in range(system.size):
        slowest = min(slowest, abs(jacobian[3 * index + 1] + line) + 1e-100)
    value, slope = _with_slope(system, jacobian, line, 0.0, 1e-4 * slowest)
    step = 0.3 / (_magnitude(slope) + sqrt(system.size) / slowest)
    omega = phase = sharpest = resonance = 0.0
    for _ in range(100_000):
        next_value, next_slope = _with_slope(system, jacobian, line, omega + step, step)
        expected = (slope + next_slope) * (step / 2)
        surprise = _unwrapped(next_value - value - expected)
        bend = max(_magnitude(next_slope - slope) * step, 8 * _magnitude(surprise))
        if not isfinite(_magnitude(surprise)) or step < 1e-11 * omega or step < 1e-20 * slowest:
            break
        if bend > 2 * _BEND:
            step *= 0.4
            if omega == 0:
                value, slope = _with_slope(system, jacobian, line, 0.0, step)
            continue
        omega, phase, value, slope = omega + step, phase + (expected + surprise).imag, next_value, next_slope
        if omega * _magnitude(slope) > sharpest:
            sharpest, resonance = omega * _magnitude(slope), omega
        if omega > 4 * system.size * fastest:
            modes = (-pi / 2 * constraints(system) - phase) / pi
            is_whole = abs(modes - round(modes)) < 0.25 and modes > -0.5
            return round(modes) if is_whole else UNDECIDED, resonance
        step *= min(2.0, sqrt(_BEND / (bend + 1e-9)))
    return UNDECIDED, resonance


@formula
def grows_faster_than(system: System, jacobian: Vector, rate: float) -> bool:
    """Tell, by the sign of p, whether an odd number of real eigenvalues exceed `rate`."""
    return abs(_log_characteristic(system, jacobian, 0.0, complex(rate, 0.0)).imag) > pi / 2


@routine
def refine_eigenvalue(system: System, jacobian: Vector, omega: float) -> complex:
    """Find a complex eigenvalue near iω by the secant method. Returns NaN if there is none."""
    s = complex(0.0, omega)
    span = 1e-3 * omega
    for _ in range(25):
        nearby = s + 1e-3 * span
        here = _log_characteristic(system, jacobian, 0.0, s)
        ratio = _unwrapped(_log_characteristic(system, jacobian, 0.0, nearby) - here)
        quotient = exp(ratio.real) * complex(cos(ratio.imag), sin(ratio.imag))
        move = (s - nearby) * _inverse(quotient - 1)
        s, span = s + move, min(span, 1e3 * _magnitude(move))
        if not _magnitude(s - complex(0.0, omega)) < 0.9 * omega:
            break
        if _magnitude(move) < 1e-8 * omega:
            return s
    return complex(nan, nan)
