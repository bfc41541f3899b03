"""Newton's method for a stationary state with a neutral mode, in a family of systems, in O(n).

The unknowns are x, J, the family's parameter u and κ = ω². The stationary states form a surface, whose two directions
come from the bordered system. On it, the characteristic polynomial p(s) must vanish: at s = 0 for a fold, and at s = iω
for a Hopf point. That makes two more equations, whose derivatives along the surface are finite differences.

Near a Hopf point p(s) = (s² − τs + κ*) h(s), and the equations are τ = 0 and κ = κ* (Bairstow). They stay regular where
κ* passes zero, at a Bogdanov–Takens point. The first equation's residual is negative where the neutral mode is damped.
"""

from math import copysign, exp, inf, isfinite, isnan, log, sqrt

from slsim.native.formula import LANES, Vector, formula, routine
from slsim.native.library import entry_points
from slsim.native.struct import Struct
from slsim.solvers.circuit.family import Stencil, evaluate_at
from slsim.solvers.circuit.linearised import characteristic
from slsim.solvers.circuit.system import System, steady_source
from slsim.solvers.circuit.vectors import add_multiple, combine, copy, dot, largest, workspace
from slsim.solvers.stationary.bordered import ROW_LENGTH, solve_bordered
from slsim.solvers.stationary.stability import minor_and_form

DIFFERENCE, TOLERANCE, ITERATIONS = 1e-4, 1e-6, 12
"""The step of a finite difference and the last correction, both relative to the scale, and the most iterations."""


class NeutralState(Struct):
    """The iterate. A change of u by 1 is as long as one of x by `weight`."""

    is_hopf: bool = False
    state: Vector
    position: float = 0.0  # u
    square: float = 0.0  # κ
    scale: float
    weight: float
    normal: Vector  # of the plane in which it moves
    normal_position: float = 0.0

    # What `converge` leaves. Derivatives are by the arc length.
    voltage: float = 0.0  # of the source
    tangent: Vector
    position_slope: float = 0.0
    square_slope: float = 0.0
    voltage_slope: float = 0.0
    orientation: float = 0.0
    """1 if the states whose neutral mode is damped lie to the left of the tangent, in the plane of voltage and u."""
    damping: Vector  # the unit vector along the surface in which the mode is damped fastest
    damping_position: float = 0.0

    # Changes of x: Newton's at a fixed u, along the stationary curve of that u, and for a unit change of u.
    correction: Vector
    along: Vector
    across: Vector
    border: Vector
    trial: Vector
    jacobian: Vector
    trial_jacobian: Vector
    work: Vector


def new_neutral_state(size: int, scale: float, weight: float) -> NeutralState:
    rows = {"jacobian": 3, "trial_jacobian": 3, "work": ROW_LENGTH}
    vectors = {
        name: workspace(size + LANES, rows.get(name, 1)) for name, kind in NeutralState.fields.items() if kind == Vector
    }
    return NeutralState(scale=scale, weight=weight, **vectors)  # type: ignore[arg-type]


@routine
def _polynomial(system: System, jacobian: Vector, omega: float) -> tuple[complex, float]:
    """Give p(iω) as a value and the logarithm of a factor, apart from a further factor without zeros."""
    minor, form, log_scale = minor_and_form(system, jacobian, 0.0, complex(0.0, omega), 1.0)
    return characteristic(system, complex(0.0, omega), minor, form), log_scale


@routine
def _residuals(system: System, jacobian: Vector, is_hopf: bool, square: float, rate: float) -> complex:
    """Give those of the two equations as one complex number. p changes little over frequencies below `rate`."""
    used = max(square, 1e-18 * rate * rate) if is_hopf else 0.0
    span = 1e-2 * used + (1e-6 if is_hopf else 1.0) * rate * rate
    (here, log_here), (next_to, log_next) = (
        _polynomial(system, jacobian, sqrt(used)),
        _polynomial(system, jacobian, sqrt(used + span)),
    )
    next_to *= exp(log_next - log_here)
    if not is_hopf:
        return complex(-here.real / (abs(next_to.real) + abs(next_to.imag)), square)
    even, odd = here.real, here.imag / sqrt(used)
    h_even, h_odd = (even - next_to.real) / span, (odd - next_to.imag / sqrt(used + span)) / span
    inverse = 1 / (h_even * h_even + used * h_odd * h_odd)
    return complex(
        (even * h_odd - odd * h_even) * inverse, (even * h_even + used * odd * h_odd) * inverse + used - square
    )


@formula
def _source_at(system: System, stencil: Stencil, position: float, x: Vector, jacobian: Vector) -> float:
    """Evaluate the equations, and give the source that goes with a stationary state; NaN outside the model."""
    voltage = evaluate_at(system, stencil, position, x, jacobian)
    return steady_source(system, voltage, dot(system.currents, system.ones, system.length) / system.size)


@routine
def _changes(
    system: System, stencil: Stencil, at: NeutralState, x: Vector, u: float, rate: float
) -> tuple[complex, float]:
    """Give the derivatives of the residuals and of the source along a change of x and u, by central differences."""
    step = DIFFERENCE / (largest(x, system.length) / at.scale + 10 * abs(u) + 1e-100)
    residuals, voltage = 0j, 0.0
    for side in (-0.5, 0.5):
        add_multiple(at.state, side * step, x, at.trial, system.length)
        voltage += side * _source_at(system, stencil, at.position + side * step * u, at.trial, at.trial_jacobian)
        residuals += side * _residuals(system, at.trial_jacobian, at.is_hopf, at.square, rate)
    return residuals * (2 / step), voltage * (2 / step)


@routine
def _directions(system: System, stencil: Stencil, at: NeutralState) -> float:
    """Fill the three changes of x, the last two at right angles. Gives the bordered determinant's sign, or NaN."""
    size, length, du = system.size, system.length, DIFFERENCE / 10
    evaluate_at(system, stencil, at.position - du, at.state, at.jacobian)
    copy(system.currents, at.across, length)
    evaluate_at(system, stencil, at.position + du, at.state, at.jacobian)
    add_multiple(at.across, -1.0, system.currents, at.across, length)
    at.voltage = _source_at(system, stencil, at.position, at.state, at.jacobian)
    for index in range(size):
        at.across[index] = at.across[index] / (2 * du)
        at.correction[index], at.along[index] = -system.currents[index], 0.0
    solve_bordered(size, at.jacobian, at.border, 0.0, 0.0, at.correction, at.work)
    solve_bordered(size, at.jacobian, at.border, 0.0, 0.0, at.across, at.work)
    _, determinant = solve_bordered(size, at.jacobian, at.border, 0.0, 1.0, at.along, at.work)
    combine(system.zeros, 1 / sqrt(dot(at.along, at.along, length)), (1.0,), at.along, at.along, length)
    add_multiple(at.across, -dot(at.across, at.along, length), at.along, at.across, length)
    add_multiple(at.correction, -dot(at.correction, at.along, length), at.along, at.correction, length)
    return copysign(1.0, determinant) + 0 * at.voltage


@formula
def _on_surface(system: System, at: NeutralState, along: float, across: float, out: Vector) -> None:
    combine(system.zeros, along, (1.0,), at.along, out, system.length)
    add_multiple(out, across, at.across, out, system.length)


@formula
def _typical_rate(system: System, jacobian: Vector) -> float:
    logarithms = 0.0
    for index in range(system.size):
        logarithms += log(abs(jacobian[3 * index + 1]) + 1e-100)
    return exp(logarithms / system.size) / sqrt(system.size)


def converge(system: System, stencil: Stencil, at: NeutralState, reach: float) -> float:
    """Iterate within the plane, and return the length of the way; infinite if that fails or exceeds `reach`."""
    length, travelled, previous = system.length, 0.0, inf
    for _ in range(ITERATIONS):
        sign = _directions(system, stencil, at)
        if isnan(sign):
            return inf
        rate = _typical_rate(system, at.jacobian)
        base, step = (
            _residuals(system, at.jacobian, at.is_hopf, at.square, rate),
            1e-6 * abs(at.square) + 1e-9 * rate**2,
        )
        by_square = (_residuals(system, at.jacobian, at.is_hopf, at.square + step, rate) - base) * (1 / step)
        by_correction, _ = _changes(system, stencil, at, at.correction, 0.0, rate)
        by_along, volts_along = _changes(system, stencil, at, at.along, 0.0, rate)
        by_across, volts_across = _changes(system, stencil, at, at.across, 1.0, rate)

        # The second equation gives κ. That leaves the first and the plane's, for the amounts of `along` and `across`.
        missing, ratio = base + by_correction, by_square.real / by_square.imag
        first = by_along.real - ratio * by_along.imag, by_across.real - ratio * by_across.imag
        plane = dot(at.normal, at.along, length), dot(at.normal, at.across, length) + at.normal_position * at.weight
        right = ratio * missing.imag - missing.real, -dot(at.normal, at.correction, length)
        determinant = first[0] * plane[1] - first[1] * plane[0]
        along = (right[0] * plane[1] - first[1] * right[1]) / determinant
        across = (first[0] * right[1] - right[0] * plane[0]) / determinant
        _on_surface(system, at, along, across, at.trial)
        add_multiple(at.trial, 1.0, at.correction, at.trial, length)
        change = -(missing.imag + along * by_along.imag + across * by_across.imag) / by_square.imag
        size = sqrt(dot(at.trial, at.trial, length) + (at.weight * across) ** 2)
        travelled += size
        if not (travelled <= reach and isfinite(change)):
            return inf
        add_multiple(at.state, 1.0, at.trial, at.state, length)
        at.position, at.square = at.position + across, at.square + change
        size = max(size / at.scale, abs(change) / (abs(at.square) + rate * rate))
        if size <= TOLERANCE or previous <= size <= 1000 * TOLERANCE:  # the second is a floor that the tables may set
            at.voltage = _source_at(system, stencil, at.position, at.state, at.jacobian)
            across_squared = dot(at.across, at.across, length) + at.weight**2
            unit = copysign(1.0, determinant) / sqrt(first[1] ** 2 + first[0] ** 2 * across_squared)
            along, across = -first[1] * unit, first[0] * unit
            _on_surface(system, at, along, across, at.tangent)
            at.position_slope, at.voltage_slope = across, along * volts_along + across * volts_across
            at.square_slope = -(along * by_along.imag + across * by_across.imag) / by_square.imag
            at.orientation, unit = sign * copysign(1.0, determinant), abs(unit) * sqrt(across_squared)
            at.damping_position = -first[1] * unit / across_squared
            _on_surface(system, at, -first[0] * unit, at.damping_position, at.damping)
            return travelled + 0 * at.voltage
        previous = size
    return inf


neutral_library = entry_points("neutral-states", converge)
