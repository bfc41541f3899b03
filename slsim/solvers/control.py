"""Chooses the length of each step, and between the explicit and the implicit method."""

from math import exp, inf, isnan, log

from slsim.native.formula import YES, formula, routine
from slsim.native.struct import Struct
from slsim.solvers.dormand_prince import explicit_dense, try_explicit
from slsim.solvers.rosenbrock import finish_implicit, implicit_dense, try_implicit
from slsim.solvers.separation import separation_error
from slsim.solvers.stepper import Stepper, linearise, relative_error
from slsim.solvers.system import System, fastest_rate, rates
from slsim.solvers.vectors import copy, largest

GOING, LEFT_MODEL, STALLED = 0, 1, 2

REVIEW_STEPS = 8
"""The choice of method is reviewed after this many steps."""

EXPLICIT_LIMIT = 2.8
"""A step times the fastest rate, near which stability and not accuracy holds the explicit method back."""

IMPLICIT_COST = 3.5
"""Of one implicit step, in explicit ones, allowing for the larger error that its lower order leaves in the end."""

DAMPING = 0.04
"""Of the explicit method's step control, which would oscillate at the limit of stability (Hairer and Wanner, IV.2)."""

LONGEST_STEP = 1e100


class Control(Struct):
    rtol: float
    shadowed: bool = False  # a neighbouring solution takes the same steps
    switches: bool = True
    implicit: bool = True
    step: float = 0.0
    last_level: float = inf  # the logarithm of the last step's error, if it tells of the next

    review_steps: int = 0
    review_span: float = 0.0
    patience: int = 1  # reviews between trials of the implicit method
    waited: int = 0

    vigilant: bool = True  # see vigil.py
    ringing: float = 0.0  # the size of the least damped eigenvalue
    longest_implicit: float = inf
    watched_step: float = 0.0  # when the eigenvalues were last looked at

    steps: int = 0
    implicit_steps: int = 0
    rejections: int = 0


@routine
def restart(system: System, control: Control, stepper: Stepper) -> int:
    """After the state or the source was changed from outside."""
    stepper.total = linearise(system, stepper, stepper.time, stepper.state, stepper.rate)
    if isnan(stepper.total):
        return LEFT_MODEL
    stepper.linearised = True
    stepper.start_time, stepper.last_step = stepper.time, 0.0
    pace = fastest_rate(system, stepper.jacobian) + largest(stepper.rate, system.length) / system.scale
    control.step = 0.3 / (pace + system.angular_frequency + 1 / LONGEST_STEP)
    control.last_level, control.review_span = inf, 0.0
    control.review_steps = control.waited = 0
    control.patience = 1
    control.ringing, control.longest_implicit, control.watched_step = 0.0, inf, control.step
    return GOING


@routine
def _attempt(system: System, control: Control, stepper: Stepper, step: float, end: float) -> float:
    """The error in units of the tolerance; infinite outside the model."""
    if not (try_implicit(system, stepper, step) if control.implicit else try_explicit(system, stepper, step)):
        return inf
    error = relative_error(system, stepper) / control.rtol
    if isnan(error) or (control.implicit and error <= 1 and not finish_implicit(system, stepper, end)):
        return inf
    return error


@routine
def _accept(system: System, control: Control, stepper: Stepper, step: float, end: float) -> None:
    if control.implicit:
        implicit_dense(system, stepper)
    else:
        explicit_dense(system, stepper, step)
    copy(stepper.trial, stepper.state, system.length)
    copy(stepper.trial_rate, stepper.rate, system.length)
    stepper.total, stepper.linearised = stepper.trial_total, control.implicit
    stepper.start_time, stepper.last_step, stepper.time = stepper.time, step, end


@formula
def _review(system: System, control: Control, stepper: Stepper) -> None:
    control.review_steps += 1
    control.review_span += stepper.last_step
    if control.review_steps < REVIEW_STEPS * (1 if control.implicit else control.patience):
        return
    if not control.implicit:
        rates(system, stepper.time, stepper.state, stepper.trial_rate, stepper.jacobian, YES)
    reach = max(control.review_span / control.review_steps, control.step if control.implicit else 0.0)
    stiffness = reach * fastest_rate(system, stepper.jacobian)
    control.review_steps, control.review_span = 0, 0.0
    if not control.implicit:
        control.implicit, control.waited = stiffness > EXPLICIT_LIMIT, 0
    elif stiffness < EXPLICIT_LIMIT * IMPLICIT_COST:
        control.implicit = False
        control.patience = 2 if control.waited else min(2 * control.patience, 64)
    else:
        control.waited += 1


@routine
def take_step(system: System, control: Control, stepper: Stepper, shadow: Stepper, until: float) -> int:
    """One accepted step, which ends exactly at `until` or before it."""
    exponent = -1 / 4 if control.implicit else -1 / 5
    longest = 0.5 / system.angular_frequency if system.amplitude != 0 else LONGEST_STEP
    growth_limit = 6.0
    for _ in range(400):
        step = min(control.step, longest)
        end = stepper.time + step
        if end + 0.05 * step >= until:
            step, end = until - stepper.time, until
        error = _attempt(system, control, stepper, step, end)
        if control.shadowed and error <= 1:
            if _attempt(system, control, shadow, step, end) == inf:
                error = inf
            else:
                error = max(error, separation_error(system, stepper, shadow))
        level = log(max(error, 1e-10))
        change = exponent * level
        if error <= 1 and control.last_level < inf and not control.implicit:
            change += DAMPING * (control.last_level + 0.75 * level)
        factor = 0.9 * exp(change)
        if error <= 1:
            if control.last_level < inf:  # Gustafsson's rule sees a rising error coming
                factor *= min(1.0, step / stepper.last_step * exp(exponent * (level - control.last_level)))
            _accept(system, control, stepper, step, end)
            if control.shadowed:
                _accept(system, control, shadow, step, end)
            if end < until or factor < 1:
                control.step = step * max(0.2, min(factor, growth_limit))
            control.last_level = max(level, -4.6) if end < until else inf
            control.steps += 1
            control.implicit_steps += control.implicit
            if control.switches:
                _review(system, control, stepper)
            return GOING
        control.rejections += 1
        if error == inf and step * largest(stepper.rate, system.length) < 1e-8 * system.scale:
            return LEFT_MODEL
        control.step, growth_limit = step * max(0.2, factor), 1.0
    return STALLED
