"""Limits implicit steps by the leading eigenvalue, so that they do not step over an instability.

The implicit method damps every mode that a step does not resolve, also one that should grow from below the tolerance.
Without this limit, a slow ramp would pass a whole range of self-oscillation on the unstable stationary state.
"""

from math import inf, isnan, nan, sqrt

from slsim.native.formula import YES, Vector, call, formula, routine
from slsim.native.struct import Struct
from slsim.solvers.circuit.system import System
from slsim.solvers.circuit.vectors import dot, largest, row
from slsim.solvers.stepping.stepper import Stepper
from slsim.solvers.stepping.switching import REVIEW_STEPS

RESOLVED = 0.7
"""A step of length h resolves a mode with the eigenvalue λ if h |λ| ≤ RESOLVED."""

DRIVEN_CHANGE = 0.02
"""In one step, a changing source moves the mean x by at most DRIVEN_CHANGE × the scale, so as not to leap past an
onset."""

SLOW = 0.2
"""A drive is slow if, in the time 1/|λ| of the least damped mode, the drive's phase and the state change by less than
SLOW."""


class StepLimit(Struct):
    """What was found when the eigenvalues were last computed, and the entry points of `stationary` that do so."""

    active: bool
    growing_modes: int
    grows_faster_than: int
    eigenvalue: Vector
    modulus: float = 0.0  # of the least damped oscillation's eigenvalue
    longest_step: float = inf
    checked_step: float = 0.0  # the step's length at that time
    stable_pace: float = inf  # how fast the drive moved the state while that was last stable
    onset: float = nan  # when a slowly moved state first became unstable


@formula
def restart_limit(limit: StepLimit, step: float) -> None:
    limit.modulus, limit.longest_step, limit.checked_step = 0.0, inf, step


@formula
def _note_onset(system: System, limit: StepLimit, stepper: Stepper, growing: float) -> None:
    """Notice when a slow drive passes a Hopf point. The oscillation then grows from the error of the steps."""
    speed = largest(row(stepper.dense, 1, system.length), system.length) / stepper.last_step
    pace = max(speed / system.scale, system.angular_frequency)
    if growing == 0 and (system.slope != 0 or system.amplitude != 0):
        limit.stable_pace = pace
    elif limit.longest_step < inf:
        if max(pace, limit.stable_pace) < SLOW * limit.modulus and isnan(limit.onset):
            limit.onset = stepper.time
        limit.stable_pace = inf


@routine
def limited_step(system: System, limit: StepLimit, stepper: Stepper, step: float, implicit_steps: int) -> float:
    """Give the length of the next step, at most `step`. The stepper must be linearised."""
    if system.slope != 0 or system.amplitude != 0:
        moved = abs(dot(system.gradient, row(stepper.dense, 1, system.length), system.length)) / system.gradient_sum
        step = min(step, stepper.last_step * DRIVEN_CHANGE * system.scale / (moved + 1e-100))
    if step * limit.modulus > 2 * RESOLVED or step > 3 * limit.checked_step or implicit_steps % REVIEW_STEPS == 0:
        growing = call(limit.growing_modes, (system, stepper.jacobian, limit.eigenvalue, YES))
        restart_limit(limit, step)
        growth_rate, angular_frequency = limit.eigenvalue[0], limit.eigenvalue[1]
        if not isnan(angular_frequency):
            limit.modulus = sqrt(growth_rate**2 + angular_frequency**2)
            if growing > 0 and growth_rate > 0:
                limit.longest_step = RESOLVED / limit.modulus
        _note_onset(system, limit, stepper, growing)
    step = min(step, limit.longest_step)
    for _ in range(8):  # a mode that grows without oscillating
        if not call(limit.grows_faster_than, (system, stepper.jacobian, 2 * RESOLVED / step)):
            break
        step /= 2
    return step
